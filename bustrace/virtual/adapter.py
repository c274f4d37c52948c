"""A host's I2C adapter on a virtual board. `VirtualBus` and `bustrace run` both work through it."""

import errno
import math
import os
import threading
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, TypeVar

from bustrace.analysis.settings import Settings
from bustrace.api import Analysis
from bustrace.buf import grammar
from bustrace.bus import FAST_HZ, LINES, MS, US, Pin
from bustrace.common.errors import BustraceError
from bustrace.common.units import parse_rate
from bustrace.synth.master import Job
from bustrace.virtual.bench import Bench
from bustrace.virtual.board_plan import BoardPlan
from bustrace.virtual.byte_master import ByteMaster
from bustrace.virtual.waveform import analyse_run

T = TypeVar("T")

#: Only Linux has this error number.
EREMOTEIO = getattr(errno, "EREMOTEIO", 121)
#: An SMBus block has at most this many bytes.
LONGEST_BLOCK = 32
#: This rate is fine enough for every rule outside Hs mode, and for Hs mode's own clock.
_SAMPLERATE = 50_000_000
_FEWEST_SAMPLES_PER_PERIOD = 10
_IDLE_AT_FIRST = 10 * US
_TIME_OFF = 1 * MS
#: No transfer of a download holds the bus for this long.
_LONGEST_BUSY = 20 * MS
_MASTER_CODE = grammar.HS_MASTER_CODE.build({"master": 0})


class Write(NamedTuple):
    address: int
    data: bytes


class Read(NamedTuple):
    address: int
    #: The length is None if the first byte says how many follow.
    length: int | None

    def wants_more(self, data: bytes) -> bool:
        if self.length is None:
            return len(data) <= data[0] <= LONGEST_BLOCK
        return len(data) < self.length


def os_error(number: int) -> OSError:
    return OSError(number, os.strerror(number))


class Adapter:
    """The adapter keeps the virtual time. Threads take turns to use it."""

    def __init__(self, settings: Settings, speed: float | str = "400kHz", hs: bool = False) -> None:
        self.plan = plan = BoardPlan(settings, _SAMPLERATE)
        self._speed, self._uses_hs = self._checked(parse_rate(str(speed))), hs
        self.bench = bench = Bench(plan, {})
        self._now, self.turn = 0, threading.RLock()
        self._has_moved_lines = False
        #: This thread made the latest transfer or pin change.
        self.last_user = threading.current_thread()
        self._master = ByteMaster(bench, self._speed, lambda: self._now)
        self.wait(_IDLE_AT_FIRST)
        if bench.awaits_power:
            self.set_pin(Pin.POWER, True)
        if bench.awaits_power and not settings.cold_start:
            self.wait(max(it.part.eeprom.slave_again_within for it in plan.chips if it.part.eeprom))

    @property
    def now(self) -> float:
        """Seconds since the run began."""
        return self._now / self.plan.samplerate

    @property
    def is_bit_banging(self) -> bool:
        """Whether a message that the program began with `set_pin` is under way."""
        return self._has_moved_lines and self.bench.is_busy(self._now)

    def transfer(self, *messages: Write | Read) -> list[bytes]:
        """Joins the messages by repeated STARTs. Returns what each has read, if anything."""
        for message in messages:
            if not 0 <= message.address <= 0x7F:
                raise os_error(errno.EINVAL)
            if isinstance(message, Read) and message.length is not None and message.length < 1:
                # The chip's first bit would hold SDA low, so many adapters refuse this too.
                raise os_error(errno.EOPNOTSUPP)
        with self.turn:
            self.last_user = threading.current_thread()
            self._begin()
            try:
                return [self._run(self._message(message)) for message in messages]
            finally:
                self._run(self._master.stop())
                self.bench.settle()
                self.bench.others.raise_error()

    def wait(self, seconds: Fraction) -> None:
        with self.turn:
            self._pass(math.ceil(seconds * self.plan.samplerate))

    def set_speed(self, speed: Fraction) -> None:
        with self.turn:
            self.plan.notes.add_fact(f"the program set the clock to {float(speed) / 1000:g} kHz")
            self._speed = self._checked(speed)
            self._master.set_speed(speed)

    def set_pin(self, name: str, level: bool) -> None:
        """SCL and SDA are open-drain lines, so a high level only lets go of them."""
        channel = self._channel_of(name)
        with self.turn:
            self.last_user = threading.current_thread()
            self._pass(1)
            if channel in LINES:
                setattr(self._master, channel.lower(), level)
                self._has_moved_lines = True
                self._join_wires()
                # The next change then falls together with a chip's answer, and makes no spike.
                self._pass(self.bench.delay - 1)
            else:
                self.bench.sense(self._now, {channel: level})
                self._pass(1)
            self.bench.others.raise_error()

    def get_pin(self, name: str) -> bool:
        """A reading takes as long as a chip needs to answer an edge."""
        channel = self._channel_of(name)
        with self.turn:
            self._pass(self.bench.delay)
            return self.bench.levels[channel]

    def _channel_of(self, name: str) -> str:
        return name.upper() if name.upper() in LINES else self.plan.channel_of(name)

    def power_cycle(self) -> None:
        with self.turn:
            self.set_pin(Pin.POWER, False)
            self.wait(_TIME_OFF)
            self.set_pin(Pin.POWER, True)

    def save(self, path: Path) -> None:
        with self.turn:
            self.bench.finished_run(self._now).save(path)

    def analyse(self) -> Analysis:
        with self.turn:
            return analyse_run(self.bench.finished_run(self._now))

    def _checked(self, speed: Fraction) -> Fraction:
        if self.plan.samplerate < _FEWEST_SAMPLES_PER_PERIOD * speed:
            raise BustraceError("speed: the bus is too fast for the sample rate; raise samplerate")
        return speed

    def _begin(self) -> None:
        master = self._master
        if self._uses_hs:
            master.set_speed(min(self._speed, Fraction(FAST_HZ)))
        self._await_free_bus()
        if self._uses_hs:
            self._run(master.start())
            self._run(master.send(_MASTER_CODE))
            master.set_speed(self._speed)

    def _await_free_bus(self) -> None:
        """A download can hold the bus for a while. One clock period is left after a STOP."""
        bench, period = self.bench, self._master.period
        deadline = self._now + math.ceil(_LONGEST_BUSY * self.plan.samplerate)
        while True:
            if self._now > deadline:
                raise BustraceError(
                    "the bus is not free for a transfer; let go of SCL and SDA, with a STOP"
                )
            if bench.is_busy(self._now) or not self._master.scl:
                self._pass(period)
            elif self._now < bench.port.stopped + period:
                self._pass(bench.port.stopped + period - self._now)
            else:
                return

    def _message(self, message: Write | Read) -> Job[bytes]:
        master, header = self._master, message.address << 1
        yield from master.start()
        if not (yield from master.send(bytes([header | isinstance(message, Read)]))):
            raise os_error(errno.ENXIO)
        if isinstance(message, Read):
            return (yield from master.receive(message.wants_more))
        if (yield from master.send(message.data)) < len(message.data):
            raise os_error(EREMOTEIO)
        return b""

    def _run(self, job: Job[T]) -> T:
        try:
            while True:
                ticks = next(job)
                self._join_wires()
                self._pass(ticks)
        except StopIteration as end:
            self._join_wires()
            result: T = end.value
            return result

    def _pass(self, ticks: int) -> None:
        bench, until = self.bench, self._now + ticks
        while (due := bench.due) <= until:
            self._now = max(int(due), self._now)
            bench.advance(self._now)
            self._join_wires()
        self._now = until

    def _join_wires(self) -> None:
        bench, master = self.bench, self._master
        bench.sense(self._now, {"SCL": master.scl and bench.scl, "SDA": master.sda and bench.sda})
