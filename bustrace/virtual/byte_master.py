"""The fast path of a virtual bus, which gives the same run as a plain `Master`.

From a host's START to its STOP nothing else moves on the board. So the slaves are asked for a whole
byte at a time, and its edges go into the recording as one shape. Only START and STOP reach the
bench as edges.
"""

from collections.abc import Callable
from fractions import Fraction
from operator import itemgetter

from bustrace.bus import CLOCKS_PER_BYTE, PERIODS_PER_BYTE, Ending, Message
from bustrace.synth.changes import SCL, SDA, Change, changes_of, rows_of, setting
from bustrace.synth.master import Job, Master
from bustrace.virtual.bench import Bench

# What one side puts on SDA is a number, with a bit for each of a byte's clocks.
_RELEASED, _ACKNOWLEDGING = 0b1_1111_1111, 0b1_1111_1110
#: While a shape is worked out, the slave's output is a channel of its own.
_SLAVE = 0b100


class ByteMaster(Master):
    def __init__(self, bench: Bench, speed: Fraction, now: Callable[[], int]) -> None:
        super().__init__(bench.levels, bench.recording.samplerate, speed)
        self._bench, self._now = bench, now
        self._shapes: dict[tuple[int, ...], int] = {}
        self._is_skipping = False
        self._open(0)

    def start(self) -> Job[None]:
        yield from super().start()
        # The fall of SCL must be recorded before the bytes are.
        yield 0
        # On a clock that is much too fast, the slaves' edges come after the master's.
        self._is_skipping = self._bench.delay < self._low // 2
        self._open(self._now())

    def send(self, data: bytes) -> Job[int]:
        if not self._is_skipping:
            return (yield from super().send(data))
        for taken, byte in enumerate(data):
            self._add(byte)
            is_taken = self._bench.port.acknowledges(self._so_far(self._time + 8 * self.period))
            self._draw(byte << 1 | 1, _ACKNOWLEDGING if is_taken else _RELEASED)
            if not is_taken:
                return taken
        return len(data)

    def receive(self, wants_more: Callable[[bytes], bool]) -> Job[bytes]:
        if not self._is_skipping:
            return (yield from super().receive(wants_more))
        is_wanted = True
        while is_wanted:
            self._add(byte := self._bench.port.next_byte(self._so_far(self._time)))
            is_wanted = wants_more(self._wire[1:])
            self._draw(_ACKNOWLEDGING if is_wanted else _RELEASED, byte << 1 | 1)
        return self._wire[1:]

    def _clock_up(self, level: bool) -> Job[None]:
        """The time of the bytes passes here, before the START or STOP that ends them."""
        if self._is_skipping:
            self._is_skipping, bench = False, self._bench
            bench.port.whole_bytes = self._so_far(self._time)
            yield self._time - self._now()
            self.sda = True
            released = self._time if self._slave_sda else self._time + self._delay
            bench.sense(released, {"SDA": True})
        yield from super()._clock_up(level)

    def _open(self, time: int) -> None:
        self._started, self._delay = time - (self.period - self._low), self._bench.delay
        #: The next byte begins at this fall of SCL, and each side has this level until then.
        self._time, self._own_sda, self._slave_sda = time, False, True
        self._wire = b""
        self._acks: list[bool | None] = []
        self._first_bits: list[int] = []
        self._last_bits: list[int] = []

    def _add(self, byte: int) -> None:
        self._wire += bytes([byte])
        self._acks.append(None)
        self._first_bits.append(self._time + self._low)
        self._last_bits.append(self._time + self._low + PERIODS_PER_BYTE * self.period)

    def _so_far(self, time: int) -> Message:
        """The message shares our lists, so it is valid only until the next byte."""
        bits = self._first_bits, self._last_bits
        return Message(self._started, time, self._wire, self._acks, *bits, Ending.CUT)

    def _draw(self, own: int, slave: int) -> None:
        recording = self._bench.recording
        key = self.period, self._delay, self._own_sda, self._slave_sda, own, slave
        if (shape := self._shapes.get(key)) is None:
            shape = self._shapes[key] = recording.add_shape(self._shape(own, slave))
        recording.draw(self._time, shape)
        self._own_sda, self._slave_sda = bool(own & 1), bool(slave & 1)
        self._acks[-1] = not (self._own_sda and self._slave_sda)
        self._time += CLOCKS_PER_BYTE * self.period

    def _shape(self, own: int, slave: int) -> list[Change]:
        """A plain master sends the byte, and the slave answers each fall of SCL after its delay."""
        master = Master(self._levels, self._samplerate, self.speed)
        master.scl, master.sda = False, self._own_sda
        changes = [setting(0, _SLAVE, self._slave_sda)]
        for index in range(CLOCKS_PER_BYTE):
            fall, bit = index * self.period, 0x100 >> index
            changes += changes_of(master.clock(bool(own & bit)), master, fall)
            changes.append(setting(fall + self._delay, _SLAVE, bool(slave & bit)))
        rows = rows_of(0, sorted(changes, key=itemgetter(0)))
        return [(time, SCL | SDA, it & (SCL | SDA if it & _SLAVE else SCL)) for time, it in rows]
