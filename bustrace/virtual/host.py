"""`bustrace.VirtualBus`: a host's I2C adapter, with virtual chips on its bus."""

import errno
import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from bustrace.analysis.settings.values import LEVELS
from bustrace.api import Analysis, StrPath
from bustrace.buf import grammar
from bustrace.bus import FAST_HZ, MS, US, Pin
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.units import parse_rate, parse_time
from bustrace.virtual.bench import Bench
from bustrace.virtual.board_plan import BoardPlan
from bustrace.virtual.master import Job, Master
from bustrace.virtual.patching import standing_in
from bustrace.virtual.smbus import EREMOTEIO, Read, SMBusMethods, Write, os_error

T = TypeVar("T")

#: This rate is fine enough for every rule outside Hs mode, and for Hs mode's own clock.
_SAMPLERATE = 50_000_000
_FEWEST_SAMPLES_PER_PERIOD = 10
_IDLE_AT_FIRST = 10 * US
_TIME_OFF = 1 * MS


class VirtualBus(SMBusMethods):
    """Chips that answer as their models say, in virtual time.

    `part` and `settings` are those of `analyse`. `speed` is the bus's clock; with `hs`, each
    transfer begins with the Hs master code. `eeprom` is what a BUF12840 downloads.
    """

    def __init__(
        self,
        part: str | Sequence[str] | None = None,
        *,
        speed: float | str = "400kHz",
        hs: bool = False,
        eeprom: bytes | None = None,
        config: StrPath | bool = False,
        **settings: Any,
    ) -> None:
        self._plan = plan = BoardPlan({"part": part, **settings}, config, eeprom, _SAMPLERATE)
        self._speed, self._uses_hs = parse_rate(str(speed)), hs
        if plan.samplerate < _FEWEST_SAMPLES_PER_PERIOD * self._speed:
            raise BustraceError("speed: the bus is too fast for the sample rate; raise samplerate")
        self._bench = bench = Bench(plan, {})
        self._master = Master(bench.levels, plan.samplerate, self._speed)
        self._now = 0
        self._pass(self._ticks(_IDLE_AT_FIRST))
        if bench.awaits_power:
            self.set_pin(Pin.POWER, True)
            waits = (it.part.eeprom.slave_again_within for it in plan.chips if it.part.eeprom)
            self._pass(self._ticks(max(waits)))

    @property
    def now(self) -> float:
        """Seconds since the run began."""
        return self._bench.timebase.seconds(self._now)

    def write(self, address: int, data: bytes | Sequence[int]) -> None:
        """One message, ended by STOP. A NACK raises OSError."""
        self._transfer(Write(address, bytes(iter(data))))

    def read(self, address: int, count: int) -> bytes:
        return self._transfer(Read(address, count))[0]

    def wait(self, time: float | str) -> None:
        """Seconds, or text such as "300us"."""
        seconds = parse_time(time if isinstance(time, str) else f"{float(time):.12f}")
        if seconds < 0:
            raise BustraceError(f"{quoted(time)} is negative; time only goes forward")
        self._pass(self._ticks(seconds))

    def set_pin(self, name: str, level: bool | str) -> None:
        """LD, BKSEL, EN, EA0, EA1, power or the blanking signal. It takes two samples."""
        channel = self._plan.channel_of(name)
        is_high = LEVELS.get(level.lower()) if isinstance(level, str) else level
        if is_high not in (False, True):
            raise BustraceError(f"{quoted(level)} is no level; give True or False")
        self._pass(1)
        self._bench.sense(self._now, {channel: bool(is_high)})
        self._pass(1)

    def power_cycle(self) -> None:
        """Off for 1 ms, which keeps the OTP. It returns at power-on: the wait is the caller's."""
        self.set_pin(Pin.POWER, False)
        self._pass(self._ticks(_TIME_OFF))
        self.set_pin(Pin.POWER, True)

    def patched(self) -> AbstractContextManager[None]:
        """Inside the `with` block, time.sleep waits on this bus and smbus2.SMBus opens it."""
        return standing_in(self._transfer, self.wait)

    def save(self, path: StrPath) -> None:
        """Write the run so far as a .vcd, .csv or .sr capture."""
        self._bench.recording.save(Path(path), self._now)

    def analyse(self) -> Analysis:
        """Of the run so far."""
        return self._bench.recording.analyse(self._now)

    def _transfer(self, *messages: Write | Read) -> list[bytes]:
        for message in messages:
            if not 0 <= message.address <= 0x7F:
                raise os_error(errno.EINVAL)
            if isinstance(message, Read) and message.length is not None and message.length < 1:
                # The chip's first bit would hold SDA low, so many adapters refuse this too.
                raise os_error(errno.EOPNOTSUPP)
        master = self._master
        master.set_speed(min(self._speed, Fraction(FAST_HZ)) if self._uses_hs else self._speed)
        self._await_free_bus()
        try:
            if self._uses_hs:
                self._run(master.start())
                self._run(master.send(grammar.HS_MASTER_CODE.build({"master": 0})))
                master.set_speed(self._speed)
            return [self._run(self._message(message)) for message in messages]
        finally:
            self._run(master.stop())

    def _await_free_bus(self) -> None:
        """A download can hold it up. One clock period is left after a STOP."""
        port, period = self._bench.port, self._master.period
        while True:
            if port.started is not None or not self._bench.levels["SDA"]:
                self._pass(period)
            elif self._now < port.stopped + period:
                self._pass(port.stopped + period - self._now)
            else:
                return

    def _message(self, message: Write | Read) -> Job[bytes]:
        master, is_read = self._master, isinstance(message, Read)
        yield from master.start()
        if not (yield from master.send(bytes([message.address << 1 | is_read]))):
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
        bench, until = self._bench, self._now + max(ticks, 0)
        while (due := bench.due) <= until:
            self._now = max(int(due), self._now)
            bench.advance(self._now)
            self._join_wires()
        self._now = until

    def _join_wires(self) -> None:
        bench, master = self._bench, self._master
        bench.sense(self._now, {"SCL": master.scl and bench.scl, "SDA": master.sda and bench.sda})

    def _ticks(self, seconds: Fraction) -> int:
        return math.ceil(seconds * self._plan.samplerate)
