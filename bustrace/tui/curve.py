"""The gamma curve at the cursor."""

from collections.abc import Iterator

from bustrace.analysis.check.expectations import Expectation
from bustrace.analysis.check.requirements import Requirement, at_fault, bounds
from bustrace.buf.state import State
from bustrace.tui.canvas import AXIS_WIDTH, Canvas
from bustrace.tui.panel import FRAME_WIDTH, NO_CHIP, Page, Panel, remark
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


class CurvePanel(Panel):
    def page(self, browser: Browser, width: int, height: int) -> Page:
        if not (now := browser.now):
            return remark("Gamma curve", NO_CHIP)
        state, canvas = now.state, Canvas(width, height - 1)
        count = len(state.outputs)
        xs = [int((it + 0.5) * canvas.width / count) for it in range(count)]
        expected = places.expected(browser.index.expectations, now)
        _join_outputs(canvas, state, xs)
        used = set()
        for channel, series, code in _points(state, expected, browser.index.requirements):
            if code is not None:
                canvas.mark(xs[channel], code, _MARKS[series])
                used.add(series)
        legend: Line = []
        for series, mark in _MARKS.items():
            if series in used:
                legend += [(" " if legend else "", ""), mark, (f" {series}", "dim")]
        labels = _labels(state, xs, browser.channel, is_crowded=canvas.width < 3 * count)
        unknown = sum(value.code is None for value in state.outputs)
        aside = [(f"? {unknown} unknown", "warning")] if unknown else []
        if expected and not unknown:
            aside = [
                (f"table is for {places.due(expected.values(), browser.index.timebase)}", "dim")
            ]
        body = [*canvas.lines(state.chip, xs[browser.channel]), labels]
        return Page([("Gamma curve", "title")], body, aside, legend)

    def clicked(self, browser: Browser, x: int, y: int, twice: bool) -> None:
        width = self.area.width - FRAME_WIDTH - AXIS_WIDTH
        if browser.chip and 0 <= x - AXIS_WIDTH < width:
            browser.channel = (x - AXIS_WIDTH) * len(browser.chip.part.channels) // width


def _join_outputs(canvas: Canvas, state: State, xs: list[int]) -> None:
    for channel in range(1, len(xs)):
        before, code = state.outputs[channel - 1].code, state.outputs[channel].code
        is_gamma = state.chip.part.channels[channel].name.startswith("OUT")
        if is_gamma and code is not None and before is not None:
            dots = range(2 * xs[channel - 1], 2 * xs[channel] + 1)
            for step, dot in enumerate(dots):
                level = before + (code - before) * step / max(len(dots) - 1, 1)
                canvas.stroke(dot, level, level)


def _points(
    state: State, expected: dict[int, Expectation], requirements: list[Requirement]
) -> Iterator[tuple[int, str, float | None]]:
    """Each mark's channel, series and code. An unknown code is None."""
    faults = at_fault(requirements, state)
    for channel, output in enumerate(state.outputs):
        registers = [bank[channel].code for bank in state.registers]
        wanted = expected.get(channel)
        is_met = wanted and _is_on_target(wanted, state)
        yield channel, faults.get(channel, "on target" if is_met else "output"), output.code
        if state.is_pending(channel):
            yield channel, "pending", registers[state.active_bank]
        if wanted and not is_met:
            yield channel, "target", wanted.code
        if len(registers) > 1:
            yield channel, "other bank", registers[1 - state.active_bank]
        for bound in bounds(requirements, state.chip, channel):
            yield channel, "limit", bound


def _is_on_target(wanted: Expectation, state: State) -> bool:
    """An entry for a register says nothing of the output until the register is put out."""
    is_put_out = state[wanted.place(state)].code == state.outputs[wanted.channel].code
    return is_put_out and not wanted.mismatch(state)


def _labels(state: State, xs: list[int], selected: int, is_crowded: bool) -> Line:
    """In a crowded plot, only every other channel is named."""
    labels: Line = [(" " * AXIS_WIDTH, "")]
    for channel in range(selected % 2, len(xs), 2) if is_crowded else range(len(xs)):
        label = state.chip.part.channels[channel].name.removeprefix("OUT").replace("VCOM", "V")
        if state.outputs[channel].code is None:
            label += "?"
        gap = " " * (AXIS_WIDTH + xs[channel] - length(labels))
        labels += [(gap, ""), (label, "title" if channel == selected else "dim")]
    return labels
