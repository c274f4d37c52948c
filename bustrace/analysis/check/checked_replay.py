"""A replay with the findings of the user's own checks, all under the user's policy."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from operator import attrgetter
from typing import TYPE_CHECKING

from bustrace.analysis.check import unchecked
from bustrace.analysis.check.expectations import load_expectations, mismatches
from bustrace.analysis.check.repeats import Group
from bustrace.analysis.check.report import Compared, Report
from bustrace.analysis.check.timed import TimedEntries
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import Replay, Unlisted
from bustrace.analysis.settings.values import PartChoice
from bustrace.buf.parts import Chip
from bustrace.buf.records import FindingRecord
from bustrace.buf.rules import RULES
from bustrace.buf.state import EndCause, Step, Store
from bustrace.bus import Evidence
from bustrace.i2c.measuring import Shortest

if TYPE_CHECKING:
    from bustrace.analysis.check.requirements import Requirement
    from bustrace.analysis.check.watch import OutputWatch


class CheckedReplay(Replay):
    def __init__(
        self, session: Session, chips: list[Chip] | None = None, shortest: Shortest | None = None
    ) -> None:
        super().__init__(session, chips, shortest)
        settings, chips = session.settings, self.chips
        self.expectations = load_expectations(session, chips)
        self.requirements: list[Requirement] = []
        self._watch: OutputWatch | None = None
        if settings.curve or settings.limit:
            # Most runs have neither, and start sooner without these modules.
            from bustrace.analysis.check.requirements import load_requirements

            self.requirements = load_requirements(session.name, settings, chips)
        if self.requirements:
            self._watch = self._new_watch()
        self._commands = 0
        self._answers = unchecked.Answers(settings, self.board)
        #: A boot of each of these chips has ended inside the window.
        self._have_booted: set[Chip] = set()

    def _new_watch(self) -> "OutputWatch":
        from bustrace.analysis.check.live_watch import LiveWatch
        from bustrace.analysis.check.watch import OutputWatch

        if self.session.is_live:
            return LiveWatch(self.requirements, self)
        return OutputWatch(self.requirements, Replay(self.session, self.chips))

    def __iter__(self) -> Iterator[Step]:
        for step in self._ungraded_steps():
            if step.command:
                self._commands += 1
            if step.findings:
                self._answers.grade(step)
            yield step
        yield from self._answers.unanswered(self.end)

    def _ungraded_steps(self) -> Iterator[Step]:
        steps = super().__iter__()
        if self._watch:
            steps = self._watch.add_findings(steps)
        if timed := [it for it in self.expectations if it.time is not None]:
            steps = TimedEntries(timed, self).add_findings(steps)
        # The OTP outlasts a boot, so its words are due only at the end of the capture.
        untimed = [it for it in self.expectations if it.time is None]
        per_boot = [it for it in untimed if it.entry.target.store is not Store.OTP]
        for step in steps:
            if step.boot_end and step.chip and not isinstance(step, Unlisted):
                due = (it for it in per_boot if it.chip == step.chip)
                step.findings += mismatches(due, step.boot_end.state, step.time)
                if step.findings and self._is_cut_short(step):
                    self._forgive_what_comes_later(step)
                self._have_booted.add(step.chip)
            yield step
        for state in self.states:
            judged = per_boot if state.chip in self._have_booted else []
            due = (it for it in untimed if it.chip == state.chip and it not in judged)
            if findings := mismatches(due, state, self.end):
                yield Step(self.end, state.chip, findings=findings)
        yield from unchecked.idle_bounds(self.session.settings, self.chips, self.end)

    def _is_cut_short(self, step: Step) -> bool:
        """Whether --to ends this boot, after another boot or chip has given something to check."""
        is_last = step.boot_end is not None and step.boot_end.cause is EndCause.CAPTURE
        has_rest = self.session.window.end is not None and not self.session.is_live
        silent = self.board.silent_chips
        is_next_chip = step.chip in silent and len(silent) < len(self.chips)
        return is_last and has_rest and (step.chip in self._have_booted or is_next_chip)

    def _forgive_what_comes_later(self, cut: Step) -> None:
        """An output that the boot sets only after --to is no fault."""
        session = self.session
        parts = tuple(PartChoice(chip.part, chip.address) for chip in self.chips)
        settings = replace(session.settings, to=None, part=parts)
        whole = Session(session.file, settings, session.capture)
        for step in CheckedReplay(whole, self.chips)._ungraded_steps():
            if step.boot_end and (step.chip, step.boot) == (cut.chip, cut.boot):
                lasting = {finding.rule for finding in step.findings}
                cut.findings = [it for it in cut.findings if it.rule in lasting]
                return

    def report(self, findings: Iterable[FindingRecord], groups: Iterable[Group] = ()) -> Report:
        """Once the steps have run out."""
        session, settings = self.session, self.session.settings
        answers = self._answers
        required, coverage, found = answers.required, answers.coverage(), answers.found
        not_requested = [*answers.without_option]
        if not (settings.curve or settings.limit):
            not_requested.append("reset-code")
        if Evidence.VOLTAGES not in session.shows:
            not_requested.append("weak-level")
        if not required:
            not_requested.append(unchecked.RULE)
        settled = {*found, *settings.ignore, *not_requested}
        open_rules = {rule: why for rule, why in coverage.items() if rule not in settled}
        is_whole = not (session.damage or answers.blind_spot)
        left_out = self.left_out + self._watch.left_out if self._watch else self.left_out
        limits = settings.limit if "output-limit" in required else ()
        return Report(
            file=session.name,
            chips=list(map(str, self.chips)),
            boots=self.board.boots,
            commands=self._commands,
            findings=sorted(findings, key=attrgetter("time")),
            groups=list(groups),
            not_checked={rule: reason for rule, reason in open_rules.items() if reason},
            rules_passed=[rule for rule, reason in open_rules.items() if is_whole and not reason],
            messages_left_out=self.board.left_out,
            lines_left_out=session.capture.lines_left_out,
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
            findings_ignored=sum(found[rule] for rule in settings.ignore),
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
