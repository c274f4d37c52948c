"""The state of the chips at any instant."""

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.opened_capture.window import to_ticks
from bustrace.analysis.replay import Replay
from bustrace.analysis.replay.order import chronological
from bustrace.buf.parts import Chip
from bustrace.buf.state import PIN_PLACES, State, Step
from bustrace.bus import Pin
from bustrace.common.errors import BustraceError
from bustrace.common.units import parse_instant


def ticks_of(session: Session, at: Fraction, what: str) -> int:
    """For a question about one instant. Nothing is known of what comes after --to."""
    time, window = to_ticks(session.name, session.timebase, at), session.window
    if window.end is not None and time > window.end:
        when = session.timebase.format_time(time)
        raise BustraceError(f"{session.name}: {what} is at {when}, after --to; move one of them")
    return time


def parse_at(session: Session, text: str) -> int:
    try:
        at = parse_instant(text)
    except BustraceError as error:
        raise BustraceError(f"--at: {error}") from None
    return ticks_of(session, at, "--at")


def states_at(session: Session, time: int | None) -> tuple[int, list[State]]:
    """The chips' states at a time, or with None at the end; and that time."""
    session.require_chips()
    if time is None:
        return session.finder.run(partial(_final_states, session))
    replay = Replay(session)
    return time, next(states_over(replay, [time], noting_findings(replay, session, until=time)))


def _final_states(session: Session, chips: list[Chip]) -> tuple[int, list[State]]:
    replay = Replay(session, chips)
    deque(noting_findings(replay, session), maxlen=0)
    for state in (it for it in replay.states if it.is_off):
        fell = session.timebase.format_time(state[PIN_PLACES[Pin.POWER]].time or 0)
        text = f"{state.chip}: its supply is off from {fell}, so it holds nothing at the end"
        session.notes.add_warning(text, "give an earlier time with --at")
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
        if change is None:
            note_if_after_end(replay, time)
        yield list(states.values())


def note_if_after_end(replay: Replay, time: int) -> None:
    if time > replay.end:
        end = replay.session.timebase.format_time(replay.end)
        replay.session.notes.add_warning(
            f"the capture ends at {end}", "nothing is taken to change later"
        )


def noting_findings(
    steps: Iterable[Step], session: Session, until: int | None = None
) -> Iterator[Step]:
    """For a result that shows no findings, whose reader should know that there are some."""
    for step in steps:
        for finding in step.findings:
            if until is None or finding.time <= until:
                session.note_finding(finding)
        yield step
