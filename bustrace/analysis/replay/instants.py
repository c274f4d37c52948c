"""The state of the chips at any instant."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import Replay
from bustrace.analysis.replay.order import chronological
from bustrace.buf.state import State, Step
from bustrace.common.errors import BustraceError
from bustrace.common.units import parse_time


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
    if time is None:
        return session.run(_final_states)
    session.require_chips()
    replay = Replay(session)
    return time, next(states_over(replay, [time], noting_findings(replay, session, until=time)))


def _final_states(session: Session) -> tuple[int, list[State]]:
    session.require_chips()
    replay = Replay(session)
    deque(noting_findings(replay, session), maxlen=0)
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
