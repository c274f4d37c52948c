"""Every rule applied to one capture: as a verdict for `check`, and as steps for `decode`."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import attrgetter

from bustrace.analysis.check.checked_replay import CheckedReplay as CheckedReplay
from bustrace.analysis.check.repeats import Repeats
from bustrace.analysis.check.report import Report
from bustrace.analysis.opened_capture import Session
from bustrace.buf.parts import Chip
from bustrace.buf.records import FindingRecord, StepRecord, finding_record, step_record
from bustrace.buf.state import Step

ShownStep = tuple[Step, StepRecord]


def check(session: Session, every_finding: bool = True) -> Report:
    """Without `every_finding`, the report's findings are only the first of each group."""

    def job(chips: list[Chip]) -> Report:
        findings: list[FindingRecord] = []
        report = check_once(session, chips, findings.append if every_finding else None)
        return replace(report, findings=sorted(findings or report.findings, key=attrgetter("time")))

    return session.finder.run(job)


def check_once(
    session: Session, chips: list[Chip], keep: Callable[[FindingRecord], None] | None
) -> Report:
    """A job for `ChipFinder.run`. `keep` gets every finding, and the report each group's first."""
    replay, repeats = CheckedReplay(session, chips), Repeats(session)
    for step in replay:
        if step.findings:
            repeats.add(step)
            if keep:
                for finding in step.findings:
                    keep(finding_record(finding, step, session.timebase, session.name))
    groups = repeats.groups
    return replay.report([group.first for group in groups], groups)


def step_records(session: Session) -> Iterator[StepRecord]:
    """What `decode` shows."""
    return (record for _, record in shown_steps(session))


def shown_steps(session: Session) -> Iterator[ShownStep]:
    """The first steps come at once. If the chips prove to be others, no step is given twice."""
    latest, given = -math.inf, Counter[Chip | None]()

    def job(chips: list[Chip]) -> Iterator[ShownStep]:
        nonlocal latest, given
        timebase, resumes_at, to_skip = session.timebase, latest, given.copy()
        for step in filter(attrgetter("is_shown"), CheckedReplay(session, chips)):
            if step.time == resumes_at and to_skip[step.chip]:
                to_skip[step.chip] -= 1
            elif step.time >= resumes_at:
                if step.time != latest:
                    latest, given = step.time, Counter()
                given[step.chip] += 1
                yield step, step_record(step, timebase, session.name)

    session.require_chips()
    return session.finder.stream(job)
