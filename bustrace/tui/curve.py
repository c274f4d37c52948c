"""The gamma curve at the cursor."""

from functools import lru_cache

from bustrace.analysis.check.requirements import at_fault, bounds, load_requirements
from bustrace.tui.canvas import AXIS_WIDTH, Canvas
from bustrace.tui.panel import NO_CHIP, Page, Panel, remark
from bustrace.tui.spans import Line, length
from bustrace.tui_model import places
from bustrace.tui_model.browser import Browser

_MARKS = {
    "output": ("●", "accent"),
    "on target": ("◉", "good"),
    "pending": ("*", "pending"),
    "target": ("○", "warning"),
    "other bank": ("◇", "mark"),
    "curve-order": ("✖", "error"),
    "output-limit": ("!", "error"),
    "limit": ("═", "warning"),
}
_requirements = lru_cache(1)(load_requirements)


class CurvePanel(Panel):
    def page(self, browser: Browser, width: int, height: int) -> Page:
        if not (now := browser.now):
            return remark("Gamma curve", NO_CHIP)
        state, canvas = now.state, Canvas(width, height - 1)
        names = [channel.name for channel in state.chip.part.channels]
        xs = [int((it + 0.5) * canvas.width / len(names)) for it in range(len(names))]
        expected = places.expected(browser.index.expectations, now)
        requirements = _requirements(browser.index.session)
        faults = at_fault(requirements, state)
        labels: Line = [(" " * AXIS_WIDTH, "")]
        used = set()
        for channel, (name, x) in enumerate(zip(names, xs, strict=True)):
            code, before = state.outputs[channel].code, state.outputs[channel - 1].code
            if channel and name.startswith("OUT") and code is not None and before is not None:
                dots = range(2 * xs[channel - 1], 2 * x + 1)
                for step, dot in enumerate(dots):
                    level = before + (code - before) * step / max(len(dots) - 1, 1)
                    canvas.stroke(dot, level, level)
            registers = [bank[channel].code for bank in state.registers]
            wanted = expected.get(channel)
            is_met = wanted and code is not None and round(wanted.code) == code
            points = {
                faults.get(channel, "on target" if is_met else "output"): code,
                "pending": registers[state.active_bank] if state.is_pending(channel) else None,
                "target": wanted.code if wanted and not is_met else None,
                "other bank": registers[1 - state.active_bank] if len(registers) > 1 else None,
            }
            limits = [("limit", it) for it in bounds(requirements, state.chip, channel)]
            for series, point in (*points.items(), *limits):
                if point is not None:
                    canvas.mark(x, point, _MARKS[series])
                    used.add(series)
            label = name.removeprefix("OUT").replace("VCOM", "V") + "?" * (code is None)
            if canvas.width < 3 * len(names) and channel % 2 != browser.channel % 2:
                continue
            role = "title" if channel == browser.channel else "dim"
            labels += [(" " * (AXIS_WIDTH + x - length(labels)), ""), (label, role)]
        legend: Line = []
        for series, mark in _MARKS.items():
            legend += [(" " * bool(legend), ""), mark, (f" {series}", "dim")] * (series in used)
        unknown = sum(value.code is None for value in state.outputs)
        aside = [(f"? {unknown} unknown", "warning")] if unknown else []
        if expected and not unknown:
            aside = [
                (f"table is for {places.due(expected.values(), browser.index.timebase)}", "dim")
            ]
        body = [*canvas.lines(state.chip, xs[browser.channel]), labels]
        return Page([("Gamma curve", "title")], body, aside, legend)

    def clicked(self, browser: Browser, x: int, y: int, twice: bool) -> None:
        width = self.area.width - 4 - AXIS_WIDTH
        if browser.chip and 0 <= x - AXIS_WIDTH < width:
            browser.channel = (x - AXIS_WIDTH) * len(browser.chip.part.channels) // width
