"""A question that the user asks gets an answer: "could not tell" is then a failure."""

from collections import Counter
from collections.abc import Iterator, Sequence

from bustrace.analysis.settings import RULE_OPTIONS, Settings
from bustrace.analysis.settings.policy import Policy
from bustrace.buf.board import Board
from bustrace.buf.parts import Chip
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Step
from bustrace.bus import Finding, Severity

RULE = "unchecked"
#: A bound at so many times the highest voltage is taken for a slip of the unit.
_FAR_OUTSIDE = 2
#: After either of these, any rule may have been broken unseen.
_BLIND_SPOTS = {
    "no-traffic": "there is no traffic for the part; check the probes, --part and the window",
    "unreadable": "some traffic cannot be read; capture it again, or leave it out of the window",
}


class Answers:
    """Applies the team's policy to each finding, and knows which rules have had an answer.

    The board says which rules the capture can show. The watch over curves and limits adds a doubt
    at the end of a boot, as an `unchecked` finding whose message is only the reason.
    """

    def __init__(self, settings: Settings, board: Board) -> None:
        self._settings, self._board, self._policy = settings, board, Policy.of(settings)
        #: The findings are counted by rule, the ignored ones too.
        self.found: Counter[str] = Counter()
        #: These rules were not asked for, so they have nothing to compare with.
        self.without_option = [it for it, key in RULE_OPTIONS.items() if not getattr(settings, key)]
        #: Each rule that must be checked comes with the option that asks for it.
        self.required = _required_rules(settings)
        self._failed: dict[str, int | None] = {}
        self._doubts: dict[str, str] = {}
        self._unanswered: set[tuple[str, int | None]] = set()

    @property
    def blind_spot(self) -> str | None:
        return next((why for rule, why in _BLIND_SPOTS.items() if self.found[rule]), None)

    def coverage(self) -> dict[str, str | None]:
        """Each rule that applies, with why it is not checked, or None if it is."""
        return {rule: why or self._doubts.get(rule) for rule, why in self._board.coverage().items()}

    def grade(self, step: Step) -> None:
        doubts = [it for it in step.findings if it.rule == RULE and step.boot_end]
        step.findings = self._graded([it for it in step.findings if it not in doubts], step.boot)
        for doubt in doubts:
            (rule,) = doubt.place
            self._doubts.setdefault(rule, doubt.message)
            # A failure is an answer, and a blind spot is the one finding for all that it hides.
            has_failed = any(self._failed.get(it) == step.boot for it in (rule, *_BLIND_SPOTS))
            if not (has_failed or (rule, step.boot) in self._unanswered):
                self._unanswered.add((rule, step.boot))
                reason = self._board.coverage()[rule] or doubt.message
                step.findings += self._graded([self._finding(rule, reason, doubt.time)], step.boot)

    def unanswered(self, time: int) -> Iterator[Step]:
        """The findings for the required rules that the capture as a whole cannot check."""
        if any(rule in self._failed for rule in _BLIND_SPOTS):
            return
        settled = {*self._failed, *(rule for rule, _ in self._unanswered)}
        for rule in self.required:
            if rule not in settled and (reason := self._why_not(rule)):
                findings = self._graded([self._finding(rule, reason, time)], None)
                yield Step(time, None, findings=findings)

    def _graded(self, findings: list[Finding], boot: int | None) -> list[Finding]:
        self.found.update(finding.rule for finding in findings)
        graded = self._policy.graded(findings)
        self._failed.update((it.rule, boot) for it in graded if self._policy.fails(severity_of(it)))
        return graded

    def _finding(self, rule: str, reason: str, time: int) -> Finding:
        text = f"{self.required[rule]} asks for {rule}, which cannot be checked: {reason}"
        return Finding(RULE, time, text, (rule,))

    def _why_not(self, rule: str) -> str | None:
        if rule in self.without_option:
            return f"it has nothing to compare with; give --{RULE_OPTIONS[rule]}"
        if rule not in (coverage := self.coverage()):
            parts = " or ".join(dict.fromkeys(it.part.name for it in self._board.models))
            return f"it does not apply to the {parts or 'chips on this bus'}; check --part"
        return coverage[rule] or self.blind_spot


def _required_rules(settings: Settings) -> dict[str, str]:
    asked = {
        rule: f"--{option}" for rule, option in RULE_OPTIONS.items() if getattr(settings, option)
    }
    # A table needs no help, since an unknown value is a mismatch.
    asked.pop("expect-mismatch", None)
    asked = dict.fromkeys(settings.require, "--require") | asked
    return {rule: option for rule, option in asked.items() if rule not in settings.ignore}


def idle_bounds(settings: Settings, chips: Sequence[Chip], time: int) -> Iterator[Step]:
    """A bound far outside the supply checks nothing, although the user thinks that it does."""
    spans = [span for chip in chips if (span := chip.part.span(chip.supplies))]
    if not spans or "output-limit" in settings.ignore:
        return
    top = max(high for _, high in spans)
    for limit in settings.limit:
        for bound in (limit.low, limit.high) if limit.in_volts else ():
            if bound is not None and abs(bound) > _FAR_OUTSIDE * top:
                text = (
                    f"--limit {limit.channels} has a bound of {bound:g} V, but no output goes "
                    f"above {top:g} V"
                )
                fix = "Check the unit of the bound. To have no bound on that side, leave it out."
                place = "output-limit", str(limit.channels)
                finding = Finding(RULE, time, text, place, Severity.WARNING, fix)
                yield Step(time, None, findings=[finding])
