"""One capture with its settings: the start of every job."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property

from bustrace.analysis.session.conversion import open_or_convert
from bustrace.analysis.session.placement import place_parts
from bustrace.analysis.settings import Settings
from bustrace.analysis.wiring import Wiring, find_wiring
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip, Supplies
from bustrace.buf.rules import RULES
from bustrace.buf.timing import TimingCheck
from bustrace.bus import Event, Finding, Message, Notes, Severity
from bustrace.common.errors import BustraceError
from bustrace.i2c.measuring import Shortest
from bustrace.i2c.stream import EventStream
from bustrace.readers import Capture, Transcript, Waveform
from bustrace.readers import ReadOptions as ReadOptions


class Events:
    """One pass over the capture."""

    def __init__(
        self, session: "Session", with_pins: bool, shortest: Shortest | None = None
    ) -> None:
        self._session, self._with_pins, self._shortest = session, with_pins, shortest
        #: The end of the capture, once the pass is over.
        self.end = 0

    def __iter__(self) -> Iterator[Event]:
        capture, wiring = self._session.capture, self._session.wiring
        if isinstance(capture, Transcript):
            for message in capture.messages():
                self.end = message.end
                yield message
        elif isinstance(capture, Waveform) and wiring:
            pins = wiring.pins if self._with_pins else ()
            chunks = capture.chunks([wiring.scl, wiring.sda, *(channel for _, channel in pins)])
            stream = EventStream(
                chunks, replace(wiring.tuning, shortest=self._shortest), [line for line, _ in pins]
            )
            yield from stream
            self.end = stream.end
            if stream.decoder.began_mid_transfer:
                self._session.notes.add("SCL is clocked before the first START", "that is left out")


class Session:
    """Nothing is kept from one pass to the next, so memory does not grow with the capture."""

    def __init__(
        self,
        file: str,
        settings: Settings,
        capture: Capture | None = None,
        on_message: Callable[[], None] = lambda: None,
    ) -> None:
        """`capture` is the file, if it is open already. `on_message` can raise to end a search."""
        self.file, self.settings, self._on_message = file, settings, on_message
        self.notes = Notes()
        self._noted = set(settings.ignore)
        if settings.config:
            self.notes.add(f"settings come from {settings.config}")
        self.capture = capture or open_or_convert(file, settings)
        self.name = self.capture.name
        #: None for a capture that is already decoded.
        self.wiring: Wiring | None = None
        if isinstance(self.capture, Waveform):
            self.wiring = find_wiring(self.capture, settings, self.notes)
        elif settings.blanking or any(isinstance(it.source, str) for it in settings.pin):
            raise BustraceError(
                f"{self.name}: is already decoded and has no channels; "
                "give pins as low or high, and leave out --blanking"
            )
        self.timebase = self.wiring.tuning.timebase if self.wiring else self.capture.timebase

    def checking(self, settings: Settings) -> "Session":
        """The same capture and board, under settings that differ only in their checks."""
        twin = copy(self)
        twin.settings = settings
        return twin

    def events(self, shortest: Shortest | None = None) -> Events:
        """If `shortest` is given, it collects the shortest interval of each timing parameter."""
        return Events(self, True, shortest)

    def messages(self, noting: bool = False) -> Iterator[Message]:
        """With `noting`, faults of the wires and of the sampling become notes."""
        sampling = TimingCheck(Context(self.timebase))
        for event in Events(self, with_pins=False):
            if isinstance(event, Message):
                self._on_message()
                for finding in sampling.check_sampling(event) if noting and event.wire else ():
                    self.note_finding(finding)
                yield event
            elif noting and isinstance(event, Finding):
                self.note_finding(event)

    def note_finding(self, finding: Finding) -> None:
        """For a job that shows no findings: the first of each rule that casts doubt on it."""
        rule, time, text, *_ = finding
        if rule not in self._noted and RULES[rule].severity > Severity.NOTE:
            self._noted.add(rule)
            self.notes.add(f"first {rule}, at {self.timebase.format_time(time)}: {text}")

    @cached_property
    def chips(self) -> list[Chip]:
        """Empty if no part is named and nothing addresses one."""
        settings = self.settings
        if settings.no_part:
            return []
        supplies = Supplies(settings.vs, settings.refh, settings.refl)
        placed = place_parts(self.name, settings.part, self.messages(), self.notes)
        return [Chip(part, address, supplies) for part, address in placed]

    def require_chips(self) -> None:
        if not self.chips:
            self.require_traffic()
            raise BustraceError(
                f"{self.name}: nothing addresses 0x74 or 0x75; `bustrace info` lists the "
                "addresses, and --part NAME@ADDRESS picks another"
            )

    def require_traffic(self) -> None:
        if not any(message.wire for message in self.messages()):
            raise BustraceError(
                f"{self.name}: holds no I2C traffic; check the probes and the trigger, "
                "or name the lines with --scl and --sda"
            )

    def all_notes(self) -> list[str]:
        """Every assumption and warning so far."""
        return [str(it) for it in (*self.capture.notes, *self.notes, self.damage) if it]

    @property
    def damage(self) -> str | None:
        """What is lost of the file, as far as it has been read."""
        return f"{self.name}: {self.capture.damage}" if self.capture.damage else None
