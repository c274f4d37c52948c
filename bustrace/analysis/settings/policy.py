"""What a team's settings make of a finding."""

from collections.abc import Iterable

from bustrace.analysis.settings import Settings
from bustrace.buf.rules import RULES, severity_of
from bustrace.bus import Finding, Severity


def under_policy(findings: Iterable[Finding], settings: Settings) -> list[Finding]:
    kept = [it for it in findings if it.rule not in settings.ignore]
    if not settings.severity:
        return kept
    return [it._replace(severity=severity_for(it.rule, severity_of(it), settings)) for it in kept]


def severity_for(rule: str, own: Severity, settings: Settings) -> Severity:
    """Lowering a rule does not raise those of its findings that are milder still."""
    wanted = dict(settings.severity).get(rule, own)
    return min(wanted, own) if wanted < RULES[rule].severity else wanted
