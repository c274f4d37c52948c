"""A BUF12840 as bus master, and the 24xx EEPROM that it reads."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from bustrace.analysis.opened_capture.virtual_runs import POWER_CHANNEL
from bustrace.buf import grammar
from bustrace.buf.models.chip import ChipModel
from bustrace.buf.models.eeprom.layout import BANK_BYTES, BANKS, bank_positions
from bustrace.buf.parts import EepromFacts
from bustrace.bus import NS, Message, Notes, Pin, Timebase
from bustrace.synth.master import Job, Master
from bustrace.virtual.port import Port

_ERASED = 0xFF
#: A host waits longer for a free bus, so a host that polls cannot keep the download off it.
_BUS_FREE = 1300 * NS


def is_eeprom_address(address: int, has_long_positions: bool) -> bool:
    """By EA0, a position has two bytes, or one byte and a block bit in the device address."""
    device = grammar.parse(grammar.EEPROM_DEVICE, bytes([address << 1]))
    return device is not None and not (has_long_positions and device.block)


class Eeprom:
    def __init__(self, image: bytes, has_long_positions: bool, notes: Notes) -> None:
        self._bytes, self._position = dict(enumerate(image)), 0
        self._is_long, self._notes = has_long_positions, notes

    def acknowledges(self, so_far: Message) -> bool:
        wire, seek = so_far.wire, grammar.EEPROM_SEEK[self._is_long]
        if len(wire) == 1:
            return is_eeprom_address(wire[0] >> 1, self._is_long)
        if len(wire) == seek.sizeof():
            fields = seek.parse(wire)
            self._position = fields.header.block * grammar.EEPROM_BLOCK_BYTES + fields.offset
        elif len(wire) > seek.sizeof():
            self._notes.add_warning(
                "the virtual EEPROM has no pages and no write time; a real one has"
            )
            self._bytes[self._position] = wire[-1]
            self._position += 1
        return True

    def next_byte(self, so_far: Message) -> int:
        self._position += 1
        return self._bytes.get(self._position - 1, _ERASED)


class Piece(NamedTuple):
    """One transfer of a download."""

    #: The transfer begins this many seconds after the attempt that the EEPROM answers.
    after: Fraction
    position: int
    length: int


def _pieces(facts: EepromFacts, ea1: bool) -> list[Piece]:
    """The datasheet gives only how long a download takes, so it is spread over that time.

    A master that comes too early then finds the part busy, and does not just queue behind it.
    """
    first, second = (bank_positions(ea1, bank).start for bank in BANKS)
    return [
        Piece(Fraction(0), first, BANK_BYTES),
        Piece(facts.download * 45 / 100, second, BANK_BYTES - 2),
        Piece(facts.download * 90 / 100, second + BANK_BYTES - 2, 2),
    ]


class Downloader:
    """Reads the EEPROM whenever a model says that a download is due.

    Chips that download together send the same bits, so one master stands for them all.
    """

    def __init__(
        self,
        models: Sequence[ChipModel],
        levels: dict[str, bool],
        port: Port,
        timebase: Timebase,
    ) -> None:
        self._models, self._levels, self._port, self._timebase = models, levels, port, timebase
        facts = models[0].part.eeprom
        assert facts and timebase.tick
        self._facts = facts
        self.master = Master(levels, int(1 / timebase.tick), Fraction(facts.clock[1]))
        #: At this time `advance` has work to do.
        self.due = math.inf
        self._since: int | None = None
        self._first_attempt = 0
        self._pieces: list[Piece] = []
        self._transfer: Job[bool] | None = None
        #: The wires had these levels at each step of the transfer that is under way.
        self._seen: list[dict[str, bool]] = []

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_transfer": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A generator cannot be copied, so a new one is led through the same levels."""
        vars(self).update(state)
        if self._seen:
            present, self._transfer = dict(self._levels), self._read(self._pieces[0])
            self.master.scl = self.master.sda = True
            for levels in self._seen:
                self._levels.update(levels)
                next(self._transfer)
            self._levels.update(present)

    @property
    def is_sending(self) -> bool:
        return self._transfer is not None

    def replan(self, now: int) -> None:
        """The models have heard something, which may begin or end a download."""
        times = [time for it in self._models if (time := it.download_due_since) is not None]
        since = max(times, default=None)
        if self._transfer or since == self._since:
            return
        self._since, self._pieces = since, []
        if since is not None:
            self._first_attempt = max(now, since + self._ticks(self._facts.first_attempt))
            self._pieces = _pieces(self._facts, self._levels[Pin.EA1])
        self._await_next_piece(now)

    def advance(self, now: int) -> None:
        if not self._transfer:
            self._begin_if_free(now)
        if not self._transfer:
            return
        self._seen.append(dict(self._levels))
        try:
            self.due = now + next(self._transfer)
        except StopIteration as end:
            if end.value:
                del self._pieces[0]
            else:
                self._first_attempt += self._ticks(self._facts.between_attempts)
            self._transfer, self._seen = None, []
            self._await_next_piece(now)

    def _await_next_piece(self, now: int) -> None:
        self.due = math.inf
        if self._pieces:
            self.due = max(now + 1, self._first_attempt + self._ticks(self._pieces[0].after))

    def _begin_if_free(self, now: int) -> None:
        is_idle = not self._port.is_open and self._levels["SCL"] and self._levels["SDA"]
        if not is_idle or now < self._port.stopped + self._ticks(_BUS_FREE):
            self.due = now + self._ticks(_BUS_FREE / 2)
            return
        for model in self._models:
            model.wait_until(now)
        self.replan(now)
        if self.due <= now:
            self._transfer = self._read(self._pieces[0])

    def _read(self, piece: Piece) -> Job[bool]:
        """Returns False if the EEPROM does not answer."""
        master, levels = self.master, self._levels
        seek, header = grammar.eeprom_access(levels[Pin.EA0], piece.position)
        yield from master.start()
        if is_answered := (yield from master.send(seek)) == len(seek):
            yield from master.start()
            if (yield from master.send(header)):
                yield from master.receive(
                    lambda data: (
                        len(data) < piece.length and levels[Pin.EN] and levels[POWER_CHANNEL]
                    )
                )
        yield from master.stop()
        return is_answered

    def _ticks(self, seconds: Fraction) -> int:
        return math.ceil(self._timebase.ticks(seconds))
