"""What every reader returns: a waveform, or a transcript that another tool has decoded."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import Protocol

from bustrace.bus import NS, Evidence, Message, Note, Notes, Timebase
from bustrace.common.errors import BustraceError, quoted, suggestion
from bustrace.edges import Chunk

#: Our export of a damaged capture has this in its header, so that it cannot pass a check.
CUT_SHORT_MARK = "Made by bustrace from an incomplete capture."


class NotThereYet(BustraceError):
    """A file lacks something, for which an input that is followed can wait."""

    def __init__(self, text: str, awaited: str = "a first message") -> None:
        super().__init__(text)
        self.awaited = awaited


@dataclass(frozen=True)
class ReadOptions:
    """What the user knows and a file may not say."""

    #: --samplerate, in hertz, replaces the rate in the file.
    samplerate: Fraction | None = None
    #: --threshold, in volts, for analog channels.
    threshold: float | None = None
    #: --address-bits: 7 or 8, for decoded exports.
    address_bits: int | None = None
    #: --bus: the adapter or analyzer to read, in a log that holds several.
    bus: str | None = None
    #: The 7-bit addresses of interest, which pick the bus if --bus does not.
    addresses: frozenset[int] = frozenset()
    #: --log-tag: in a console's log, only the lines with this text count.
    log_tag: str | None = None


@dataclass(frozen=True)
class Channel:
    #: The name is unique in its capture: `SCL`, `tb.dut.scl`, `tb.gpio[3]`.
    name: str
    #: Other names that the user may give, such as the name without its scope.
    aliases: tuple[str, ...] = ()
    #: An analog channel or a vector's bit is tried for SCL and SDA only if no other has traffic.
    secondary: bool = False
    analog: bool = False
    #: A simulation gives each full name of the net, and whether it is declared as a register.
    paths: tuple[str, ...] = ()
    is_register: bool = False


class Sampling(Enum):
    """What a file says about how finely its times are resolved."""

    #: The time base's resolution is the sample period.
    STATED = "stated"
    #: The file comes from an analyser, but does not give the rate.
    UNSTATED = "unstated"
    #: The file may come from a simulator, whose times are exact.
    MAYBE_EXACT = "maybe-exact"


class LiveInput(Protocol):
    """What the analysis needs of the source of an input that is followed."""

    #: While the head holds all that has come, the whole pass can begin again.
    is_all_kept: bool

    def wait_for_more(self, awaited: str) -> bool: ...


class Capture:
    """An open file. Unless it is `live`, it can be streamed any number of times, also at once."""

    #: A format declares what it can show. Rules that need anything else are not checked.
    shows = Evidence.NOTHING
    #: Firmware can print a console's log among other lines, and --log-tag applies only to that.
    is_console = False
    #: If true, the format can be read while it grows, with --follow.
    can_be_followed = False
    #: An image shows no bus, and a verdict must say so.
    is_eeprom_image = False
    #: If true, the file is read by a child process of its own.
    has_worker = False
    #: An input that is followed has a live source. Its head is a capture of what came first.
    live: LiveInput | None = None
    head: "Capture | None" = None
    #: The source sets this in a capture to which it gives only the head.
    is_head = False
    #: So many lines look like messages, but are not read since they lack the tag of --log-tag.
    lines_left_out = 0

    def __init__(self, name: str, format_name: str, timebase: Timebase) -> None:
        #: The name is the one that the user gave.
        self.name = name
        self.format_name = format_name
        self.timebase = timebase
        #: What is assumed, and what the format cannot show. Streaming can add notes.
        self.notes = Notes()
        #: The file cannot check these rules, although it has their evidence. Each has its reason.
        self.doubts: dict[str, str] = {}
        #: Where a part of the file is lost, once streaming has found that.
        self.damage: Note | None = None
        #: The latest stream has read this share of the file.
        self.progress = 0.0

    def report_damage(
        self, text: str, remedy: str = "the results are incomplete, so get a whole copy"
    ) -> None:
        """The first damage is kept, since later damage is often its result."""
        self.damage = self.damage or Note(text, remedy)


class Waveform(Capture, ABC):
    channels: Sequence[Channel]
    sampling = Sampling.STATED
    #: A dump's ticks are not its samples, so its sample rate is kept here if it is known.
    samplerate: Fraction | None = None
    shows = Evidence.WIRES
    #: The SCL and SDA of each I2C decoder that was saved with the capture. They can be wrong.
    hinted_buses: Sequence[tuple[int, int]] = ()

    @abstractmethod
    def chunks(self, channels: Sequence[int]) -> Iterator[Chunk]:
        """The edges of the given channels, by their index in `self.channels`."""

    def named(self, name: str) -> list[int]:
        """The channels that have a name. If some have it exactly, only those."""
        folded = _folded(name)
        for matches in (
            lambda channel: channel.name == name,
            lambda channel: name in channel.aliases,
            lambda channel: folded in map(_folded, (channel.name, *channel.aliases)),
        ):
            if found := [i for i, channel in enumerate(self.channels) if matches(channel)]:
                return found
        return []

    def require(self, name: str, option: str) -> list[int]:
        """Like `named`, for a name that the user gave with an option."""
        if found := self.named(name):
            return found
        remedy = suggestion(name, [channel.name for channel in self.channels])
        raise BustraceError(f"{self.name}: {option}: there is no channel {quoted(name)}; {remedy}")


class Transcript(Capture, ABC):
    """Messages with no edges. The time base counts nanoseconds until a reader changes it."""

    #: The log's own lines say that its source could not show this.
    withdrawn = Evidence.NOTHING

    def __init__(self, name: str, format_name: str) -> None:
        super().__init__(name, format_name, Timebase(NS, has_edges=False))
        self.notes.add_fact(
            f"the {format_name} has no edges: bit timing is not checked, and pins come from --pin"
        )

    def error(self, text: str) -> BustraceError:
        return BustraceError(f"{self.name}: {text}")

    @abstractmethod
    def messages(self) -> Iterator[Message]:
        """The messages in order of time, none overlapping the next."""


def _folded(name: str) -> str:
    """A VCD's names cannot hold spaces, so an export has `Channel_0` for `Channel 0`."""
    return name.strip().casefold().replace(" ", "_")
