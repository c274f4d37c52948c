"""The vocabulary that every layer shares: time, messages, pin changes and findings.

Every time is a whole number of ticks on the capture's own axis; a Timebase says what a tick is.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, Flag, IntEnum, auto
from fractions import Fraction
from operator import sub
from typing import ClassVar, Iterator, NamedTuple, Sequence, Union

NS = Fraction(1, 10**9)
US = 1000 * NS
MS = 1000 * US

#: The fastest clock outside Hs mode.
FAST_HZ = 400_000
LINES = ("SCL", "SDA")
#: Eight bits and the ACK.
CLOCKS_PER_BYTE = 9
#: From a byte's first rising clock edge to its eighth.
PERIODS_PER_BYTE = 7
#: With fewer, the shorter half of a clock period can fall between two samples.
SAMPLES_PER_PERIOD = 4
#: The I2C specification's spike filters: outside Hs mode, and in it.
SPIKE_FILTERS = (50 * NS, 10 * NS)
#: The Hs master codes, read as 7-bit addresses.
MASTER_CODES = (4, 5, 6, 7)


def format_quantity(value: float, unit: str) -> str:
    """Four significant digits under an SI prefix: `118.2 us`, `400 kHz`."""
    prefixes = (("G", 9), ("M", 6), ("k", 3), ("", 0), ("m", -3), ("u", -6), ("n", -9), ("p", -12))
    rounded = float(f"{value:.4g}")
    for prefix, power in prefixes:
        if abs(rounded) >= 10.0**power and not (unit == "s" and power > 0):
            return f"{rounded / 10.0**power:g} {prefix}{unit}"
    return f"{rounded:g} {unit}"


def time_text(seconds: float, has_time_base: bool = True) -> str:
    """An instant. With no time base, `seconds` is a sample number."""
    return f"{seconds * 1000:.4f} ms" if has_time_base else f"#{seconds:.0f}"


class Evidence(Flag):
    """What a source can show, and what a rule needs to be checked."""

    NOTHING = 0
    ACKS = auto()
    STOPS = auto()
    #: Where one message ends and the next begins.
    BOUNDARIES = auto()
    #: The bytes that a chip answers.
    READS = auto()
    #: An acknowledged address with no data.
    PROBES = auto()
    OTHER_MASTERS = auto()
    #: What a probe on the wires shows, however coarse its times are.
    WIRES = ACKS | STOPS | BOUNDARIES | READS | PROBES | OTHER_MASTERS
    # These follow from the time base.
    TIME = auto()
    EDGES = auto()
    SPIKES = auto()
    # These follow from the channels and the settings.
    VOLTAGES = auto()
    BKSEL = auto()
    EN = auto()
    EA0 = auto()
    EA1 = auto()
    SUPPLIES = auto()


@dataclass(frozen=True)
class Timebase:
    #: Seconds per tick. None when the capture has no time base: ticks are then sample numbers.
    tick: Fraction | None
    #: How far, in ticks, a measured interval can be from the true one.
    resolution: float = 1
    #: Whether the times of bytes are measured clock edges, as they are not in a decoded export.
    has_edges: bool = True
    #: Whether the source says when its messages end.
    has_ends: ClassVar[bool] = True

    @property
    def shows(self) -> Evidence:
        shown = Evidence.NOTHING if self.tick is None else Evidence.TIME
        if self.has_edges:
            shown |= Evidence.EDGES
            if self.longest_spike(SPIKE_FILTERS[0]) >= self.resolution:
                shown |= Evidence.SPIKES
        return shown

    def seconds(self, ticks: float) -> float:
        """Seconds, or the sample number when there is no time base."""
        if self.tick is None:
            return ticks
        return ticks * self.tick.numerator / self.tick.denominator

    def ticks(self, seconds: Fraction) -> float:
        """The length of an interval in ticks. With no time base nothing takes any time."""
        if (tick := self.tick) is None:
            return 0
        # Dividing two Fractions gives the same result, but takes ten times as long.
        return seconds.numerator * tick.denominator / (seconds.denominator * tick.numerator)

    def is_shorter(self, measured: float, limit: float) -> bool | None:
        """Whether an interval is under a limit, both in ticks; None if the capture cannot tell."""
        if self.tick is None:
            return None
        if measured + self.resolution < limit:
            return True
        # Else a bus at exactly its limit, such as 400 kHz, could never pass.
        fine = 25 * self.resolution <= limit
        return False if measured - (0 if fine else self.resolution) >= limit else None

    def longest_spike(self, spike_filter: Fraction) -> int:
        """The longest measured pulse, in ticks, that is surely shorter than the filter."""
        return max(int(self.ticks(spike_filter) - self.resolution + 1e-6), 0)

    def format_time(self, ticks: int) -> str:
        return time_text(self.seconds(ticks), self.tick is not None)

    def format_interval(self, ticks: float) -> str:
        if self.tick is None:
            return f"{ticks:g} samples"
        return format_quantity(self.seconds(ticks), "s")


class Pin(str, Enum):
    """The chips' own pins, and two more signals that the models take in the same way."""

    LD = "LD"
    BKSEL = "BKSEL"
    EN = "EN"
    EA0 = "EA0"
    EA1 = "EA1"
    #: This signal is high while the digital supply is on.
    POWER = "POWER"
    #: This signal is high during the panel's vertical blanking.
    BLANKING = "BLANKING"

    def __str__(self) -> str:
        return self.name


class PinChange(NamedTuple):
    time: int
    pin: Pin
    level: bool | None
    #: The chip that the pin belongs to; None if it goes to every chip.
    address: int | None = None
    #: The level that the capture opens with, which is no edge.
    initial: bool = False


class Severity(IntEnum):
    NOTE = 1
    WARNING = 2
    ERROR = 3

    @property
    def label(self) -> str:
        return self.name.lower()


class Finding(NamedTuple):
    rule: str
    time: int
    message: str
    #: The names of what it concerns, such as channels, a bank, a pointer or a line.
    #: Findings of one rule at one place are repeats of each other.
    place: tuple[str, ...] = ()
    #: Set only where they are not the rule's own.
    severity: Severity | None = None
    fix: str = ""
    #: In ticks, for a fault that lasts.
    duration: int | None = None
    #: When a fault of the wires is over.
    end: int | None = None
    #: An output is so many codes outside its limit, or out of order.
    excess: int = 0


def cut_at_start(time: int, severity: Severity | None = Severity.NOTE) -> Finding:
    """The finding is a note, because a capture that began a moment later would have no finding."""
    text = "the capture begins inside a message"
    return Finding("message-cut", time, text, ("start",), severity)


class Breach(NamedTuple):
    """The intervals of one kind, in one message, that are surely under their minimum."""

    parameter: str
    occurrences: int
    shortest: int
    time: int


class Ending(Enum):
    STOP = "stop"
    RESTART = "restart"
    #: The capture ends, or stops being readable, inside the message.
    CUT = "cut"
    #: The format does not record STOP conditions.
    UNRECORDED = "unrecorded"


class Cause(Enum):
    """Why traffic cannot be read. Each value is the remedy for that cause."""

    #: The file is already decoded, and it lacks some traffic or says that some was lost.
    INCOMPLETE_LOG = "Make the log again with nothing left out, or check a capture of the wires."
    UNDERSAMPLING = "Sample at ten times the clock rate or more."
    #: The file does not tell whether its few, evenly spaced instants are samples or exact times.
    COARSE_GRID = (
        "In a simulation, the master is at fault: count its clocks in `bustrace i2c`. "
        "In a recording, sample at ten times the clock rate or more."
    )
    LOST_CLOCK = "Check the pull-up and the probe's threshold on SCL, and that SCL rises fully."
    SPIKE = (
        "The chip may have taken the pulse as an edge: check the pull-ups and crosstalk. "
        "If only the probe sees it, shorten the probe's ground lead or give --glitch."
    )
    SUPPLY = "If the supply did ramp, leave that time out, or record it and give --pin power=CH."
    NO_START = "Check the probe on SDA and its threshold, and that SCL and SDA are not swapped."
    UNKNOWN_LEVEL = "In a simulation, find what drives x. In a recording, record with no gaps."
    TOO_LONG = "Look for a master that never sends STOP, and check that SDA is the right channel."

    def finding(self, time: int, reason: str, end: int | None = None) -> Finding:
        return Finding("unreadable", time, reason, fix=self.value, end=end)


class Loss(NamedTuple):
    """Why a message, or the rest of it, cannot be read."""

    reason: str
    #: So many of the message's bytes, from the first, can be trusted.
    readable: int = 0
    cause: Cause = Cause.INCOMPLETE_LOG
    #: The last edge of what cannot be read. The message may stay open for long after it.
    end: int | None = None

    def finding(self, time: int) -> Finding:
        return self.cause.finding(time, self.reason, self.end)


class Message(NamedTuple):
    """Everything from one START or repeated START to the next START or STOP."""

    start: int
    end: int
    #: The whole bytes, address byte first.
    wire: bytes
    #: A byte's ACK is None where its clock is missing or the format does not tell.
    acks: Sequence[bool | None]
    #: The rising clock edges of each byte's first bit, and of its eighth.
    first_bits: Sequence[int]
    last_bits: Sequence[int]
    ending: Ending = Ending.STOP
    #: Bits of a byte that a START or STOP broke off; 8 when only its ACK clock is missing.
    stray_bits: int = 0
    #: Whether it was sent in Hs mode; None if the capture begins too late to tell.
    high_speed: bool | None = False
    breaches: Sequence[Breach] = ()
    #: Pin changes between `start` and `end`, in order. They are not also delivered separately.
    pins: Sequence[PinChange] = ()
    #: False if the capture begins after its START.
    start_seen: bool = True
    loss: Loss | None = None
    #: What a host's driver returned for the transfer, if it failed at an unknown byte.
    failure: str = ""
    #: The analog lines that are sampled between their logic levels.
    weak_lines: Sequence[str] = ()
    #: A log's clock has restarted just before this message, so a new boot begins.
    after_jump: bool = False
    #: A log printed this message after a later one. Its own time is so many ticks before `start`.
    late_by: int = 0

    @classmethod
    def gap(cls, time: int, reason: str | None) -> Message:
        """An empty message for lost traffic. With no reason, the capture begins in that traffic."""
        loss = None if reason is None else Loss(reason)
        return cls(time, time, b"", (), (), (), Ending.CUT, start_seen=loss is not None, loss=loss)

    @property
    def address(self) -> int | None:
        return self.wire[0] >> 1 if self.wire else None

    @property
    def read(self) -> bool:
        return bool(self.wire and self.wire[0] & 1)

    @property
    def is_master_code(self) -> bool:
        return bool(self.wire) and self.wire[0] >> 1 in MASTER_CODES

    @property
    def byte_span(self) -> int:
        """The ticks that its fastest byte takes for PERIODS_PER_BYTE clock periods."""
        span: int = min(map(sub, self.last_bits, self.first_bits))
        return span

    def first_bytes(self, count: int) -> Message:
        """The message as if the capture had ended after so many bytes."""
        return self._replace(
            wire=self.wire[:count],
            acks=self.acks[:count],
            first_bits=self.first_bits[:count],
            last_bits=self.last_bits[:count],
            ending=Ending.CUT,
            stray_bits=0,
        )

    @property
    def may_be_high_speed(self) -> bool:
        return self.high_speed is not False and not self.is_master_code


#: What the models are fed, in order of time. A Finding is a fault of the wires themselves.
Event = Union[Message, PinChange, Finding]


class NoteKind(Enum):
    #: A fact repeats what the user said, or what is obvious.
    FACT = "fact"
    #: A guess is something that bustrace chose. Its remedy names the option that settles it.
    GUESS = "guess"
    #: A warning says that something was lost or left out.
    WARNING = "warning"


class Note(NamedTuple):
    text: str
    #: What the user can do about it, such as the option that settles it.
    remedy: str = ""
    kind: NoteKind = NoteKind.GUESS

    def __str__(self) -> str:
        return f"{self.text}; {self.remedy}" if self.remedy else self.text


class Notes:
    """Keeps each note once, in the order they were made."""

    def __init__(self) -> None:
        self._notes: dict[Note, None] = {}

    def add(self, text: str, remedy: str = "", kind: NoteKind = NoteKind.GUESS) -> None:
        self._notes[Note(text, remedy, kind)] = None

    def add_fact(self, text: str, remedy: str = "") -> None:
        self.add(text, remedy, NoteKind.FACT)

    def add_warning(self, text: str, remedy: str = "") -> None:
        self.add(text, remedy, NoteKind.WARNING)

    def __iter__(self) -> Iterator[Note]:
        return iter(list(self._notes))

    def __len__(self) -> int:
        return len(self._notes)
