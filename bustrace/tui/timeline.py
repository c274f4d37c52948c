"""The list of commands, pin changes and findings."""

import numpy as np

from bustrace.analysis.search.row import OTHER
from bustrace.bus import Severity
from bustrace.tui.palette import SEVERITY_MARKS
from bustrace.tui.panel import Page, Panel
from bustrace.tui.spans import Line, length, spread, under
from bustrace.tui_model.browser import Browser

_MARGIN = 2
_KIND_ROLES = {"pin": "mark", "otp-write": "pending", "done": "dim", OTHER: "dim"}


class TimelinePanel(Panel):
    top = 0

    def page(self, browser: Browser, width: int, height: int) -> Page:
        total, position = len(browser.shown), browser.position
        margin = min(_MARGIN, (height - 1) // 2)
        self.top = min(max(self.top, position + margin + 1 - height), position - margin)
        self.top = max(min(self.top, total - height), 0)
        body = [
            [*self._row(browser, at, width - 2), (" ", ""), gutter]
            for at, gutter in zip(
                range(self.top, total), self._gutter(browser, height), strict=False
            )
        ]
        legend: Line = []
        if browser.filter.text:
            legend += [("filter ", "dim"), (f"{browser.filter.text}  ", "pending")]
        if browser.search.text:
            legend += [("search ", "dim"), (f"{browser.search.text}  ", "accent")]
        if legend:
            legend += [("esc clears", "dim")]
        if not browser.shows_others:
            legend += [(("  " if legend else "") + "other traffic hidden", "pending")]
        hidden = f" ({browser.count - total:,} hidden)" if total < browser.count else ""
        title = [("Timeline", "title")]
        if browser.index.boots > 1 and browser.detail and browser.detail.boot:
            title.append((f" in boot {browser.detail.boot}", "dim"))
        return Page(
            title,
            body or [[("No row is shown. Esc clears the filter; o shows other traffic.", "dim")]],
            [(f"{min(position + 1, total):,} of {total:,}{hidden}", "dim")],
            legend,
        )

    def _row(self, browser: Browser, at: int, width: int) -> Line:
        index, number = browser.index, int(browser.shown[at])
        row, timebase = index[number], index.timebase
        gap = index.times[number] - index.times[browser.shown[at - 1]]
        delta = f"+{timebase.format_interval(gap)}".removesuffix(" samples") if at else ""
        time_width = max(len(timebase.format_time(it)) for it in (index.times[0], index.end))
        is_match = browser.search.text and browser.search.matches(row)
        line = [
            ("▶" if number == browser.cursor else " ", "accent"),
            ("◆" if number == browser.mark else "/" if is_match else " ", "mark"),
            (timebase.format_time(index.times[number]).rjust(time_width), ""),
            (f" {delta:>9}  ", "dim"),
        ]
        if len(index.chips) > 1:
            address = f"0x{row.chip.address:02X} " if row.chip else " " * 5
            line.append((address, "accent" if row.chip == browser.chip else "dim"))
        if row.kind != "finding":
            line.append((f"{row.kind} ", _KIND_ROLES.get(row.kind, "bold")))
        line.append((row.summary, "dim" if row.kind in ("done", OTHER) else ""))
        right: Line = []
        if row.rule:
            severity = Severity(row.severity).label
            right.append((f" {SEVERITY_MARKS[severity]} {row.rule}", severity))
        moved = row.effect_kind.gives_new_codes
        effect = [(f" {row.effect} ", "good" if moved else "dim")] if row.effect else []
        if length(line + effect + right) <= width or (moved and not right):
            right = effect + right if right else [(text.rstrip(), role) for text, role in effect]
        line = spread(line, right, width)
        return under("cursor", line) if number == browser.cursor else line

    def _gutter(self, browser: Browser, height: int) -> Line:
        """A scroll bar that also shows where the findings are."""
        total, index = len(browser.shown), browser.index
        if total <= height:
            return [(" ", "")] * height
        starts = np.arange(height + 1) * total // height
        # The slice is a copy, since an array cannot grow while NumPy looks at it.
        severities = np.array(index.severities[:])[browser.shown]
        cells = []
        for y, worst in enumerate(np.maximum.reduceat(severities, starts[:-1]).tolist()):
            in_view = starts[y] < self.top + height and starts[y + 1] > self.top
            role = Severity(worst).label if worst else "dim" if in_view else "frame"
            cells.append(("█" if in_view else "▪" if worst else "│", role))
        return cells

    def clicked(self, browser: Browser, x: int, y: int, twice: bool) -> None:
        total, height = len(browser.shown), self.area.height - 2
        on_gutter = x >= self.area.width - 5 and total > height
        browser.move((y * total // height if on_gutter else self.top + y) - browser.position)

    def wheeled(self, browser: Browser, direction: int) -> None:
        browser.move(direction)
