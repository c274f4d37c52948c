"""Holding the outputs against --curve and --limit over the whole capture.

A finding belongs to the step that begins the fault, yet it says how long the fault lasts. So a
second replay runs ahead of the one that is shown, as far as it takes for a fault to end.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from bustrace.analysis.check.follower import OPENING, Fault, Follower
from bustrace.analysis.check.requirements import Requirement
from bustrace.analysis.replay import Replay, Unlisted
from bustrace.analysis.replay.order import changes_in_order, overlapping
from bustrace.buf.state import Step, Store, Value


class OutputWatch:
    def __init__(self, requirements: Sequence[Requirement], ahead: Replay) -> None:
        self._requirements, self._ahead = requirements, ahead
        self._states = {state.chip: state for state in ahead.initial_states}
        #: The faults that have ended wait here, under the number of the step that began them.
        self._faults: defaultdict[int, list[Fault]] = defaultdict(list)
        self._followers = self._new_followers()
        #: Only steps that change something are counted, from 1.
        self._steps_seen = 0
        #: It is None until the replay ahead has reached the window.
        self._opened: int | None = None
        #: It counts the faults that are over before the window opens, by rule.
        self.left_out: Counter[str] = Counter()
        for chip in self._states:
            if labels := [it.label for it in requirements if it.chip == chip]:
                ahead.session.notes.add(f"{chip}: checking {'; '.join(labels)}")

    @property
    def doubts(self) -> dict[str, str]:
        """The rules that could not be checked throughout, each with the first reason."""
        doubts: dict[str, str] = {}
        for it in self._followers:
            if it.doubt:
                has_company = len(self._states) > 1
                doubts.setdefault(
                    it.rule, f"{it.state.chip}: {it.doubt}" if has_company else it.doubt
                )
        return doubts

    @property
    def checked_from(self) -> dict[str, int]:
        """The rules whose outputs are unknown at first, each with when they all become known."""
        times = ((it.known_from, it.rule) for it in self._followers if it.known_from is not None)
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
                    yield Step(step.time, chip, findings=[finding])
            if step.changes:
                number += 1
                if has_opened:
                    step.findings += (finding for _, finding in faults_of(number))
            yield step
        while next(progress, False):
            pass
        yield from self._final_faults()

    def _final_faults(self) -> Iterator[Step]:
        self.left_out.update(it.rule for it in self._followers if it.has_left_out)
        for follower in self._followers:
            for chip, finding in follower.finish(self._ahead.end):
                yield Step(self._ahead.end, chip, findings=[finding])

    def _new_followers(self, window_start: int | None = None) -> list[Follower]:
        timebase = self._ahead.session.timebase
        return [
            Follower(it, self._states[it.chip], timebase, self._faults, window_start)
            for it in self._requirements
        ]

    def _is_settled(self, step: int) -> bool:
        if self._opened is None or self._steps_seen < step:
            return False
        return not any(it.episode and it.episode.step <= step for it in self._followers)

    def _look_ahead(self) -> Iterator[bool]:
        for run in overlapping(self._ahead):
            self._see(run)
            yield True
        self._end_episodes()

    def _see(self, run: list[Step]) -> None:
        if self._opened is None and not isinstance(run[-1], Unlisted):
            self._open(run[0].time)
        self._follow(run)

    def _end_episodes(self) -> None:
        for follower in self._followers:
            follower.end_episode(self._ahead.end, "to the end of the capture")

    def _open(self, first_step: int) -> None:
        """The watch begins afresh, from the outputs as they are."""
        start = self._ahead.session.window.start
        self._opened = first_step if start is None else min(start, first_step)
        self.left_out.update(it.rule for faults in self._faults.values() for _, it in faults)
        self._faults.clear()
        self._followers = self._new_followers(start)
        for follower in self._followers:
            follower.judge(OPENING, self._opened)
            follower.learn()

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
                self._judge(step, numbers[step], step.time if time is None else time)
        for step in changing:
            for follower in self._followers:
                follower.review(step)
        if self._opened is not None:
            for follower in self._followers:
                follower.learn()

    def _judge(self, step: Step, number: int, time: int) -> None:
        for follower in self._followers:
            if follower.state.chip == step.chip:
                if step.is_restart:
                    follower.begin_again()
                follower.judge(number, time)


def _moving_together(change: tuple[Step, Value]) -> tuple[Step, int | None, bool]:
    """One latch. Its time alone would not do: a log gives all the words of a burst one time."""
    step, value = change
    return step, value.time, value.place.store is Store.OUTPUT
