"""`bustrace check`: the findings, what was not checked or left out, and last the verdict."""

from collections import Counter
from collections.abc import Iterator, Sequence

from bustrace.analysis.check.repeats import tally
from bustrace.analysis.check.report import Report
from bustrace.buf.rules import RULES
from bustrace.bus import Severity, time_text
from bustrace.common.errors import printable
from bustrace.common.units import counted
from bustrace.writers.text.findings import finding_lines
from bustrace.writers.text.style import Style
from bustrace.writers.text.verbosity import Verbosity

#: The last lines fit a terminal of this width, if the name of the file leaves room.
_NARROW = 80
_ROLES = {"FAILED": "error", "INCOMPLETE": "error", "UNREADABLE": "error", "PASSED": "good"}


def report_lines(
    report: Report, style: Style, verbosity: Verbosity = Verbosity.VERBOSE, is_alone: bool = True
) -> Iterator[str]:
    """Unless the report `is_alone`, `total_lines` names the rules that were not checked."""
    if findings := list(finding_lines(report, style, verbosity)):
        yield from (*findings, "")
    if verbosity is Verbosity.VERBOSE:
        for reason, rules in report.not_checked_by_reason.items():
            yield from style.wrapped(f"{', '.join(rules)} ({reason})", "not checked: ")
        yield from style.wrapped("; ".join(report.checks), "checked: ")
        changes = (f"{rule}={severity}" for rule, severity in report.severity.items())
        yield from style.wrapped(", ".join(changes), "severity: ")
    if verbosity is Verbosity.NORMAL and is_alone:
        yield from _not_checked([report])
    if verbosity is not Verbosity.QUIET:
        yield from style.wrapped("; ".join(_left_out(report)), "left out: ")
    yield _verdict_line(report, style)


def total_lines(reports: Sequence[Report], style: Style, verbosity: Verbosity) -> Iterator[str]:
    """`2 files: 1 failed, 1 passed`"""
    if verbosity is Verbosity.NORMAL:
        yield from _not_checked(reports)
    counts = Counter(map(_verdict, reports))
    totals = (
        style(role, f"{counts[it]} {it.lower()}") for it, role in _ROLES.items() if counts[it]
    )
    yield f"{counted(len(reports), 'file')}: {', '.join(totals)}"


def _not_checked(reports: Sequence[Report]) -> Iterator[str]:
    """One line names as many of the rules as fit."""
    counts = Counter(rule for report in reports for rule in report.not_checked)
    where = "" if set(counts.values()) == {len(reports)} else " in some files"
    for named in range(len(counts), 0, -1):
        more = f" and {len(counts) - named} more" if named < len(counts) else ""
        line = f"not checked{where}: {', '.join(list(counts)[:named])}{more} (-v says why)"
        if len(line) <= _NARROW or named == 1:
            yield line
            return


def _left_out(report: Report) -> Iterator[str]:
    start, end = (it if it is None else time_text(it, report.has_time_base) for it in report.window)
    if start:
        count = report.findings_left_out
        yield f"before {start}" + (f" ({counted(count, 'finding')})" if count else "")
    if end:
        yield f"after {end}"
    if report.ignored:
        count = report.findings_ignored
        found = f" ({counted(count, 'finding')})" if count else ""
        yield f"ignored {', '.join(report.ignored)}{found}"
    for rule, severity in report.severity.items():
        if Severity[severity.upper()] < RULES[rule].severity:
            yield f"{rule} lowered to a {severity}"
    for it in report.compared:
        if it.compared < it.total:
            yield f"{it.total - it.compared} of {counted(it.total, it.noun)}, not in the table"
    if report.messages_left_out:
        yield f"{counted(report.messages_left_out, 'message')} to other chips"
    if report.lines_left_out:
        yield f"{counted(report.lines_left_out, 'line')} without the tag"


def _verdict(report: Report) -> str:
    if report.error:
        return "INCOMPLETE" if report.chips else "UNREADABLE"
    return "PASSED" if report.passed else "FAILED"


def _verdict_line(report: Report, style: Style) -> str:
    """A line that is too long loses its count of commands, and then its milder findings."""
    verdict, name = _verdict(report), printable(report.file)
    if not (report.chips or report.findings):
        return f"{style(_ROLES[verdict], verdict)} {name}"
    found = tally(report.groups)
    extent = counted(report.commands, "command")
    if report.boots > 1:
        extent += f" and {report.boots} boots"
    counts = f"{found} in {extent}", found, found.partition(",")[0]
    remarks = "".join(f"; {printable(it)}" for it in _remarks(report))
    forms = [f" {name}: {', '.join([*report.chips, it])}{remarks}" for it in counts]
    fitting = (it for it in forms if len(verdict + it) <= _NARROW)
    return style(_ROLES[verdict], verdict) + next(fitting, forms[0])


def _remarks(report: Report) -> Iterator[str]:
    """The remarks change what the verdict means, so its line has them whatever its length."""
    if report.is_eeprom_image:
        yield "read as an EEPROM image"
    if report.program_failure:
        yield report.program_failure
    if report.unused_config:
        yield f"{report.unused_config} NOT used, give --config"
