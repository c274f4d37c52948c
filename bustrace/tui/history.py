"""The selected value over the whole capture."""

from functools import lru_cache

import numpy as np

from bustrace.buf import describe
from bustrace.buf.parts import CODES
from bustrace.edges import Times
from bustrace.tui.canvas import AXIS_WIDTH, Canvas
from bustrace.tui.panel import FRAME_WIDTH, NO_CHIP, Page, Panel, remark
from bustrace.tui.spans import merged, spread
from bustrace.tui_model import places
from bustrace.tui_model.browser import Browser
from bustrace.tui_model.history import Track

#: The scale fits the values, with this many codes to spare.
_HEADROOM = 8


@lru_cache(1)
def _plot(
    track: Track, rows_read: int, bounds: tuple[int, ...], width: int, height: int
) -> tuple[Canvas, list[bool]]:
    """The line, and the columns where it is unknown. Neither depends on the cursor."""
    lowest, highest, has_unknown = track.envelope(np.array(bounds))
    known = np.flatnonzero(lowest <= highest)
    scale = (lowest.min() - _HEADROOM, highest.max() + _HEADROOM) if len(known) else (0, CODES)
    canvas = Canvas(width, height - 2, max(int(scale[0]), 0), min(int(scale[1]), CODES))
    for dot in known.tolist():
        canvas.stroke(dot, int(lowest[dot]), int(highest[dot]))
    return canvas, (has_unknown[::2] | has_unknown[1::2]).tolist()


class HistoryPanel(Panel):
    def _bounds(self, browser: Browser) -> Times:
        """One slice of time for each dot across, starting a little before the first row."""
        first, end = browser.index.times[0], browser.index.end
        dots = 2 * max(self.area.width - FRAME_WIDTH - AXIS_WIDTH, 1)
        start = first - (end - first) // 50 - 1
        start = max(start, 0) if first > 0 else start
        return start + np.linspace(0, end - start, dots + 1).astype(np.int64)

    def page(self, browser: Browser, width: int, height: int) -> Page:
        if not (now := browser.now):
            return remark("History", NO_CHIP)
        chip, place, index = now.state.chip, browser.place, browser.index
        bounds = self._bounds(browser)
        plot, unknown = _plot(
            index.tracks[chip][place], browser.count, tuple(bounds.tolist()), width, height
        )
        canvas = plot.unmarked()
        cursor = min(max(int(np.searchsorted(bounds, now.time)) - 1, 0) // 2, canvas.width - 1)
        if (code := now.held[place].code) is not None:
            canvas.mark(cursor, code, ("●", "changed"))
        axis = [("?", "warning") if it else ("─", "frame") for it in unknown]
        axis[cursor] = "▲", "changed"
        start, end = ([(index.timebase.format_time(int(it)), "dim")] for it in bounds[[0, -1]])
        body = [
            *canvas.lines(chip, cursor),
            [("└".rjust(AXIS_WIDTH), "frame"), *merged(axis)],
            spread([(" " * AXIS_WIDTH, ""), *start], end, width),
        ]
        title = [(places.place_name(chip, place), "title"), (" over time", "dim")]
        legend = [("?", "warning"), (" unknown", "dim")] if any(unknown) else []
        return Page(title, body, [(describe.code_text(chip, code), "")], legend)

    def clicked(self, browser: Browser, x: int, y: int, twice: bool) -> None:
        times = self._bounds(browser)[2::2]
        if 0 <= x - AXIS_WIDTH < len(times):
            browser.go_to_time(max(int(times[x - AXIS_WIDTH]), browser.index.times[0]))
