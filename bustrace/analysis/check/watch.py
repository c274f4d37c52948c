"""Holding the outputs against --curve and --limit over the whole capture.

A finding belongs to the step that begins the fault, yet it says how long the fault lasts. So a
second replay runs ahead of the one that is shown, as far as it takes for a fault to end.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from bustrace.analysis.check.requirement_watch import OPENING, Fault, RequirementWatch
from bustrace.analysis.check.requirements import Requirement
from bustrace.analysis.replay import Replay, Unlisted
from bustrace.analysis.replay.order import changes_in_order, overlapping
from bustrace.buf.parts import Chip
from bustrace.buf.state import Step, Store, Value


class OutputWatch:
    def __init__(self, requirements: Sequence[Requirement], ahead: Replay) -> None:
        self._ahead = ahead
        self._states = {state.chip: state for state in ahead.initial_states}
        #: The faults that have ended wait here, under the number of the step that began them.
        self._faults: defaultdict[int, list[Fault]] = defaultdict(list)
        self._watches = [
            RequirementWatch(it, self._states[it.chip], ahead.context, self._faults)
            for it in requirements
        ]
        #: Only journalled steps are numbered, from 1.
        self._steps_seen = 0
        #: The window opened at this time. None means that the replay ahead is not there yet.
        self._opened: int | None = None
        self._has_begun = False
        #: The faults that are over before the window opens are counted by rule.
        self.left_out: Counter[str] = Counter()
        for chip in self._states:
            if labels := [it.label for it in requirements if it.chip == chip]:
                ahead.session.notes.add_fact(f"{chip}: checking {'; '.join(labels)}")

    @property
    def checked_from(self) -> dict[str, int]:
        """The rules whose outputs are not set at first, each with when they all first are."""
        times = ((it.bound_from, it.rule) for it in self._watches if it.bound_from is not None)
        return {rule: time for time, rule in sorted(times) if time != self._opened}

    def add_findings(self, steps: Iterable[Step]) -> Iterator[Step]:
        progress, number, has_opened = self._look_ahead(), OPENING, False

        def faults_of(number: int) -> list[Fault]:
            while not self._is_settled(number) and next(progress, False):
                pass
            return self._faults.pop(number, [])

        for step in steps:
            if not has_opened and not isinstance(step, Unlisted):
                has_opened = True
                for chip, finding in faults_of(OPENING):
                    yield Step(step.time, chip, findings=[finding], boot=step.boot)
            if step.is_journalled:
                number += 1
                if has_opened:
                    step.findings += (finding for _, finding in faults_of(number))
            yield step
        while next(progress, False):
            pass

    def _is_settled(self, step: int) -> bool:
        if self._opened is None or self._steps_seen < step:
            return False
        episodes = (episode for it in self._watches for episode in it.episodes.values())
        return not any(OPENING <= episode.step <= step for episode in episodes)

    def _look_ahead(self) -> Iterator[bool]:
        for run in overlapping(self._ahead):
            self._see(run)
            yield True
        self._finish()

    def _see(self, run: list[Step]) -> None:
        start, is_listed = self._ahead.session.window.start, not isinstance(run[-1], Unlisted)
        time = run[0].time if start is None else min(start, run[0].time)
        if not (self._has_begun or is_listed):
            for watch in self._watches:
                watch.judge(OPENING, time, None)
        self._has_begun = True
        if self._opened is None and is_listed:
            self._open_window(time)
        self._apply(run)

    def _finish(self) -> None:
        for watch in self._watches:
            watch.finish(self._ahead.end)

    def _open_window(self, time: int) -> None:
        self._opened = time
        self.left_out.update(it.rule for faults in self._faults.values() for _, it in faults)
        self._faults.clear()
        for watch in self._watches:
            self.left_out.update(watch.open_window(time))
            watch.learn()

    def _apply(self, run: list[Step]) -> None:
        journalled = [step for step in run if step.is_journalled]
        numbers = {step: number for number, step in enumerate(journalled, self._steps_seen + 1)}
        self._steps_seen += len(journalled)
        for (step, time, store), changes in groupby(changes_in_order(run), _moving_together):
            assert step.chip
            if store is Store.PIN or store is Store.OUTPUT:
                state = self._states[step.chip]
                for _, value in changes:
                    state.apply(value)
            if store is Store.OUTPUT:
                self._judge(step, numbers, step.time if time is None else time)
        for step in journalled:
            if step.boot_end:
                self._end_boot(step, numbers)
            for watch in self._watches_of(step.chip):
                watch.review(step)
        if self._opened is not None:
            for watch in self._watches:
                watch.learn()

    def _judge(self, step: Step, numbers: dict[Step, int], time: int) -> None:
        if step.begins_boot:
            # A message that stays open can hold both the end of a boot and the next start.
            for earlier in [it for it in numbers if it.boot_end and it.chip == step.chip]:
                self._end_boot(earlier, numbers)
        for watch in self._watches_of(step.chip):
            if step.begins_boot:
                watch.begin_boot()
            watch.judge(numbers[step], time, step)

    def _end_boot(self, step: Step, numbers: dict[Step, int]) -> None:
        if step.boot_end and (number := numbers.pop(step, None)):
            for watch in self._watches_of(step.chip):
                watch.end_boot(number, step.time, step.boot_end)

    def _watches_of(self, chip: Chip | None) -> list[RequirementWatch]:
        if len(self._states) == 1:
            return self._watches
        return [it for it in self._watches if it.state.chip == chip]


def _moving_together(change: tuple[Step, Value]) -> tuple[Step, int | None, Store]:
    """One latch. Its time alone would not do: a log gives all the words of a burst one time."""
    step, value = change
    return step, value.time, value.place.store
