"""What a team's settings make of a finding: whether it counts, how much, and whether it fails."""

from collections.abc import Iterable
from typing import NamedTuple

from bustrace.analysis.settings import Settings
from bustrace.buf.rules import RULES, severity_of
from bustrace.bus import Finding, Severity


class Policy(NamedTuple):
    """`check`, `run` and `generate` all judge by this."""

    fail_on: Severity
    ignore: tuple[str, ...] = ()
    severities: tuple[tuple[str, Severity], ...] = ()

    @classmethod
    def of(cls, settings: Settings) -> "Policy":
        return cls(settings.fail_on, settings.ignore, settings.severity)

    def graded(self, findings: Iterable[Finding]) -> list[Finding]:
        """The findings that are not ignored, each with the team's severity."""
        kept = [it for it in findings if it.rule not in self.ignore]
        if not self.severities:
            return kept
        return [it._replace(severity=self.severity(it.rule, severity_of(it))) for it in kept]

    def severity(self, rule: str, own: Severity) -> Severity:
        """A rule that is lowered from error to warning keeps its notes as notes."""
        wanted = dict(self.severities).get(rule, own)
        return min(wanted, own) if wanted < RULES[rule].severity else wanted

    def fails(self, severity: Severity) -> bool:
        return severity >= self.fail_on
