"""The captured lines around the selected row."""

import numpy as np

from bustrace.bus import Message
from bustrace.edges import HIGH, LOW, RELEASED, Times
from bustrace.tui.panel import Page, Panel, remark
from bustrace.tui.spans import Line, fit, merged, spread
from bustrace.tui_model.browser import Browser
from bustrace.tui_model.rows import ACK_MARKS
from bustrace.tui_model.waves import Trace

_LABEL_WIDTH = 9
_BUS_LINES = 2
#: The levels before and after a column pick a bus line's upper and lower character, and a pin's.
_SHAPES = {(LOW, LOW): " ─▁", (HIGH, HIGH): "─ ▔", (LOW, HIGH): "┌┘/", (HIGH, LOW): "┐└\\"}
_CROWDED, _UNKNOWN = "╥╨▒", "···"


def height_needed(wires: int) -> int:
    return wires + _BUS_LINES + 4 if wires else 3


class WaveformPanel(Panel):
    def page(self, browser: Browser, width: int, height: int) -> Page:
        index, waves = browser.index, browser.index.waves
        if not waves.wires:
            return remark(
                "Waveform", "There is none: this file is a decoded export, without edges."
            )
        start, end = browser.window()
        columns = max(width - _LABEL_WIDTH, 1)
        bounds = int(start) + np.linspace(0, end - start, columns + 1).astype(np.int64)
        body: list[Line] = []
        drawn = ""
        for number, wire in enumerate(waves.wires):
            is_bus = number < _BUS_LINES
            shapes = _shapes(waves.trace(wire, bounds), is_bus)
            role = ("accent", "good")[number] if is_bus else "mark"
            for part in (0, 1) if is_bus else (2,):
                label = fit([("" if part == 1 else wire.role, "bold")], _LABEL_WIDTH)
                text = "".join(shape[part] for shape in shapes)
                body.append([*label, (text, role)])
                drawn += text
        detail, indent = browser.detail, (" " * _LABEL_WIDTH, "")
        message = detail.message if detail else None
        notes = (
            _bytes(message, bounds) if message else _instant(index.times[browser.cursor], bounds)
        )
        body.insert(2 * _BUS_LINES, [indent, *merged(notes)])
        left, right = ([(index.timebase.format_time(int(it)), "dim")] for it in bounds[[0, -1]])
        body.append(spread([indent, *left], right, width))
        legend = [("+ -", "title"), (" zoom  ", "dim"), (", .", "title"), (" pan", "dim")]
        if any(it in drawn for it in _CROWDED):
            legend.append(("  ╥ several edges", "dim"))
        if _UNKNOWN[0] in drawn:
            legend.append(("  · unknown", "dim"))
        names = "  ".join(f"{wire.role} is {wire.channel}" for wire in waves.wires)
        aside = [(f"{index.timebase.format_interval(end - start)} across", "dim")]
        return Page([("Waveform ", "title"), (f" {names}", "dim")], body, aside, legend)

    def wheeled(self, browser: Browser, direction: int) -> None:
        browser.zoom(-direction)


def _shapes(trace: Trace, pulled_up: bool) -> list[str]:
    levels = [HIGH if pulled_up and it == RELEASED else it for it in trace.levels.tolist()]
    return [
        _CROWDED if edges > 1 else _SHAPES.get((before, after), _UNKNOWN)
        for before, after, edges in zip(levels, levels[1:], trace.edges.tolist(), strict=False)
    ]


def _bytes(message: Message, bounds: Times) -> Line:
    """Each byte under its eight clocks, where it has room."""
    cells: Line = [(" ", "")] * (len(bounds) - 1)
    firsts, lasts = (
        (np.searchsorted(bounds, it) - 1).tolist() for it in (message.first_bits, message.last_bits)
    )
    for byte, ack, first, last in zip(message.wire, message.acks, firsts, lasts, strict=True):
        # A byte that runs off the screen has no corner there.
        left, right = "╰" if first >= 0 else "─", "╯" if last < len(cells) else "─"
        first, last = max(first, 0), min(last, len(cells) - 1)
        text, room = f"{byte:02X}{ACK_MARKS[ack]}", last - first + 1
        if room >= len(text):
            text = (
                left + f" {text} ".center(room - 2, "─") + right if room >= 7 else text.center(room)
            )
            role = "" if ack else "warning"
            cells[first : last + 1] = [(it, "frame" if it in "╰─╯" else role) for it in text]
    return cells


def _instant(time: int, bounds: Times) -> Line:
    column = int(np.searchsorted(bounds, time)) - 1
    return [("▲" if x == column else " ", "changed") for x in range(len(bounds) - 1)]
