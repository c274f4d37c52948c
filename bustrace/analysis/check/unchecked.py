"""A question that the user asks gets an answer: "could not tell" is then a failure."""

from collections.abc import Container, Iterator, Mapping

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.settings import RULE_OPTIONS, Settings
from bustrace.buf.state import Step
from bustrace.bus import Finding, Severity

RULE = "unchecked"
#: A bound at so many times the highest voltage is taken for a slip of the unit.
_FAR_OUTSIDE = 2


def rules_without_their_option(settings: Settings) -> list[str]:
    return [rule for rule, option in RULE_OPTIONS.items() if not getattr(settings, option)]


def required_rules(settings: Settings) -> dict[str, str]:
    """Each rule that must be checked, with the option that asks for it."""
    asked = {
        rule: f"--{option}" for rule, option in RULE_OPTIONS.items() if getattr(settings, option)
    }
    # A table needs no help, since an unknown value is a mismatch.
    asked.pop("expect-mismatch", None)
    asked = dict.fromkeys(settings.require, "--require") | asked
    return {rule: option for rule, option in asked.items() if rule not in settings.ignore}


def unanswered(
    session: Session, coverage: Mapping[str, str | None], failed: Container[str], time: int
) -> Iterator[Step]:
    """A rule that has `failed` has had its answer."""
    for rule, option in required_rules(session.settings).items():
        if rule not in failed and (reason := _why_not(rule, session, coverage)):
            text = f"{option} asks for {rule}, which cannot be checked: {reason}"
            yield Step(time, None, findings=[Finding(RULE, time, text, (rule,))])


def _why_not(rule: str, session: Session, coverage: Mapping[str, str | None]) -> str | None:
    if rule in rules_without_their_option(session.settings):
        return f"it has nothing to compare with; give --{RULE_OPTIONS[rule]}"
    if rule not in coverage:
        parts = " or ".join(dict.fromkeys(chip.part.name for chip in session.chips))
        return f"it does not apply to the {parts or 'chips on this bus'}; check --part"
    return coverage[rule]


def idle_bounds(session: Session, time: int) -> Iterator[Step]:
    """A bound far outside the supply checks nothing, although the user thinks that it does."""
    spans = [span for chip in session.chips if (span := chip.part.span(chip.supplies))]
    if not spans or "output-limit" in session.settings.ignore:
        return
    top = max(high for _, high in spans)
    for limit in session.settings.limit:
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
