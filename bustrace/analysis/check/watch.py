"""Holding the outputs against --curve and --limit over the whole capture.

A finding belongs to the step that begins the fault, yet it says how long the fault lasts. So a
second replay runs ahead of the one that is shown, as far as it takes for a fault to end.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from bustrace.analysis.check.requirements import Requirement, Violation
from bustrace.analysis.replay import Replay
from bustrace.analysis.replay.order import changes_in_order, overlapping
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip
from bustrace.buf.state import State, Step, Store, Value
from bustrace.bus import Finding, Pin

#: Steps that change something are counted from 1. This stands for what holds before them all.
_OPENING = 0


@dataclass
class Episode:
    """A stretch of time in which one requirement is violated."""

    step: int
    start: int
    worst: Violation
    #: Whether the outputs were known to be right just before.
    is_start_seen: bool


class OutputWatch:
    def __init__(
        self, requirements: Sequence[Requirement], ahead: Replay, context: Context
    ) -> None:
        """What cannot be checked goes to `context`, which is that of the replay that is shown."""
        self._requirements, self._ahead, self._context = requirements, ahead, context
        self._timebase = context.timebase
        self._states = {state.chip: state for state in ahead.initial_states}
        self._by_chip = {
            chip: [it for it in requirements if it.chip == chip] for chip in self._states
        }
        self._episodes: dict[Requirement, Episode] = {}
        self._findings: defaultdict[int, list[tuple[Chip, Finding]]] = defaultdict(list)
        self._steps_seen = 0
        #: The requirements whose outputs are all known now, and since when they first were.
        self._known: set[Requirement] = set()
        self._first_known: dict[Requirement, int] = {}
        self._opened = 0
        for chip, own in self._by_chip.items():
            if own:
                context.notes.add(f"{chip}: checking {'; '.join(it.label for it in own)}")

    @property
    def checked_from(self) -> dict[str, int]:
        """The rules whose outputs are unknown at first, each with when they all become known."""
        late = sorted((time, it.rule) for it, time in self._first_known.items())
        return {rule: time for time, rule in late if time > self._opened}

    def add_findings(self, steps: Iterable[Step]) -> Iterator[Step]:
        progress, number = self._look_ahead(), _OPENING

        def findings_of(number: int) -> list[tuple[Chip, Finding]]:
            while not self._is_settled(number) and next(progress, False):
                pass
            return self._findings.pop(number, [])

        for index, step in enumerate(steps):
            if index == 0:
                for chip, finding in findings_of(_OPENING):
                    yield Step(step.time, chip, findings=[finding])
            if step.changes:
                number += 1
                step.findings += (finding for _, finding in findings_of(number))
            yield step
        while next(progress, False):
            pass

    def _is_settled(self, step: int) -> bool:
        is_open = any(episode.step <= step for episode in self._episodes.values())
        return self._steps_seen >= max(step, 1) and not is_open

    def _look_ahead(self) -> Iterator[bool]:
        for index, run in enumerate(overlapping(self._ahead)):
            if index == 0:
                self._opened = run[0].time
                for state in self._states.values():
                    self._judge(state, _OPENING, self._opened)
            self._follow(run)
            yield True
        for requirement in self._requirements:
            self._end_episode(requirement, self._ahead.end, "to the end of the capture")
            if requirement not in self._first_known:
                self._doubt(requirement, "is never known")

    def _follow(self, run: list[Step]) -> None:
        changing = [step for step in run if step.changes]
        numbers = {step: number for number, step in enumerate(changing, self._steps_seen + 1)}
        self._steps_seen += len(changing)
        for (step, time, are_outputs), changes in groupby(changes_in_order(run), _moving_together):
            assert step.chip
            state = self._states[step.chip]
            for _, value in changes:
                if are_outputs or value.place.store is Store.PIN:
                    state.apply(value)
            if are_outputs:
                self._judge(state, numbers[step], step.time if time is None else time)
        for step in changing:
            self._doubt_unknown_moves(step)

    def _judge(self, state: State, step: int, time: int) -> None:
        codes = [value.code for value in state.outputs]
        for requirement in self._by_chip[state.chip]:
            is_known = all(codes[channel] is not None for channel in requirement.channels)
            if violations := requirement.violations(codes):
                worst = max(violations)
                begun = Episode(step, time, worst, requirement in self._known)
                episode = self._episodes.setdefault(requirement, begun)
                episode.worst = max(episode.worst, worst)
            elif requirement in self._episodes:
                ending = "" if is_known or _is_off(state) else "until an output becomes unknown"
                self._end_episode(requirement, time, ending)
            if is_known:
                self._known.add(requirement)
                self._first_known.setdefault(requirement, time)
            else:
                if requirement in self._known and not _is_off(state):
                    self._doubt(requirement, self._unknown_at(time))
                self._known.discard(requirement)

    def _doubt_unknown_moves(self, step: Step) -> None:
        """Only an opening stretch in which nothing moves an unknown output is left out."""
        assert step.chip
        waiting = [it for it in self._by_chip[step.chip] if it not in self._first_known]
        if waiting and not _is_off(self._states[step.chip]):
            lost = {move.channel for move in step.moves() if move.code is None}
            for requirement in waiting:
                if not lost.isdisjoint(requirement.channels):
                    self._doubt(requirement, self._unknown_at(step.time))

    def _unknown_at(self, time: int) -> str:
        return f"is unknown at {self._timebase.format_time(time)}"

    def _doubt(self, requirement: Requirement, text: str) -> None:
        state = self._states[requirement.chip]
        unknown = (it for it in requirement.channels if state.outputs[it].code is None)
        name = requirement.name(next(unknown, requirement.channels[0]))
        remedy = "; give --pin LD=low|high|CH" * (state.ld is None)
        self._context.cannot_check(f"{name} {text}{remedy}", requirement.rule)

    def _end_episode(self, requirement: Requirement, time: int, open_end: str) -> None:
        """`open_end` says why the fault's own end is not seen."""
        episode = self._episodes.pop(requirement, None)
        if episode is None:
            return
        length = max(time - episode.start, 0)
        if not length and not open_end and episode.is_start_seen and self._timebase.has_edges:
            # Two pins that move together are taken one after the other.
            return
        lasts = self._timebase.format_interval(length)
        if open_end or not episode.is_start_seen:
            lasts = f"at least {lasts}"
        elif not length:
            lasts = "less time than the capture resolves"
        limits = ["from the start"] * (episode.step == _OPENING) + [open_end] * bool(open_end)
        text = (
            f"{requirement.complaint} for {lasts}{', ' * bool(limits)}{' '.join(limits)}; "
            f"at worst {requirement.explain(episode.worst)}"
        )
        place = tuple(requirement.name(channel) for channel, _ in episode.worst.outputs)
        finding = Finding(requirement.rule, episode.start, text, place, duration=length)
        self._findings[episode.step].append((requirement.chip, finding))


def _moving_together(change: tuple[Step, Value]) -> tuple[Step, int | None, bool]:
    """One latch. Its time alone would not do: a log gives all the words of a burst one time."""
    step, value = change
    return step, value.time, value.place.store is Store.OUTPUT


def _is_off(state: State) -> bool:
    return state.pin(Pin.POWER) is False
