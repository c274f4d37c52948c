"""Messages out of a list of starts, bytes and stops that the user may have filtered."""

from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from bustrace.bus import Ending, Message, MessageBuilder, Notes


class SymbolKind(Enum):
    START = auto()
    STOP = auto()
    ADDRESS = auto()
    DATA = auto()


class Symbol(NamedTuple):
    kind: SymbolKind
    time: int
    #: For a byte: the time of its eighth bit, what is on the wire, and its acknowledgement.
    last_bit: int = 0
    value: int = 0
    ack: bool | None = None


def assemble(symbols: Iterable[Symbol], has_stops: bool, notes: Notes) -> Iterator[Message]:
    """`has_stops` says that every STOP is listed, so that a START without one is a repeated one."""
    if not has_stops:
        notes.add("STOP conditions are not recorded, so they are not told from repeated STARTs")
    builder = MessageBuilder()
    is_open = is_master_code = may_be_high_speed = False
    count = 0
    now = -(1 << 63)

    def close(time: int, ending: Ending) -> Iterator[Message]:
        nonlocal may_be_high_speed
        if not has_stops:
            # A master code is always followed by a repeated START.
            ending = Ending.RESTART if is_master_code else Ending.UNRECORDED
        if message := builder.close(time, ending):
            if may_be_high_speed and not (message.high_speed or is_master_code):
                message = message._replace(high_speed=None)
            may_be_high_speed |= is_master_code and not has_stops
            yield message

    for symbol in symbols:
        time = max(symbol.time, now)
        if symbol.kind is SymbolKind.STOP:
            yield from close(time, Ending.STOP)
            is_open = False
        elif symbol.kind is SymbolKind.START or (
            symbol.kind is SymbolKind.ADDRESS and (count or not is_open)
        ):
            yield from close(time if has_stops else now, Ending.RESTART)
            builder.start(time)
            is_open, is_master_code, count = True, False, 0
        now = time
        if symbol.kind is SymbolKind.ADDRESS or (
            symbol.kind is SymbolKind.DATA and is_open and count
        ):
            now = max(time, symbol.last_bit)
            builder.byte(symbol.value, symbol.ack, time, now)
            is_master_code |= not count and symbol.value >> 3 == 1
            count += 1
        elif symbol.kind is SymbolKind.DATA:
            notes.add("data bytes that follow no address are left out")
    yield from close(now, Ending.CUT)
