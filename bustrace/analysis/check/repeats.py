"""A fault that happens in every frame is one group, so that neither memory nor reports grow."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from bustrace.analysis.opened_capture import Session
from bustrace.buf.records import FindingRecord, finding_record
from bustrace.buf.state import Step
from bustrace.bus import Finding, Severity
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
    boots: list[int] = field(default_factory=list)


class Repeats:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._groups: dict[object, Group] = {}
        self._worst: dict[object, tuple[int, int]] = {}

    def add(self, step: Step) -> list[Group]:
        """Count the step's findings, and return the groups that they begin."""
        timebase, begun = self._session.timebase, []
        for finding in step.findings:
            key = finding.rule, step.chip, finding.place, finding.severity
            if group := self._groups.get(key):
                group.count += 1
                group.last_time = timebase.seconds(finding.time)
                so_far = (group.longest or group.first).duration or 0
                is_longest = finding.duration and timebase.seconds(finding.duration) > so_far
                is_worst = _badness(finding) > self._worst[key]
                if is_longest or is_worst:
                    record = finding_record(finding, step, timebase, self._session.name)
                    if is_longest:
                        group.longest = record
                    if is_worst:
                        group.worst, self._worst[key] = record, _badness(finding)
            else:
                first = finding_record(finding, step, timebase, self._session.name)
                self._groups[key] = group = Group(first, 1, first.time, first)
                self._worst[key] = _badness(finding)
                begun.append(group)
            if step.boot and step.boot not in group.boots[-1:]:
                group.boots.append(step.boot)
        return begun

    @property
    def groups(self) -> list[Group]:
        return sorted(self._groups.values(), key=lambda group: group.first.time)


def _badness(finding: Finding) -> tuple[int, int]:
    return finding.excess, finding.duration or 0


def tally(groups: Iterable[Group]) -> str:
    """`2 errors, 1 note`"""
    counts: Counter[str] = Counter()
    for group in groups:
        counts[group.first.severity] += group.count
    labels = [severity.label for severity in reversed(Severity)]
    return ", ".join(counted(counts[it], it) for it in labels if counts[it]) or "no findings"
