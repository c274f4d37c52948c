"""Messages out of a list of starts, bytes and stops that the user may have filtered."""

from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum, auto
from typing import NamedTuple

from bustrace.bus import Ending, Loss, Message, Notes
from bustrace.i2c.message_builder import MessageBuilder

NO_STOPS = "STOP conditions are not recorded, so they are not told from repeated STARTs"


class SymbolKind(IntEnum):
    START = auto()
    STOP = auto()
    ADDRESS = auto()
    DATA = auto()
    #: An ACK or NACK in a row of its own. With no byte before it, the file has left that byte out.
    ACK = auto()


class Symbol(NamedTuple):
    kind: SymbolKind
    time: int
    #: Only a byte has these: the time of its eighth bit, and its value as the file writes it.
    last_bit: int = 0
    byte: str = ""
    ack: bool | None = None
    read: bool = False
    bus: str = ""
    has_time: bool = True


def assemble(
    symbols: Iterable[Symbol], on_wire: Callable[[Symbol], int], has_stops: bool, notes: Notes
) -> Iterator[Message]:
    """`has_stops` says that every STOP is listed, so that a START without one is a repeated one."""
    if not has_stops:
        notes.add_fact(NO_STOPS)
    assembler = _Assembler(on_wire, has_stops)
    for symbol in symbols:
        yield from assembler.add(symbol)
    yield from assembler.close(assembler.now, Ending.CUT)


class _Assembler:
    def __init__(self, on_wire: Callable[[Symbol], int], has_stops: bool) -> None:
        self._on_wire, self._has_stops, self._builder = on_wire, has_stops, MessageBuilder()
        self.now = -(1 << 63)
        self._is_first, self._may_be_high_speed = True, False
        # These describe the open message.
        self._is_open, self._start_seen, self._count = False, True, 0
        self._loss: Loss | None = None

    def add(self, symbol: Symbol) -> Iterator[Message]:
        kind, time = symbol.kind, max(symbol.time, self.now)
        is_used = self._count or self._loss or not self._start_seen or not self._is_open
        if kind is SymbolKind.STOP:
            yield from self.close(time, Ending.STOP)
        elif kind is SymbolKind.START or (kind is SymbolKind.ADDRESS and is_used):
            yield from self.close(time if self._has_stops else self.now, Ending.RESTART)
            self._open(time)
        elif not self._is_open:
            self._open(time)
            self._start_seen = not self._is_first
        self.now, self._is_first = time, False
        if kind is SymbolKind.ADDRESS or (kind is SymbolKind.DATA and self._count):
            self.now = max(time, symbol.last_bit)
            self._builder.byte(self._on_wire(symbol), symbol.ack, time, self.now)
            self._count += 1
        elif kind in (SymbolKind.DATA, SymbolKind.ACK) and self._start_seen:
            what = "some bytes" if self._count else "the address"
            self._loss = self._loss or Loss(
                f"the file leaves out {what} of the message", self._count
            )

    def _open(self, time: int) -> None:
        self._builder.start(time)
        self._is_open, self._start_seen, self._count, self._loss = True, True, 0, None

    def close(self, time: int, ending: Ending) -> Iterator[Message]:
        if not self._has_stops:
            # A master code always ends in a repeated START.
            ending = Ending.RESTART if self._builder.holds_master_code else Ending.UNRECORDED
        self._is_open = False
        if message := self._builder.close(time, ending):
            if self._may_be_high_speed and not (message.high_speed or message.is_master_code):
                message = message._replace(high_speed=None)
            self._may_be_high_speed |= message.is_master_code and not self._has_stops
            yield message._replace(loss=self._loss, start_seen=self._start_seen)
