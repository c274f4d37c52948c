"""Every rule applied to one capture."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from heapq import merge
from operator import attrgetter

from bustrace.analysis.check.expectations import Expectation, load_expectations, mismatches
from bustrace.analysis.check.repeats import Group, Repeats
from bustrace.analysis.replay import Replay, states_over
from bustrace.analysis.replay import records as records
from bustrace.analysis.session import Session
from bustrace.buf.models.outputs import BlankingCheck
from bustrace.buf.records import FindingRecord, StepRecord, finding_record, step_record
from bustrace.buf.rules import RULES
from bustrace.buf.state import Step
from bustrace.i2c.measuring import Shortest


@dataclass(frozen=True, kw_only=True)
class Report:
    file: str
    chips: list[str] = field(default_factory=list)
    commands: int = 0
    findings: list[FindingRecord] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    #: The rules that the capture cannot support, each with the reason.
    not_checked: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    #: The rules that only apply with an expected table or a blanking signal, where there is none.
    not_requested: list[str] = field(default_factory=list)
    #: Assumptions and warnings.
    notes: list[str] = field(default_factory=list)
    #: The least severity that fails the check.
    fail_on: str = "error"
    #: Why the file, or the rest of it, could not be checked.
    error: str | None = None
    has_time_base: bool = True

    @property
    def failures(self) -> list[FindingRecord]:
        labels = ["note", "warning", "error"]
        failing = labels[labels.index(self.fail_on) :]
        return [finding for finding in self.findings if finding.severity in failing]

    @property
    def passed(self) -> bool:
        return self.error is None and not self.failures


class CheckedReplay(Replay):
    """A replay with the expected table's findings added, and the ignored rules' taken out."""

    def __init__(self, session: Session, shortest: Shortest | None = None) -> None:
        super().__init__(session, shortest)
        self.expectations = load_expectations(session)
        self._commands = 0

    def __iter__(self) -> Iterator[Step]:
        ignored = self.session.settings.ignore
        for step in self._with_mismatches():
            self._commands += step.command is not None
            if ignored and step.findings:
                step.findings = [it for it in step.findings if it.rule not in ignored]
            yield step

    def _with_mismatches(self) -> Iterator[Step]:
        by_time: dict[int | None, list[Expectation]] = {}
        for expectation in self.expectations:
            by_time.setdefault(expectation.time, []).append(expectation)
        at_end = by_time.pop(None, [])
        steps = super().__iter__()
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
        in_order = sorted(findings, key=lambda finding: finding.time)
        settled = {finding.rule for finding in in_order}.union(settings.ignore)
        optional = {"expect-mismatch": settings.expect, BlankingCheck.RULE: settings.blanking}
        unchecked = self.context.not_checked
        return Report(
            file=session.name,
            chips=list(map(str, session.chips)),
            commands=self._commands,
            findings=in_order,
            groups=list(groups),
            not_checked={r: unchecked[r] for r in RULES if r in unchecked and r not in settled},
            ignored=list(settings.ignore),
            not_requested=[rule for rule, given in optional.items() if not given],
            notes=session.all_notes(),
            fail_on=settings.fail_on.label,
            error=session.damage,
            has_time_base=session.timebase.tick is not None,
        )


def check(session: Session, every_finding: bool = True) -> Report:
    """Without `every_finding`, the report's findings are only the first of each group."""
    replay, repeats = CheckedReplay(session), Repeats(session)
    findings: list[FindingRecord] = []
    for step in replay:
        if step.findings:
            repeats.add(step)
            if every_finding:
                findings += (
                    finding_record(it, step, session.timebase, session.name) for it in step.findings
                )
    groups = repeats.groups
    return replay.report(findings or [group.first for group in groups], groups)
