"""The selected row in detail: its findings explained, its bytes, and their bit fields."""

from collections.abc import Iterator

from bustrace.buf import fields
from bustrace.buf.parts import Part
from bustrace.buf.rules import RULES, severity_of
from bustrace.bus import Ending, Finding, Message
from bustrace.tui.palette import SEVERITY_MARKS
from bustrace.tui.panel import Page, Panel
from bustrace.tui.spans import Line, flow, wrap
from bustrace.tui_model.browser import Browser
from bustrace.tui_model.rows import ACK_MARKS

_ENDINGS = {
    Ending.STOP: "STOP",
    Ending.RESTART: "repeated START",
    Ending.CUT: "cut off",
    Ending.UNRECORDED: "(end not recorded)",
}
#: No part takes this many bytes, and with more the panel would be slow to draw.
_MOST_BYTES = 512


class CommandPanel(Panel):
    _row = 0

    def page(self, browser: Browser, width: int, height: int) -> Page:
        if self._row != browser.cursor:
            self._row, self.scrolled = browser.cursor, 0
        row, detail, timebase = browser.index[self._row], browser.detail, browser.index.timebase
        assert detail
        command, message, findings, _ = detail
        part = row.chip.part if row.chip else None
        sections = [list(_explained(finding, part, width)) for finding in findings]
        if message:
            sections.insert(0, _bytes(message, width))
        if message and command:
            groups = fields.groups(row.chip, command)[: _MOST_BYTES // 2]
            sections.append([line for group in groups for line in _group(group, message, width)])
        if not sections:
            sections.append(wrap(("", ""), f"{row.summary}: {row.effect or 'no move'}", "", width))
        title = [(row.kind, "title"), ("" if row.kind == "finding" else f" {row.summary}", "")]
        start, end = browser.index.times[self._row], browser.index.ends[self._row]
        lasts = f" for {timebase.format_interval(end - start)}" if end > start else ""
        return Page(
            title,
            [line for section in sections for line in ([], *section)][1:],
            [(timebase.format_time(start) + lasts, "dim")],
            [("+ ACK  - NACK  ? not seen", "dim")] if message else [],
        )


def _byte(message: Message, at: int) -> Line:
    ack = message.acks[at]
    return [(f"{message.wire[at]:02X}", ""), (ACK_MARKS[ack], "dim" if ack else "warning")]


def _bytes(message: Message, width: int) -> list[Line]:
    items = [[("START", "dim")]]
    items += [_byte(message, at) for at in range(min(len(message.wire), _MOST_BYTES))]
    if len(message.wire) > _MOST_BYTES:
        items.append([(f"and {len(message.wire) - _MOST_BYTES} more bytes", "warning")])
    if 0 < message.stray_bits < 8:
        items.append([(f"{message.stray_bits} loose bits", "warning")])
    mode = " (Hs mode)" if message.high_speed else ""
    items.append([(_ENDINGS[message.ending] + mode, "dim")])
    return flow(items, width, gap=1)


def _group(group: fields.FieldGroup, message: Message, width: int) -> list[Line]:
    offsets = range(group.offset, group.offset + len(group.data))
    label = [span for at in offsets for span in (*_byte(message, at), (" ", ""))]
    label.append((" " * (8 - 4 * len(offsets)) + group.meaning.ljust(25), "bold"))
    bits = [
        [(f"{field.name} ", "dim"), (f"{field.value:0{field.width}b}", "accent")]
        for field in group.fields
    ]
    first, *rest = flow([label, *bits], width, gap=2)
    return [first, *([(" " * 8, ""), *line] for line in rest)]


def _explained(finding: Finding, part: Part | None, width: int) -> Iterator[Line]:
    rule = RULES[finding.rule]
    severity = severity_of(finding).label
    yield [(f"{SEVERITY_MARKS[severity]} {severity}[{rule.id}]", severity)]
    yield from wrap(("  ", ""), finding.message, "", width)
    for label, text in (
        ("why", rule.consequence),
        ("fix", finding.fix or rule.fix_for(part)),
        ("see", rule.source),
    ):
        yield from wrap((f"  {label}  ", "accent"), text, "dim", width)
