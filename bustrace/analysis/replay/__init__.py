"""A capture run through the models, and the state that gives at any instant."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain

from bustrace.analysis.session import Session
from bustrace.buf.board import Board
from bustrace.buf.models.context import Context
from bustrace.buf.parts import STANDARD_ADDRESSES
from bustrace.buf.state import State, Step, Value
from bustrace.bus import SPIKE_FILTERS, Event, PinChange
from bustrace.common.errors import BustraceError
from bustrace.common.units import parse_time
from bustrace.i2c.measuring import Shortest
from bustrace.readers import Waveform


class Replay:
    """Iterate over it once, for the steps."""

    def __init__(self, session: Session, shortest: Shortest | None = None) -> None:
        self.session, settings = session, session.settings
        self._events = session.events(shortest)
        fixed = [
            PinChange(0, pin, source, address)
            for pin, address, source in sorted(settings.pin, key=lambda it: it.address or 0)
            if isinstance(source, bool)
        ]
        self.context = Context(
            session.timebase, fixed, settings.power_on, settings.otp, session.notes
        )
        self.board = Board(session.chips, self.context)
        #: The end of the capture, once the steps have run out.
        self.end = 0
        self._describe_board()

    @property
    def initial_states(self) -> list[State]:
        return [model.initial_state.copy() for model in self.board.models]

    @property
    def states(self) -> list[State]:
        """The models' own states: final once the steps have run out."""
        return [model.state for model in self.board.models]

    def __iter__(self) -> Iterator[Step]:
        events, feed = self._events, self._steps_of
        for event in events:
            yield from feed(event)
        self.end = events.end
        yield from self.board.finish(self.end)
        self._note_addresses()

    def _steps_of(self, event: Event) -> list[Step]:
        """For subclasses that show more than the chips do."""
        return self.board.feed(event)

    def _describe_board(self) -> None:
        session, settings = self.session, self.session.settings
        for pin, address, _ in settings.pin:
            if address is not None and all(chip.address != address for chip in session.chips):
                raise BustraceError(
                    f"--pin {pin}@0x{address:02X}: no part has that address; check it"
                )
        captured = []
        if isinstance(session.capture, Waveform) and session.wiring:
            channels = session.capture.channels
            captured = [(line, channels[index].name) for line, index in session.wiring.pins]
            if session.timebase.longest_spike(SPIKE_FILTERS[0]) < session.timebase.resolution:
                self.context.cannot_check("the capture does not resolve 50 ns spikes", "glitch")
        for chip in session.chips:
            wired = (*chip.part.pins, "POWER", "BLANKING")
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
            facts += ["fresh from power-on"] * settings.power_on
            facts += ["OTP blank"] * (settings.otp and chip.part.has_otp)
            if span := chip.part.span(chip.supplies):
                facts.append(f"outputs span {span[0]:g} V to {span[1]:g} V")
            else:
                facts.append(f"volts need {chip.part.supply_options}")
            session.notes.add(f"{chip}: {'; '.join(facts)}")

    def _note_addresses(self) -> None:
        for model in self.board.models:
            if not model.heard:
                self.session.notes.add(f"{model.chip}: nothing addresses it")
        modelled = [chip.address for chip in self.session.chips]
        for address in STANDARD_ADDRESSES:
            if address in self.board.addresses and address not in modelled:
                self.session.notes.add(
                    f"traffic to 0x{address:02X} is left out",
                    f"--part NAME@0x{address:02X} models it",
                )


def chronological(steps: Iterable[Step]) -> Iterator[tuple[Step, Value]]:
    """Every change in order of time. The steps alone are not, where pins move in mid-burst."""
    return chain.from_iterable(map(changes_in_order, overlapping(steps)))


def overlapping(steps: Iterable[Step]) -> Iterator[list[Step]]:
    """Runs of steps, each of which is over before the next run begins."""
    run: list[Step] = []
    end = -math.inf
    for step in steps:
        if run and step.time >= end:
            yield run
            run = []
        run.append(step)
        end = max(end, step.end)
    if run:
        yield run


def changes_in_order(run: list[Step]) -> list[tuple[Step, Value]]:
    changes = [(step, value) for step in run for value in step.changes]
    if len(run) > 1:
        # At the same instant, the models take pins and delays before a message's word.
        changes.sort(key=lambda change: (change[1].time, change[0].end > change[0].time))
    return changes


def to_ticks(session: Session, at: Fraction) -> int:
    """A time that the user gave: seconds, or a sample number where there is no time base."""
    tick = session.timebase.tick
    if tick is None and at.denominator != 1:
        raise BustraceError(
            f"{session.name}: has no time base; give a sample number or --samplerate"
        )
    return math.floor(at / (tick or 1))


def parse_instant(session: Session, text: str) -> int:
    try:
        at = parse_time(text.removeprefix("#"))
    except BustraceError as error:
        raise BustraceError(f"--at: {error}") from None
    return to_ticks(session, at)


def states_at(session: Session, time: int | None) -> tuple[int, list[State]]:
    """The chips' states at a time, or with None at the end; and that time."""
    replay = Replay(session)
    steps = noting_findings(replay, session, until=time)
    if time is not None:
        return time, next(states_over(replay, [time], steps))
    deque(steps, maxlen=0)
    return replay.end, replay.states


def states_over(
    replay: Replay, times: Iterable[int], steps: Iterable[Step] | None = None
) -> Iterator[list[State]]:
    """The states at each of some rising times, in one pass. Each is valid until the next."""
    states = {state.chip: state for state in replay.initial_states}
    changes = chronological(replay if steps is None else steps)
    change = next(changes, None)
    for time in times:
        while change and (change[1].time or 0) <= time:
            step, value = change
            assert step.chip
            states[step.chip].apply(value)
            change = next(changes, None)
        if change is None and time > replay.end:
            end = replay.session.timebase.format_time(replay.end)
            replay.session.notes.add(
                f"the capture ends at {end}", "nothing is taken to change later"
            )
        yield list(states.values())


def noting_findings(
    steps: Iterable[Step], session: Session, until: int | None = None
) -> Iterator[Step]:
    """For a result that shows no findings, whose reader should know that there are some."""
    for step in steps:
        for finding in step.findings:
            if until is None or finding.time <= until:
                session.note_finding(finding)
        yield step
