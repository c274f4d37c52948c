"""--curve and --limit on a live bus: a fault is told when it begins, and again when it ends."""

from collections.abc import Iterable, Iterator

from bustrace.analysis.check.requirement_watch import OPENING
from bustrace.analysis.check.watch import OutputWatch
from bustrace.analysis.replay.order import Pause, overlapping
from bustrace.buf.parts import Chip
from bustrace.buf.state import Step
from bustrace.bus import Finding, Severity


class LiveWatch(OutputWatch):
    """The watch reads the replay that is shown, so it sees only up to the next pause."""

    def add_findings(self, steps: Iterable[Step]) -> Iterator[Step]:
        held: list[Step] = []
        first = OPENING
        for run in overlapping(steps):
            self._see(run)
            if self._opened is None:
                yield from run
                continue
            held += run
            if isinstance(run[-1], Pause):
                yield from self._with_findings(held, first)
                held, first = [], self._steps_seen + 1
        self._finish()
        if self._opened is not None:
            yield from self._with_findings(held, first)

    def _with_findings(self, steps: list[Step], first: int) -> list[Step]:
        """The faults that began before the step numbered `first` have been told already."""
        journalled = [step for step in steps if step.is_journalled]
        begun = dict(enumerate(journalled, self._steps_seen - len(journalled) + 1))
        boot = next((step.boot for step in steps if step.boot), None)
        opening, ends = [], []
        for number, chip, finding in self._news(first):
            if number < first:
                now = steps[-1].time if steps else self._ahead.end
                ends.append(Step(now, chip, findings=[_as_over(finding, now)], boot=boot))
            elif number == OPENING:
                opening.append(Step(steps[0].time, chip, findings=[finding], boot=boot))
            else:
                begun[number].findings.append(finding)
        pause = steps[-1:] if steps and isinstance(steps[-1], Pause) else []
        return [*opening, *steps[: len(steps) - len(pause)], *ends, *pause]

    def _news(self, first: int) -> Iterator[tuple[int, Chip, Finding]]:
        for number in sorted(self._faults):
            for chip, finding in self._faults.pop(number):
                yield number, chip, finding
        for watch in self._watches:
            for episode in watch.episodes.values():
                if episode.step >= first:
                    yield episode.step, watch.state.chip, watch.finding(episode, " from now on; ")


def _as_over(finding: Finding, time: int) -> Finding:
    """The end of a fault is only a note, so that the fault counts once."""
    text = f"in all, {finding.message}"
    return finding._replace(time=time, message=text, severity=Severity.NOTE)
