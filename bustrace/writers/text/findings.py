"""The findings of a check. A fault that repeats is one entry, which leads with its worst case."""

from collections import Counter
from collections.abc import Iterable, Iterator

from bustrace.analysis.check.repeats import Group
from bustrace.analysis.check.report import Report
from bustrace.buf.records import FindingRecord
from bustrace.bus import time_text
from bustrace.writers.text.style import Style
from bustrace.writers.text.verbosity import Verbosity

#: Without -v, a rule shows so many entries if they fail the check, and if they do not.
_MOST_FAILING, _MOST_OTHERS = 24, 1


def finding_lines(report: Report, style: Style, verbosity: Verbosity) -> Iterator[str]:
    failing = {it.severity for it in report.failures}
    entries: Counter[tuple[str, str]] = Counter()
    folded: Counter[tuple[str, str]] = Counter()
    shown = []
    for group in report.groups:
        severity = group.first.severity
        label = severity, group.first.rule
        if verbosity is Verbosity.QUIET and severity not in failing:
            continue
        entries[label] += 1
        most = _MOST_FAILING if severity in failing else _MOST_OTHERS
        if entries[label] <= most or verbosity is Verbosity.VERBOSE:
            shown.append(group)
        else:
            folded[label] += group.count
    yield from group_lines(shown, report.has_time_base, style)
    if folded:
        yield ""
        more = (f"{count} more {severity}[{rule}]" for (severity, rule), count in folded.items())
        yield from style.wrapped(f"{', '.join(more)} (-v lists them)", "and ")


def group_lines(groups: Iterable[Group], has_time_base: bool, style: Style) -> Iterator[str]:
    """Neighbours under one rule share their advice, and at one instant also their heading."""
    previous, heading = None, ""
    for group in groups:
        worst = group.worst
        if previous and (previous.rule, previous.fix) != (worst.rule, worst.fix):
            yield from (*_advice(previous, style), "")
            heading = ""
        above, heading = heading, _heading(worst, has_time_base, style)
        if heading != above or group.count > 1:
            yield heading
        yield from style.wrapped(worst.message, "  ")
        if group.count > 1:
            yield from style.wrapped(_repeats(group, has_time_base), "  ")
        if group.longest and group.longest is not worst:
            when = time_text(group.longest.time, has_time_base)
            yield from style.wrapped(f"the longest, at {when}: {group.longest.message}", "  ")
        previous = worst
    if previous:
        yield from _advice(previous, style)


def _heading(finding: FindingRecord, has_time_base: bool, style: Style) -> str:
    label = f"{finding.severity}[{finding.rule}]"
    place = f"at {time_text(finding.time, has_time_base)}"
    place += "" if finding.address is None else f", 0x{finding.address:02X}"
    place += f": {finding.command}" if finding.command else ""
    text = "\n".join(style.wrapped(f"{label} {place}", "", "    "))
    return style(finding.severity, label) + text.removeprefix(label)


def _repeats(group: Group, has_time_base: bool) -> str:
    first, last = (time_text(it, has_time_base) for it in (group.first.time, group.last_time))
    if group.worst is group.first:
        return f"{group.count} times, the last at {last}"
    return f"the worst of {group.count} times, from {first} to {last}"


def _advice(finding: FindingRecord, style: Style) -> Iterator[str]:
    for label, text in (("effect", finding.consequence), ("fix", finding.fix)):
        yield from (style("dim", line) for line in style.wrapped(text, f"  {label}: "))
