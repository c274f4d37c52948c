"""`bustrace rules`"""

from collections.abc import Iterable, Iterator

from bustrace.buf.rules import Rule
from bustrace.writers.text.style import Style


def _facts(rule: Rule) -> dict[str, str]:
    return {
        "when": rule.when,
        "effect": rule.consequence,
        "fix": rule.fix,
        "parts": ", ".join(rule.parts) or "all",
        "datasheet": rule.source,
    }


def rule_list(rules: Iterable[Rule], style: Style) -> Iterator[str]:
    for rule in rules:
        severity = rule.severity.label
        first, *rest = style.wrapped(rule.when, f"{rule.id:<24} {severity:<8} ")
        yield first.replace(f" {severity} ", f" {style(severity, severity)} ", 1)
        yield from rest


def rule_details(rule: Rule, style: Style) -> Iterator[str]:
    yield style(rule.severity.label, f"{rule.severity.label}[{rule.id}]")
    for label, text in _facts(rule).items():
        yield from style.wrapped(text, f"  {label + ':':<11}")


def rule_page(rules: Iterable[Rule]) -> Iterator[str]:
    """docs/reference/rules.md"""
    yield "# Rules"
    yield ""
    yield "This page is the output of `bustrace rules --format markdown`. Ids are stable."
    yield "[Validating firmware](../validating.md) covers ignoring a rule, and *not checked*."
    for rule in rules:
        yield from ("", f"## {rule.id}", "", f"- severity: {rule.severity.label}")
        yield from (f"- {label}: {text}" for label, text in _facts(rule).items())
