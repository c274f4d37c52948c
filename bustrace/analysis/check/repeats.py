"""A fault that happens in every frame is one group, so that neither memory nor reports grow."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from bustrace.analysis.opened_capture import Session
from bustrace.buf.records import FindingRecord, finding_record
from bustrace.buf.state import Step
from bustrace.bus import Severity
from bustrace.common.units import counted


@dataclass
class Group:
    first: FindingRecord
    count: int
    last_time: float
    #: The worst case is the one farthest out of bounds, then the longest, then the first.
    worst: FindingRecord
    #: This is the longest case, unless the first one is.
    longest: FindingRecord | None = None


class Repeats:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._groups: dict[object, Group] = {}

    def add(self, step: Step) -> list[Group]:
        """Count the step's findings, and return the groups that they begin."""
        timebase, begun = self._session.timebase, []
        for finding in step.findings:
            key = finding.rule, step.chip, finding.place, finding.severity
            if group := self._groups.get(key):
                group.count += 1
                group.last_time = timebase.seconds(finding.time)
                so_far = (group.longest or group.first).duration or 0
                if finding.duration and timebase.seconds(finding.duration) > so_far:
                    group.longest = finding_record(finding, step, timebase, self._session.name)
                    group.worst = group.longest
            else:
                first = finding_record(finding, step, timebase, self._session.name)
                self._groups[key] = Group(first, 1, first.time, first)
                begun.append(self._groups[key])
        return begun

    @property
    def groups(self) -> list[Group]:
        return sorted(self._groups.values(), key=lambda group: group.first.time)


def tally(groups: Iterable[Group]) -> str:
    """`2 errors, 1 note`"""
    counts: Counter[str] = Counter()
    for group in groups:
        counts[group.first.severity] += group.count
    labels = [severity.label for severity in reversed(Severity)]
    return ", ".join(counted(counts[it], it) for it in labels if counts[it]) or "no findings"
