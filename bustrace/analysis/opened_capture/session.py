"""One capture with its settings: the start of every job."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import filterfalse

from bustrace.analysis.opened_capture import second_core
from bustrace.analysis.opened_capture.chip_finder import ChipFinder
from bustrace.analysis.opened_capture.conversion import open_or_convert, suited_to
from bustrace.analysis.opened_capture.placement import Placement
from bustrace.analysis.opened_capture.reading import Reading
from bustrace.analysis.opened_capture.virtual_runs import with_own_wiring
from bustrace.analysis.opened_capture.window import Window
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.policy import Policy
from bustrace.analysis.wiring import Wiring, await_wiring, find_wiring
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip
from bustrace.buf.rules import severity_of
from bustrace.buf.timing import TimingCheck
from bustrace.bus import (
    Cause,
    Event,
    Evidence,
    Finding,
    Message,
    Note,
    NoteKind,
    Notes,
    Pin,
    PinChange,
    Severity,
    Timebase,
)
from bustrace.common.errors import BustraceError
from bustrace.i2c.decoder import LONG_AGO
from bustrace.i2c.measuring import Shortest
from bustrace.i2c.tuning import MOST_BYTES
from bustrace.readers import Capture, Waveform

_TRIGGERED = (
    "the capture opens with SDA low and whole bytes follow, so its first sample is taken as a START"
)
_TOO_LONG = f"a message is longer than {MOST_BYTES:,} bytes, and the rest of it is not decoded"


class Events:
    """One pass over the capture, which tells the session what it sees on the way."""

    def __init__(self, session: "Session", reading: Reading) -> None:
        self._session, self.reading = session, reading

    @property
    def end(self) -> int:
        """The end of the capture, once the pass is over."""
        return self.reading.end

    def __iter__(self) -> Iterator[Event]:
        session, reading = self._session, self.reading
        # A pass without pins is mostly a short look at the first messages.
        may_fork = session.may_fork and reading.with_pins and not session.is_live
        is_shared = may_fork and second_core.pays_for(session.file)
        for event in second_core.read_on_second_core(reading) if is_shared else reading:
            if isinstance(event, Message):
                if not event.start_seen and event.wire:
                    session.notes.add(_TRIGGERED)
                if event.loss and event.loss.cause is Cause.TOO_LONG:
                    session.notes.add_warning(_TOO_LONG)
            yield event


class Session:
    """Nothing is kept from one pass to the next, so memory does not grow with the capture.

    A live capture has only one whole pass. Any other look at it goes to the capture's head.
    """

    def __init__(
        self,
        file: str,
        settings: Settings,
        capture: Capture | None = None,
        on_message: Callable[[], None] = lambda: None,
        may_fork: bool = False,
    ) -> None:
        """`capture` is the file, if it is open already. `on_message` can raise to end a search.

        `may_fork` is for a process that is ours alone, and has no other work for a second core.
        """
        self.may_fork = may_fork
        self.file, self.settings, self._on_message = file, settings, on_message
        self.notes = Notes()
        self._noted: set[str] = set()
        settings.note_config(self.notes, "capture")
        self.capture = capture or open_or_convert(file, settings)
        self.name = self.capture.name
        settings = suited_to(self.capture, settings)
        self.settings = settings = with_own_wiring(settings, self.capture)
        #: A capture that is already decoded has no wiring.
        self.wiring: Wiring | None = None
        if isinstance(self.capture, Waveform):
            self.wiring = self._find_wiring(self.capture)
        elif settings.blanking or any(isinstance(it.source, str) for it in settings.pin):
            raise BustraceError(
                f"{self.name}: is already decoded and has no channels; "
                "give pins as low or high, and leave out --blanking"
            )
        self.window = Window(self.name, settings, self.timebase)
        if window := str(self.window):
            self.notes.add_fact(f"only the window {window} counts")
        placement = Placement(self.name, settings, self.timebase)
        self.finder = ChipFinder(self.capture, placement, self._first_messages, self.notes)

    def _find_wiring(self, capture: Waveform) -> Wiring:
        if capture.live and isinstance(capture.head, Waveform):
            more = partial(
                capture.live.wait_for_more, "I2C traffic; --scl and --sda name its lines"
            )
            return await_wiring(capture.head, more, self.settings, self.notes)
        return find_wiring(capture, self.settings, self.notes)

    @property
    def is_live(self) -> bool:
        return self.capture.live is not None

    @property
    def timebase(self) -> Timebase:
        """A live log's resolution can change with any message, and so can what it `shows`."""
        return self.wiring.tuning.timebase if self.wiring else self.capture.timebase

    @property
    def shows(self) -> Evidence:
        return self.wiring.shows if self.wiring else self.capture.shows

    @property
    def chips(self) -> list[Chip]:
        """Empty if no part is named and nothing addresses one. Asking can cost a whole pass."""
        return self.finder.settle()

    def events(self, shortest: Shortest | None = None) -> Events:
        """If `shortest` is given, it collects the shortest interval of each timing parameter."""
        return Events(self, Reading(self.capture, self.wiring, self.window, True, shortest))

    def look_ahead(self) -> Iterable[Event]:
        """All the events of a file. The window limits what is reported, not what is known."""
        return Reading(
            self.capture, self.wiring, Window(self.name, Settings(), self.timebase), True
        )

    def messages(self, noting: bool = False, late_start: bool = False) -> Iterator[Message]:
        """The window's messages. With `noting`, faults of the wires and the sampling become notes.

        With `late_start` too, an empty message stands for one that the capture begins inside.
        """
        sampling, latest = TimingCheck(Context(self.timebase)), LONG_AGO
        for event in filterfalse(self.window.opens_after, self._events_with_restarts()):
            if isinstance(event, Message):
                latest = event.end
                if noting and event.wire:
                    for finding in sampling.check_sampling(event.start, event.byte_span):
                        self.note_finding(finding)
                if noting and event.loss:
                    self.note_finding(event.loss.finding(event.start))
                yield event
            elif noting and isinstance(event, Finding):
                self.note_finding(event)
                # These findings get a line each, so that a saved listing cannot pass a check.
                time = max(event.time, latest)
                if event.rule == "unreadable":
                    yield Message.gap(time, event.message)
                elif event.rule == "message-cut" and late_start:
                    yield Message.gap(time, None)

    def _events_with_restarts(self) -> Iterator[Event]:
        """A listing has no pins, so it shows a power cycle as a log shows a restart."""
        pins = self.wiring.pins if self.wiring else ()
        has_supply = any(line.pin == Pin.POWER for line, _ in pins)
        has_messages = has_risen = False
        for event in self._bus_events(self.capture, with_pins=has_supply):
            if has_supply and isinstance(event, Message) and event.wire:
                event = event._replace(after_jump=has_messages and has_risen)
                has_messages, has_risen = True, False
            changes = event.pins if isinstance(event, Message) else [event]
            has_risen |= any(
                isinstance(it, PinChange) and it.pin == Pin.POWER and it.level for it in changes
            )
            yield event

    def _bus_events(self, capture: Capture, with_pins: bool = False) -> Iterator[Event]:
        for event in Events(self, Reading(capture, self.wiring, self.window, with_pins)):
            self._on_message()
            yield event

    def _first_messages(self) -> Iterator[Message]:
        """The messages of a file, or of a live capture's head. Those before --from come too."""
        events = self._bus_events(self.capture.head or self.capture)
        return (event for event in events if isinstance(event, Message))

    def note_finding(self, finding: Finding) -> None:
        """For a job that shows no findings: the first of each rule that casts doubt on it."""
        for it in Policy.of(self.settings).graded([finding]):
            if it.rule not in self._noted and severity_of(it) > Severity.NOTE:
                self._noted.add(it.rule)
                when = self.timebase.format_time(it.time)
                self.notes.add_warning(f"first {it.rule}, at {when}: {it.message}")

    def require_chips(self) -> None:
        if not self.finder.guess():
            self.require_traffic()
            raise BustraceError(
                f"{self.name}: nothing addresses 0x74 or 0x75; `bustrace info` lists the "
                "addresses, and --part NAME@ADDRESS picks another"
            )

    def require_traffic(self) -> None:
        events = self._bus_events(self.capture.head or self.capture)
        in_window = (it for it in events if not self.window.opens_after(it))
        if not any(isinstance(it, Message) and (it.wire or it.loss) for it in in_window):
            remedy = "check the probes and the trigger, or name the lines with --scl and --sda"
            if not self.wiring:
                remedy = "export it again, with the addresses and the data"
            if str(self.window):
                remedy = f"only the window {self.window} was read, so check --from and --to"
            raise BustraceError(
                f"{self.name}: holds no I2C traffic, not one complete message; {remedy}"
            )

    def typed_notes(self) -> list[Note]:
        """Every fact, guess and warning so far."""
        damage = [Note(self.damage, kind=NoteKind.WARNING)] if self.damage else []
        return [*self.capture.notes, *self.notes, *damage]

    def all_notes(self) -> list[str]:
        return list(map(str, self.typed_notes()))

    @property
    def damage(self) -> str | None:
        """What is lost of the file, as far as it has been read."""
        return f"{self.name}: {self.capture.damage}" if self.capture.damage else None
