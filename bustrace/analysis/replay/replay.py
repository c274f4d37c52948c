"""A capture run through the models."""

import re
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay.order import Pause
from bustrace.analysis.replay.virtual_chips import describe_virtual_chips
from bustrace.analysis.settings import Settings
from bustrace.buf.board import Board
from bustrace.buf.models.context import Context
from bustrace.buf.parts import STANDARD_ADDRESSES, Chip
from bustrace.buf.state import State, Step
from bustrace.bus import Event, Message, NoteKind, Pin, PinChange
from bustrace.i2c.measuring import Shortest
from bustrace.readers import Waveform

_SUPPLY = re.compile(r"v(sd|dd|cc)|pwr|power|supply|\dv\d", re.IGNORECASE)


def describe_start(context: Context, settings: Settings, chips: Sequence[Chip]) -> None:
    """Tell the models what the settings say about the time before the capture."""
    context.power_on, context.has_bad_image = settings.power_on, settings.has_bad_image
    if settings.is_virtual:
        describe_virtual_chips(context)
    # A virtual chip is new, so only a table's own words have been written.
    context.otp_blank = settings.otp is True or bool(settings.otp and settings.is_virtual)
    if isinstance(settings.otp, Path):
        from bustrace.analysis.replay.otp_table import read_otp_table

        context.otp_words = read_otp_table(settings.otp, settings, chips, context.notes)


@dataclass(eq=False)
class Unlisted(Step):
    """What is left of a step before the window: its changes, so that the state is kept."""

    until: int = 0

    @property
    def end(self) -> int:
        return self.until


class Replay:
    """Iterate over it once, for the steps."""

    def __init__(
        self, session: Session, chips: list[Chip] | None = None, shortest: Shortest | None = None
    ) -> None:
        """`chips` are the finder's guess. Without them, the finder first reads the whole file."""
        self.session, settings = session, session.settings
        self.chips = chips = session.chips if chips is None else chips
        self._events = session.events(shortest)
        fixed = [
            PinChange(0, pin, source, address)
            for pin, address, source in sorted(settings.pin, key=lambda it: it.address or 0)
            if isinstance(source, bool)
        ]
        self.context = Context(session.timebase, session.shows, fixed, notes=session.notes)
        self.context.doubts.update(session.capture.doubts)
        describe_start(self.context, settings, chips)
        look_ahead = None if session.is_live else session.look_ahead
        self.board = Board(chips, self.context, look_ahead, str(session.window))
        #: The capture ends at this time, once the steps have run out. If live, the time grows.
        self.end = 0
        #: The findings that come before the window are counted by rule.
        self.left_out: Counter[str] = Counter()
        self._describe_board()

    @property
    def initial_states(self) -> list[State]:
        return [model.initial_state.copy() for model in self.board.models]

    @property
    def states(self) -> list[State]:
        """The models' own states: final once the steps have run out."""
        return [model.state for model in self.board.models]

    def __iter__(self) -> Iterator[Step]:
        events = self.session.finder.confirming(self._events, self.chips)
        feed = self._steps_of
        if self.session.is_live:
            events, feed = self._live_events(events), self._live_steps_of
        if (start := self.session.window.start) is not None:
            events = yield from self._steps_before(start, iter(events))
        for event in events:
            yield from feed(event)
        self.end = self._events.end
        yield from self.board.finish(self.end)
        self._note_addresses()
        self._note_moving_channels()

    def _steps_before(
        self, start: int, events: Iterator[Event]
    ) -> Generator[Step, None, Iterable[Event]]:
        """Run the models up to the window, and return the events from there on."""
        for event in events:
            if not self.session.window.opens_after(event):
                begins = event.start if isinstance(event, Message) else event.time
                if isinstance(event, Message) and event.after_jump:
                    yield from self._unlisted(self.board.end_boots(min(start, begins) - 1))
                yield from self._open_window(min(start, begins))
                return chain([event], events)
            yield from self._unlisted(self.board.feed(event))
        yield from self._open_window(min(start, self._events.end))
        return ()

    def _open_window(self, time: int) -> Iterator[Step]:
        yield from self._unlisted(self.board.wait_until(time - 1))
        self.left_out.update(finding.rule for finding in self.board.start_judging())

    def _unlisted(self, steps: Iterable[Step]) -> Iterator[Step]:
        for step in steps:
            self.left_out.update(finding.rule for finding in step.findings)
            if step.is_journalled:
                yield Unlisted(
                    step.time, step.chip, changes=step.changes, boot=step.boot,
                    begins_boot=step.begins_boot, boot_end=step.boot_end, until=step.end,
                )  # fmt: skip

    def _steps_of(self, event: Event) -> list[Step]:
        """For subclasses that show more than the chips do."""
        return self.board.feed(event)

    def _live_events(self, events: Iterable[Event]) -> Iterator[Event]:
        session = self.session
        for event in events:
            self.board.reassess(session.shows, session.timebase)
            yield event
        self.board.reassess(session.shows, session.timebase)

    def _live_steps_of(self, event: Event) -> list[Step]:
        """A pause comes after the steps, unless another pin moves in the same instant."""
        steps, at_hand = self._steps_of(event), self._events.reading.at_hand
        if isinstance(event, Message):
            self.end = event.end
            if event.address in STANDARD_ADDRESSES:
                self._note_traffic_left_out()
        elif isinstance(event, PinChange):
            self.end = event.time
        if at_hand and isinstance(at_hand[0], PinChange) and at_hand[0].time == self.end:
            return steps
        return [*steps, Pause(self.end, None)]

    def _describe_board(self) -> None:
        session, settings = self.session, self.session.settings
        settings.require_chips_for_pins([chip.address for chip in self.chips])
        captured = []
        # The channels of a virtual run are our own, so they tell the user nothing.
        if isinstance(session.capture, Waveform) and session.wiring and not settings.is_virtual:
            channels = session.capture.channels
            captured = [(line, channels[index].name) for line, index in session.wiring.pins]
        for chip in self.chips:
            wired = (*chip.part.pins, Pin.POWER, Pin.BLANKING)
            facts = [
                f"{line.pin} is channel {name}"
                for line, name in captured
                if line.pin in wired and line.address in (None, chip.address)
            ]
            facts += [
                f"{pin} is {'high' if level else 'low'}"
                for _, pin, level, address, _ in self.context.fixed_pins
                if pin in wired and address in (None, chip.address)
            ]
            session.notes.add_fact(f"{chip}: {'; '.join([*facts, *self._given_facts(chip)])}")

    def _given_facts(self, chip: Chip) -> Iterator[str]:
        settings = self.session.settings
        if settings.is_virtual:
            yield "virtual"
        if settings.power_on:
            yield "fresh from power-on"
        if self.context.otp_blank and chip.part.otp:
            yield "OTP blank" if settings.otp is True else "OTP blank but for the table"
        if span := chip.part.span(chip.supplies):
            yield f"outputs span {span[0]:g} V to {span[1]:g} V"
        else:
            yield f"volts need {chip.part.supply_options}"

    def _note_addresses(self) -> None:
        for model in self.board.models:
            if not model.heard:
                self.session.notes.add_fact(f"{model.chip}: nothing addresses it")
        self._note_traffic_left_out()

    def _note_traffic_left_out(self) -> None:
        modelled = [chip.address for chip in self.chips]
        kind = NoteKind.FACT if self.session.finder.placement.is_given else NoteKind.GUESS
        for address in STANDARD_ADDRESSES:
            if address in self.board.addresses and address not in modelled:
                text = f"traffic to 0x{address:02X} is left out"
                self.session.notes.add(text, f"--part NAME@0x{address:02X} models it", kind)

    def _note_moving_channels(self) -> None:
        """A pin whose level is not known may be recorded under another name."""
        wiring, notes, capture = self.session.wiring, self.session.notes, self.session.capture
        if not (wiring and isinstance(capture, Waveform)):
            return
        unknown = [
            pin
            for pin in (Pin.LD, Pin.BKSEL)
            for state in self.states
            if pin in state.chip.part.pins and state.pin(pin) is None
        ]
        has_supply = any(state.pin(Pin.POWER) is not None for state in self.states)
        may_have_supply = not has_supply and any(_SUPPLY.search(it.name) for it in capture.channels)
        moving = wiring.moving_channels() if unknown or may_have_supply else []
        supplies = [name for name in moving if _SUPPLY.search(name)]
        if supplies and not has_supply:
            notes.add(
                f"{supplies[0]} moves and is not used, so the capture is taken as one boot",
                f"if that is the chip's supply, give --pin power={supplies[0]}",
            )
        if unknown and (others := [name for name in moving if name not in supplies]):
            notes.add(
                f"{unknown[0]} is not known, and these unused channels move: {', '.join(others)}",
                f"if one is {unknown[0]}, give --pin {unknown[0]}={others[0]}",
            )
