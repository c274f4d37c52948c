"""The header, the status line and the footer."""

from pathlib import PurePath

from bustrace.buf.rules import severity_of
from bustrace.common.units import counted
from bustrace.tui.keys import FOOTER
from bustrace.tui.layout import VIEWS
from bustrace.tui.mark import distance
from bustrace.tui.palette import SEVERITY_MARKS
from bustrace.tui.spans import Line, fit, length, spread, under
from bustrace.tui_model.browser import Browser
from bustrace.tui_model.loader import Loader

_BAR_WIDTH = 14


def header(loader: Loader, width: int) -> Line:
    right: Line = []
    index = loader.index
    tally = {} if index is None else {it.label: count for it, count in index.findings.items()}
    for severity, mark in SEVERITY_MARKS.items():
        if count := tally.get(severity):
            text = f"{count:,}" if loader.is_running else counted(count, severity)
            right.append((f" {mark} {text} ", severity))
    if loader.is_running:
        share = loader.capture.progress
        done = round(share * _BAR_WIDTH)
        right += [(" " + "━" * done, "accent"), ("─" * (_BAR_WIDTH - done), "dim")]
        right += [(f" {share:4.0%} ", ""), ("x", "title"), (" stops ", "dim")]
    elif loader.shortfall:
        right.append((" INCOMPLETE ", "error chosen"))
    elif not right:
        right.append((" no findings ", "good"))
    if index is not None and index.report and (count := len(index.report.not_checked)):
        right.append((f" {count} not checked ", "dim"))
    name = loader.capture.name
    if len(name) + length(right) + 12 > width:
        name = PurePath(name).name
    return under("bar", spread([(" bustrace ", "title chosen"), (f" {name}", "")], right, width))


def status(
    loader: Loader, browser: Browser | None, notice: str, view: str, explained: bool, width: int
) -> Line:
    """The most pressing thing to say, or else the views. If `explained`, a panel shows findings."""
    detail = browser.detail if browser else None
    notes = counted(len(browser.index.session.all_notes()) if browser else 0, "assumption")
    right = [(" a", "title"), (f" {notes} ", "dim")]
    if notice:
        return fit([(f" {notice}", "pending")], width)
    if browser and browser.mark is not None:
        left = [(f" ◆ from the mark: {distance(browser, browser.mark)}  ", "mark")]
        left += [(str(VIEWS.index("mark") + 1), "title"), (" lists them", "dim")]
    elif detail and detail.findings and not explained:
        severity = severity_of(detail.findings[0]).label
        left = [(f" {SEVERITY_MARKS[severity]} {detail.findings[0].message}", severity)]
        right = [(" 2", "title"), (" more ", "dim"), *right]
    else:
        left = []
        for number, name in enumerate(VIEWS[:-1], 1):
            left += [(f" {number}", "title"), (f" {name} ", "bold" if name == view else "dim")]
    return spread(left, right, width)


def footer(width: int) -> Line:
    """The keys are listed by importance; help and quit always show."""
    right = [(" ?", "title"), (" help ", ""), (" q", "title"), (" quit ", "")]
    left: Line = []
    for key, action in FOOTER:
        item = [(f" {key}", "title"), (f" {action} ", "")]
        if length(left + item + right) <= width:
            left += item
    return under("bar", spread(left, right, width))
