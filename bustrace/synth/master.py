"""The master that makes a scenario's waveform and drives a virtual bus.

Each job is a generator. It sets `scl` and `sda`, and yields how many ticks they stay so.
"""

import math
from collections.abc import Callable, Generator, Mapping
from fractions import Fraction
from typing import TypeAlias, TypeVar

T = TypeVar("T")
Job: TypeAlias = Generator[int, None, T]

#: A 400 kHz bus needs 52 % for its low period, and a 3.4 MHz one 54 %.
_LOW_SHARE = Fraction(56, 100)


class Master:
    def __init__(self, levels: Mapping[str, bool], samplerate: int, speed: Fraction) -> None:
        """The caller keeps `levels` up to date with the levels of the wires."""
        self._levels, self._samplerate = levels, samplerate
        #: Each of these is False while the master pulls that line low.
        self.scl = self.sda = True
        self.set_speed(speed)

    def set_speed(self, speed: Fraction) -> None:
        self.speed, self.period = speed, math.ceil(self._samplerate / speed)
        self._low = min(math.ceil(self.period * _LOW_SHARE), self.period - 1)

    def start(self) -> Job[None]:
        if not self.scl:
            yield from self._clock_up(True)
        self.sda = False
        yield self.period - self._low
        self.scl = False

    def stop(self) -> Job[None]:
        yield from self._clock_up(False)
        self.sda = True

    def send(self, data: bytes) -> Job[int]:
        """Send up to the first NACK, and return how many bytes were acknowledged."""
        for taken, byte in enumerate(data):
            for bit in range(8):
                yield from self.clock(bool(byte << bit & 0x80))
            if (yield from self.clock(True)):
                return taken
        return len(data)

    def receive(self, wants_more: Callable[[bytes], bool]) -> Job[bytes]:
        data, is_wanted = b"", True
        while is_wanted:
            byte = 0
            for _ in range(8):
                byte = byte << 1 | (yield from self.clock(True))
            data += bytes([byte])
            is_wanted = wants_more(data)
            yield from self.clock(not is_wanted)
        return data

    def clock(self, level: bool) -> Job[bool]:
        """Sends one bit, and returns the level that the wire had."""
        yield from self._clock_up(level)
        self.scl = False
        return self._levels["SDA"]

    def _clock_up(self, level: bool) -> Job[None]:
        setup = self._low
        if level != self.sda:
            yield self._low // 2
            self.sda, setup = level, self._low - self._low // 2
        yield setup
        self.scl = True
        yield self.period - self._low
