"""The header, the status line and the footer."""

from pathlib import PurePath

from bustrace.buf.rules import severity_of
from bustrace.bus import NoteKind
from bustrace.common.units import counted
from bustrace.tui.keys import FOOTER
from bustrace.tui.layout import VIEWS
from bustrace.tui.mark import distance
from bustrace.tui.palette import SEVERITY_MARKS
from bustrace.tui.spans import Line, fit, length, spread, under
from bustrace.tui_model.browser import Browser
from bustrace.tui_model.loader import Loader

_BAR_WIDTH = 14


def header(loader: Loader, browser: Browser | None, width: int) -> Line:
    right: Line = []
    index = loader.index
    tally = {} if index is None else {it.label: count for it, count in index.findings.items()}
    for severity, mark in SEVERITY_MARKS.items():
        if count := tally.get(severity):
            text = f"{count:,}" if loader.is_running else counted(count, severity)
            right.append((f" {mark} {text} ", severity))
    if loader.is_running:
        right += _activity(loader, browser)
    elif loader.shortfall:
        right.append((" INCOMPLETE ", "error chosen"))
    elif not right:
        right.append((" no findings ", "good"))
    if index is not None and index.report and (count := len(index.report.not_checked)):
        right.append((f" {count} not checked ", "dim"))
    name = loader.feed.name
    if len(name) + length(right) + 12 > width:
        name = PurePath(name).name
    return under("bar", spread([(" bustrace ", "title chosen"), (f" {name}", "")], right, width))


def _activity(loader: Loader, browser: Browser | None) -> Line:
    feed, stops = loader.feed, [("x", "title"), (" stops ", "dim")]
    if feed.follows and browser and not browser.keeps_to_newest:
        return [
            (" LIVE ", "pending chosen"),
            (" End", "title"),
            (" to the newest  ", "dim"),
            *stops,
        ]
    if feed.follows:
        return [(" LIVE ", "good chosen"), (" ", ""), *stops]
    if feed.is_open:
        return [(f" {feed.received / 1000:,.0f} kB ", ""), *stops]
    done = round(loader.progress * _BAR_WIDTH)
    bar = [(" " + "━" * done, "accent"), ("─" * (_BAR_WIDTH - done), "dim")]
    return [*bar, (f" {loader.progress:4.0%} ", ""), *stops]


def _wait(loader: Loader) -> str:
    """Why there are no rows yet."""
    if loader.feed.follows:
        return (
            "waiting for a first message"
            if loader.index is not None
            else f"waiting for {loader.feed.awaited}"
        )
    if loader.feed.is_open:
        return "reading the pipe to its end; x keeps what came, and --follow shows it as it comes"
    return "opening the capture"


def status(
    loader: Loader, browser: Browser | None, notice: str, view: str, explained: bool, width: int
) -> Line:
    """The most pressing thing to say, or else the views. If `explained`, a panel shows findings."""
    detail = browser.detail if browser else None
    notes = browser.index.session.typed_notes() if browser else []
    count = sum(note.kind is not NoteKind.FACT for note in notes)
    right = [(" a", "title"), (f" {counted(count, 'assumption')} ", "dim")]
    if notice:
        return fit([(f" {notice}", "pending")], width)
    if loader.is_running and not (browser and browser.count):
        left = [(f" {_wait(loader)}", "pending")]
    elif browser and browser.mark is not None:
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
