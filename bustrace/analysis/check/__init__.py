"""Every rule applied to one capture."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING

from bustrace.analysis.check import unchecked
from bustrace.analysis.check.expectations import load_expectations, mismatches
from bustrace.analysis.check.repeats import Group, Repeats
from bustrace.analysis.check.report import Compared, Report
from bustrace.analysis.check.timed import TimedEntries
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import Replay
from bustrace.analysis.settings.policy import under_policy
from bustrace.buf.parts import Chip
from bustrace.buf.records import FindingRecord, StepRecord, finding_record, step_record
from bustrace.buf.rules import RULES, severity_of
from bustrace.buf.state import Step, Store
from bustrace.bus import Evidence
from bustrace.common.errors import BustraceError
from bustrace.i2c.measuring import Shortest

if TYPE_CHECKING:
    from bustrace.analysis.check.requirements import Requirement
    from bustrace.analysis.check.watch import OutputWatch

#: A step to show comes with the chips that are modelled by then, and with its record.
ShownStep = tuple[list[Chip], Step, StepRecord]

#: After either of these, any rule may have been broken unseen.
_BLIND_SPOTS = {
    "no-traffic": "there is no traffic for the part; check the probes, --part and the window",
    "unreadable": "some traffic cannot be read; capture it again, or leave it out of the window",
}


class CheckedReplay(Replay):
    """A replay with the findings of the user's own checks, all under the user's policy."""

    def __init__(self, session: Session, shortest: Shortest | None = None) -> None:
        super().__init__(session, shortest)
        self.expectations = load_expectations(session)
        self.requirements: list[Requirement] = []
        self._watch: OutputWatch | None = None
        if session.settings.curve or session.settings.limit:
            # Most runs have neither, and start sooner without these modules.
            from bustrace.analysis.check.requirements import load_requirements

            self.requirements = load_requirements(session)
        if self.requirements:
            self._watch = self._new_watch()
        self._commands = 0
        #: It counts the findings by rule, the ignored ones too.
        self._found: Counter[str] = Counter()
        self._failed: set[str] = set()

    def _new_watch(self) -> "OutputWatch":
        from bustrace.analysis.check.live_watch import LiveWatch
        from bustrace.analysis.check.watch import OutputWatch

        if self.session.is_live:
            return LiveWatch(self.requirements, self)
        return OutputWatch(self.requirements, Replay(self.session))

    def __iter__(self) -> Iterator[Step]:
        settings = self.session.settings
        for step in self._all_steps():
            if step.command:
                self._commands += 1
            if step.findings:
                self._found.update(finding.rule for finding in step.findings)
                step.findings = under_policy(step.findings, settings)
                failures = (it for it in step.findings if severity_of(it) >= settings.fail_on)
                self._failed.update(finding.rule for finding in failures)
            yield step

    def _all_steps(self) -> Iterator[Step]:
        at_end = [it for it in self.expectations if it.time is None]
        timed = [it for it in self.expectations if it.time is not None]
        steps = super().__iter__()
        if self._watch:
            steps = self._watch.add_findings(steps)
        yield from TimedEntries(timed, self).add_findings(steps) if timed else steps
        yield from mismatches(at_end, self.states, self.end)
        yield from unchecked.idle_bounds(self.session, self.end)
        # A blind spot that fails the check is the one finding for all the rules that it hides.
        if self._failed.isdisjoint(_BLIND_SPOTS):
            blind_spot = next((why for it, why in _BLIND_SPOTS.items() if self._found[it]), None)
            coverage = {rule: why or blind_spot for rule, why in self._coverage().items()}
            yield from unchecked.unanswered(self.session, coverage, self._failed, self.end)

    def _coverage(self) -> dict[str, str | None]:
        doubts = self._watch.doubts if self._watch else {}
        return {rule: why or doubts.get(rule) for rule, why in self.board.coverage().items()}

    def report(self, findings: Iterable[FindingRecord], groups: Iterable[Group] = ()) -> Report:
        """Once the steps have run out."""
        session, settings = self.session, self.session.settings
        required, coverage = unchecked.required_rules(settings), self._coverage()
        not_requested = unchecked.rules_without_their_option(settings)
        if Evidence.VOLTAGES not in session.shows:
            not_requested.append("weak-level")
        if not required:
            not_requested.append(unchecked.RULE)
        settled = {*self._found, *settings.ignore, *not_requested}
        open_rules = {rule: why for rule, why in coverage.items() if rule not in settled}
        is_whole = not (session.damage or any(self._found[rule] for rule in _BLIND_SPOTS))
        left_out = self.left_out + self._watch.left_out if self._watch else self.left_out
        limits = settings.limit if "output-limit" in required else ()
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
            limits=list(map(str, limits)),
            required=list(required),
            severity={rule: severity.label for rule, severity in settings.severity},
            window=[
                None if it is None else session.timebase.seconds(it)
                for it in (session.window.start, session.window.end)
            ],
            findings_left_out=sum(left_out[it] for it in left_out if it not in settings.ignore),
            findings_ignored=sum(self._found[rule] for rule in settings.ignore),
            ignored=list(settings.ignore),
            not_requested=not_requested,
            not_applicable=[rule for rule in RULES if rule not in coverage],
            unused_config=str(settings.missed_config) if settings.missed_config else None,
            fail_on=settings.fail_on.label,
            error=session.damage,
            has_time_base=session.timebase.tick is not None,
            is_eeprom_image=session.capture.is_eeprom_image,
        ).with_notes(session.typed_notes())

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
    """What `decode` shows."""
    return (record for _, _, record in shown_steps(session))


def shown_steps(session: Session) -> Iterator[ShownStep]:
    """The first come at once, without a pass to look for other chips."""
    draft = session.draft()
    draft.require_chips()
    return _continued(draft, session)


def _continued(draft: Session, session: Session) -> Iterator[ShownStep]:
    """If the chips turn out to be others, it begins again, and skips what it has given."""
    latest, given = -math.inf, Counter[Chip | None]()
    while True:
        timebase, resumes_at, to_skip = draft.timebase, latest, given.copy()
        try:
            for step in filter(attrgetter("is_shown"), CheckedReplay(draft)):
                if step.time == resumes_at and to_skip[step.chip]:
                    to_skip[step.chip] -= 1
                elif step.time >= resumes_at:
                    if step.time != latest:
                        latest, given = step.time, Counter()
                    given[step.chip] += 1
                    yield draft.chips, step, step_record(step, timebase, draft.name)
            return
        except BustraceError as error:
            draft = session.after(draft, error)
