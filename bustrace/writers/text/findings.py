"""A check's findings, the gravest first. A fault that repeats is one entry: its worst case."""

from collections import Counter
from collections.abc import Iterable, Iterator

from bustrace.analysis.check.repeats import Group
from bustrace.analysis.check.report import Report
from bustrace.buf.records import FindingRecord
from bustrace.bus import Severity, time_text
from bustrace.writers.text.style import Style
from bustrace.writers.text.verbosity import Verbosity

#: Without -v, a rule shows so many entries if they fail the check, and if they do not.
_MOST_FAILING, _MOST_OTHERS = 24, 1


def finding_lines(report: Report, style: Style, verbosity: Verbosity) -> Iterator[str]:
    failing = {it.severity for it in report.failures}
    entries: Counter[tuple[str, str]] = Counter()
    folded: Counter[tuple[str, str]] = Counter()
    shown = []
    for group in sorted(report.groups, key=lambda it: -Severity[it.first.severity.upper()]):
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
    yield from group_lines(shown, report, style)
    if folded:
        yield ""
        more = (f"{count} more {severity}[{rule}]" for (severity, rule), count in folded.items())
        yield from style.wrapped(f"{', '.join(more)} (-v lists them)", "and ")


def group_lines(groups: Iterable[Group], report: Report, style: Style) -> Iterator[str]:
    """Neighbours under one rule share their advice, and at one instant also their heading."""
    previous, heading = None, ""
    for group in groups:
        worst = group.worst
        if previous and (previous.rule, previous.fix) != (worst.rule, worst.fix):
            yield from (*_advice(previous, style), "")
            heading = ""
        above, heading = heading, _heading(worst, report, style)
        if heading != above or group.count > 1:
            yield heading
        yield from style.wrapped(worst.message, "  ")
        if group.count > 1:
            yield from style.wrapped(_repeats(group, report), "  ")
        longest = group.longest or group.first
        if (longest.duration or 0) > (worst.duration or 0):
            text = f"the longest, {_when(longest, report)}: {longest.message}"
            yield from style.wrapped(text, "  ")
        previous = worst
    if previous:
        yield from _advice(previous, style)


def _when(finding: FindingRecord, report: Report) -> str:
    time = f"at {time_text(finding.time, report.has_time_base)}"
    return f"{time} in boot {finding.boot}" if finding.boot and report.boots > 1 else time


def _heading(finding: FindingRecord, report: Report, style: Style) -> str:
    label = f"{finding.severity}[{finding.rule}]"
    place = _when(finding, report)
    place += "" if finding.address is None else f", 0x{finding.address:02X}"
    place += f": {finding.command}" if finding.command else ""
    text = "\n".join(style.wrapped(f"{label} {place}", "", "    "))
    return style(finding.severity, label) + text.removeprefix(label)


def _repeats(group: Group, report: Report) -> str:
    first, last = (
        time_text(it, report.has_time_base) for it in (group.first.time, group.last_time)
    )
    times = f"{group.count} times"
    if len(group.boots) > 1:
        times += f" in {len(group.boots)} of {report.boots} boots"
    if group.worst is group.first:
        return f"{times}, the last at {last}"
    return f"the worst of {times}, from {first} to {last}"


def _advice(finding: FindingRecord, style: Style) -> Iterator[str]:
    for label, text in (("effect", finding.consequence), ("fix", finding.fix)):
        yield from (style("dim", line) for line in style.wrapped(text, f"  {label}: "))
