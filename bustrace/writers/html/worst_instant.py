"""The chip at the instant when a finding is at its worst. A second replay finds that instant."""

from collections.abc import Iterator
from itertools import groupby, takewhile
from typing import NamedTuple

from bustrace.analysis.check import CheckedReplay
from bustrace.analysis.replay import Replay, Unlisted
from bustrace.analysis.replay.order import changes_in_order, overlapping
from bustrace.buf.state import State, Step, Store, Value
from bustrace.bus import Finding
from bustrace.writers.html.excerpts import Excerpt, Excerpts


class WorstInstant(NamedTuple):
    time: int
    state: State
    #: The channels that the finding names.
    channels: list[int]
    #: The step that last changed one of these channels. None is before the capture or the window.
    cause: Excerpt | None


def worst_instant(replay: CheckedReplay, step: Step, finding: Finding) -> WorstInstant | None:
    """The result is None for a finding that names no channel."""
    indices = map(step.chip.part.channel_index, finding.place) if step.chip else ()
    if not (channels := [it for it in indices if it is not None]):
        return None
    broken = [it for it in replay.requirements if (it.chip, it.rule) == (step.chip, finding.rule)]
    worst, greatest = None, -1
    for instant in _instants(Replay(replay.session, replay.chips), step, finding, channels):
        codes = [value.code for value in instant.state.outputs]
        violations = (it for requirement in broken for it in requirement.violations(codes))
        excess = max((it.size for it in violations if it.channels == channels), default=0)
        if excess > greatest:
            worst, greatest = instant._replace(state=instant.state.copy()), excess
    return worst


def _instants(
    replay: Replay, found_in: Step, finding: Finding, channels: list[int]
) -> Iterator[WorstInstant]:
    """Each state that the chip has while the finding lasts. All share one State object."""

    def is_in_time(step: Step) -> bool:
        return not (step.boot_end and (step.chip, step.boot) == (found_in.chip, found_in.boot))

    def is_guilty(value: Value) -> bool:
        is_new = value.code is None or value.code != value.was
        return is_new and value.place.store is not Store.PIN and value.place.channel in channels

    start = found_in.end if finding.duration is None else finding.time
    end = start + (finding.duration or 0)
    state = next(it for it in replay.initial_states if it.chip == found_in.chip)
    since, cause, excerpts = start, None, Excerpts()
    for run in overlapping(takewhile(is_in_time, replay)):
        excerpt_of = {step: excerpts.add(step) for step in run}
        if run[0].time > end and (not cause or not cause.step.command or cause.is_whole):
            break
        ours = (it for it in changes_in_order(run) if it[0].chip == state.chip)
        for time, changes in groupby(ours, lambda change: change[1].time or 0):
            if time > end:
                break
            if time > start:
                yield WorstInstant(since, state, channels, cause)
                since = time
            for step, value in changes:
                state.apply(value)
                if is_guilty(value):
                    cause = None if isinstance(step, Unlisted) else excerpt_of[step]
    yield WorstInstant(since, state, channels, cause)
