"""Every rule applied to one capture."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from heapq import merge
from operator import attrgetter
from typing import TYPE_CHECKING

from bustrace.analysis.check.expectations import Expectation, load_expectations, mismatches
from bustrace.analysis.check.repeats import Group, Repeats
from bustrace.analysis.check.report import Compared, Report
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import Replay
from bustrace.analysis.replay.instants import states_over
from bustrace.buf.models.outputs import BlankingCheck
from bustrace.buf.records import FindingRecord, StepRecord, finding_record, step_record
from bustrace.buf.rules import RULES as RULES
from bustrace.buf.state import Step, Store
from bustrace.bus import Evidence
from bustrace.common.errors import BustraceError
from bustrace.i2c.measuring import Shortest

if TYPE_CHECKING:
    from bustrace.analysis.check.requirements import Requirement


class CheckedReplay(Replay):
    """A replay with the findings of the user's own checks added, and the ignored ones taken out."""

    def __init__(self, session: Session, shortest: Shortest | None = None) -> None:
        super().__init__(session, shortest)
        self.expectations = load_expectations(session)
        self.requirements: list[Requirement] = []
        self._watch = None
        if session.settings.curve or session.settings.limit:
            # Most runs have neither, and start sooner without these modules.
            from bustrace.analysis.check.requirements import load_requirements

            self.requirements = load_requirements(session)
        if self.requirements:
            from bustrace.analysis.check.watch import OutputWatch

            self._watch = OutputWatch(self.requirements, Replay(session), self.context)
        self._commands = 0
        self._broken: set[str] = set()

    def __iter__(self) -> Iterator[Step]:
        ignored = self.session.settings.ignore
        for step in self._with_mismatches():
            self._commands += step.command is not None
            if step.findings:
                step.findings = [it for it in step.findings if it.rule not in ignored]
                self._broken.update(finding.rule for finding in step.findings)
            yield step

    def _with_mismatches(self) -> Iterator[Step]:
        by_time: dict[int | None, list[Expectation]] = {}
        for expectation in self.expectations:
            by_time.setdefault(expectation.time, []).append(expectation)
        at_end = by_time.pop(None, [])
        steps = super().__iter__()
        if self._watch:
            steps = self._watch.add_findings(steps)
        yield from merge(steps, self._timed(by_time), key=attrgetter("time")) if by_time else steps
        yield from mismatches(at_end, self.states, self.end)

    def _timed(self, by_time: dict[int | None, list[Expectation]]) -> Iterator[Step]:
        """A second replay, since this one's models are only ever between two messages."""
        times = sorted(time for time in by_time if time is not None)
        for time, states in zip(times, states_over(Replay(self.session), times), strict=True):
            yield from mismatches(by_time[time], states, time)

    def records(self) -> Iterator[StepRecord]:
        """The steps that there is something to say about."""
        timebase, file = self.session.timebase, self.session.name
        return (step_record(step, timebase, file) for step in self if step.is_shown)

    def report(self, findings: Iterable[FindingRecord], groups: Iterable[Group] = ()) -> Report:
        """Once the steps have run out."""
        session, settings = self.session, self.session.settings
        optional = {
            "expect-mismatch": settings.expect,
            BlankingCheck.RULE: settings.blanking,
            "curve-order": settings.curve,
            "output-limit": settings.limit,
            "weak-level": Evidence.VOLTAGES in session.shows,
        }
        not_requested = [rule for rule, given in optional.items() if not given]
        settled = self._broken.union(settings.ignore, not_requested)
        open_rules = {
            rule: why for rule, why in self.board.coverage().items() if rule not in settled
        }
        # What was not seen may have broken any rule.
        is_whole = not (session.damage or self._broken & {"no-traffic", "unreadable"})
        return Report(
            file=session.name,
            chips=list(map(str, session.chips)),
            commands=self._commands,
            findings=sorted(findings, key=attrgetter("time")),
            groups=list(groups),
            not_checked={rule: reason for rule, reason in open_rules.items() if reason},
            rules_passed=[rule for rule, reason in open_rules.items() if is_whole and not reason],
            messages_left_out=self.board.left_out,
            compared=list(self._compared()),
            checked_from={
                rule: session.timebase.seconds(time)
                for rule, time in (self._watch.checked_from if self._watch else {}).items()
                if not open_rules.get(rule)
            },
            ignored=list(settings.ignore),
            not_requested=not_requested,
            notes=session.all_notes(),
            fail_on=settings.fail_on.label,
            error=session.damage,
            has_time_base=session.timebase.tick is not None,
        )

    def _compared(self) -> Iterator[Compared]:
        states = {state.chip: state for state in self.states}
        places = {(it.chip, it.place(states[it.chip])) for it in self.expectations}
        for store in Store:
            if count := sum(place.store is store for _, place in places):
                total = sum(it.place.store is store for state in self.states for it in state)
                yield Compared(store=store.value, compared=count, total=total)


def check(session: Session, every_finding: bool = True) -> Report:
    """Without `every_finding`, the report's findings are only the first of each group."""
    return session.run(partial(_check, every_finding=every_finding))


def _check(session: Session, every_finding: bool) -> Report:
    findings: list[FindingRecord] = []
    report = check_once(session, findings.append if every_finding else None)
    return (
        replace(report, findings=sorted(findings, key=attrgetter("time"))) if findings else report
    )


def check_once(session: Session, keep: Callable[[FindingRecord], None] | None) -> Report:
    """A job for `Session.run`. `keep` gets every finding, and the report each group's first."""
    replay, repeats = CheckedReplay(session), Repeats(session)
    for step in replay:
        if step.findings:
            repeats.add(step)
            if keep:
                for finding in step.findings:
                    keep(finding_record(finding, step, session.timebase, session.name))
    groups = repeats.groups
    return replay.report([group.first for group in groups], groups)


def step_records(session: Session) -> Iterator[StepRecord]:
    """What `decode` shows. The first come at once, without a pass to look for other chips."""
    draft = session.draft()
    draft.require_chips()
    return _continued(draft, session)


def _continued(draft: Session, session: Session) -> Iterator[StepRecord]:
    latest = -math.inf
    try:
        for record in CheckedReplay(draft).records():
            latest = record.time
            yield record
    except BustraceError:
        if draft.chips == session.chips:
            raise
        yield from (record for record in CheckedReplay(session).records() if record.time > latest)
