"""`bustrace diff`"""

from collections.abc import Iterator

from bustrace.analysis.diff import Diff, Divergence, StateDifference
from bustrace.bus import time_text
from bustrace.common.errors import printable
from bustrace.common.units import counted
from bustrace.writers.text.style import TIME_WIDTH, Style, columns

_SHOWN_DIVERGENCES = 5
_SHOWN_LINES = 6
_SHOWN_DETAILS = 24


def diff_lines(diff: Diff, has_time_base: tuple[bool, bool], style: Style) -> Iterator[str]:
    yield style("removed", f"- {printable(diff.a)}: {counted(diff.commands[0], 'command')}")
    yield style("good", f"+ {printable(diff.b)}: {counted(diff.commands[1], 'command')}")
    for it in diff.not_compared:
        yield f"not compared: {it.rule}, {it.a} in the first capture and {it.b} in the second"
    if diff.same:
        yield "the commands, the final state and the findings are the same"
        return
    if diff.error:
        yield style("error", "INCOMPLETE") + ": only what can be read is compared"
    if diff.alignment_cut_at:
        a, b = (index + 1 for index in diff.alignment_cut_at)
        yield from style.wrapped(
            f"the captures differ so often that from command {a} of the first and {b} of the "
            "second on, some commands that match may be listed as different",
            "alignment cut short: ",
        )
    for number, divergence in enumerate(diff.divergences[:_SHOWN_DIVERGENCES]):
        index = (divergence.a or divergence.b)[0].index
        yield ""
        yield style("bold", f"{'then' if number else 'first divergence'}, at command {index + 1}")
        yield from _divergence(divergence, has_time_base, style)
    if (hidden := len(diff.divergences) - _SHOWN_DIVERGENCES) > 0:
        yield f"and {counted(hidden, 'more divergence')}; --format json lists them all"
    if not diff.divergences:
        yield from ("", style("bold", "commands: the same"))
    state = [
        [
            f"0x{it.address:02X}",
            it.channel,
            it.store + ("" if it.bank is None else f", bank {it.bank}"),
            *_change(it.a, it.b),
            *_volts(it),
        ]
        for it in diff.state
    ]
    findings = [
        ["bus" if it.address is None else f"0x{it.address:02X}", it.rule, "", *_change(it.a, it.b)]
        for it in diff.findings
    ]
    for title, rows, alignments in (
        ("final state", state, "<<<><>><>>"),
        ("findings", findings, "<<<><>"),
    ):
        yield from ("", style("bold", title if rows else f"{title}: the same"))
        yield from (f"  {'  '.join(cells)}".rstrip() for cells in columns(rows, alignments))


def _change(a: int | None, b: int | None) -> list[str]:
    return ["?" if a is None else str(a), "->", "?" if b is None else str(b)]


def _volts(it: StateDifference) -> list[str]:
    """Each side's volts and their difference, as far as the codes and the supplies are known."""
    a, b = it.a_volts, it.b_volts
    if a is None and b is None:
        return ["", "", "", ""]
    old, new = ("?" if volts is None else f"{volts:.3f} V" for volts in (a, b))
    return [f"  {old}", "->", new, "" if a is None or b is None else f"({b - a:+.3f} V)"]


def _divergence(divergence: Divergence, timed: tuple[bool, bool], style: Style) -> Iterator[str]:
    sides = (("-", "removed", divergence.a, timed[0]), ("+", "good", divergence.b, timed[1]))
    for sign, role, lines, has_time_base in sides:
        for line in lines[:_SHOWN_LINES]:
            chip = "bus " if line.address is None else f"0x{line.address:02X}"
            time = time_text(line.time, has_time_base)
            yield style(role, f"{sign} {time:>{TIME_WIDTH}}  {chip}  {line.text}")
        if len(lines) > _SHOWN_LINES:
            yield style(role, f"{sign} and {len(lines) - _SHOWN_LINES} more")
    for detail in divergence.details[:_SHOWN_DETAILS]:
        yield from style.wrapped(detail, "    ")
    if (hidden := len(divergence.details) - _SHOWN_DETAILS) > 0:
        yield f"    and {hidden} more"
