"""`bustrace check`"""

from collections.abc import Iterable, Iterator

from bustrace.analysis.check.repeats import Group, tally
from bustrace.analysis.check.report import Report
from bustrace.buf.records import FindingRecord
from bustrace.bus import time_text
from bustrace.common.errors import printable
from bustrace.writers.text.style import Style, wrapped


def report_lines(report: Report, style: Style) -> Iterator[str]:
    yield from group_lines(report.groups, report.has_time_base, style)
    if report.findings:
        yield ""
    for reason, rules in report.not_checked_by_reason.items():
        yield from wrapped(f"{', '.join(rules)} ({reason})", "not checked: ")
    if report.ignored:
        yield from wrapped(", ".join(report.ignored), "ignored: ")
    if report.severity:
        changes = (f"{rule}={severity}" for rule, severity in report.severity.items())
        yield from wrapped(", ".join(changes), "severity: ")
    if report.error:
        verdict = style("error", "INCOMPLETE" if report.chips else "UNREADABLE")
    else:
        verdict = style("good", "PASSED") if report.passed else style("error", "FAILED")
    line = f"{verdict} {printable(report.file)}"
    if report.chips or report.findings:
        line += f": {tally(report.groups)} in {printable(report.scope)}"
    yield line


def group_lines(groups: Iterable[Group], has_time_base: bool, style: Style) -> Iterator[str]:
    """A fault that repeats is one entry, and neighbours under one rule share their advice."""
    previous = None
    for group in groups:
        first = group.first
        same_rule = previous is not None and previous.rule == first.rule
        if previous and not same_rule:
            yield from _advice(previous, style)
            yield ""
        place = f"at {time_text(first.time, has_time_base)}"
        place += "" if first.address is None else f", 0x{first.address:02X}"
        place += f": {first.command}" if first.command else ""
        if not (previous and same_rule and (previous.time, group.count) == (first.time, 1)):
            yield f"{style(first.severity, f'{first.severity}[{first.rule}]')} {place}"
        yield from wrapped(first.message, "  ")
        if group.count > 1:
            yield f"  {group.count} times, the last at {time_text(group.last_time, has_time_base)}"
        if longest := group.longest:
            when = time_text(longest.time, has_time_base)
            yield from wrapped(f"the longest, at {when}: {longest.message}", "  ")
        previous = first
    if previous:
        yield from _advice(previous, style)


def _advice(finding: FindingRecord, style: Style) -> Iterator[str]:
    for label, text in (("effect", finding.consequence), ("fix", finding.fix)):
        yield from (style("dim", line) for line in wrapped(text, f"  {label}: "))
