"""What differs between the mark and the cursor."""

from bustrace.common.units import counted
from bustrace.tui.panel import Page, Panel, remark
from bustrace.tui.spans import Line, fit, flow, length
from bustrace.tui_model import places
from bustrace.tui_model.browser import Browser


def distance(browser: Browser, mark: int) -> str:
    """The time is measured between the starts of the two rows, as the timeline shows them."""
    ticks = browser.index.times[browser.cursor] - browser.index.times[mark]
    text = ("+" if ticks >= 0 else "") + browser.index.timebase.format_interval(ticks)
    if (marked := browser.marked) and (now := browser.now):
        text += f", {counted(len(list(places.differences(marked, now))), 'difference')}"
    return text


class MarkPanel(Panel):
    def page(self, browser: Browser, width: int, height: int) -> Page:
        if browser.mark is None:
            return remark("Mark", "m marks a row, to compare with wherever the cursor goes.")
        marked, now = browser.marked, browser.now
        items: list[Line] = [
            [(f"{name:<12} ", "bold"), (old, "dim"), (" → ", "mark"), (new, "")]
            for name, old, new in (places.differences(marked, now) if marked and now else ())
        ]
        widest = max(map(length, items), default=0)
        time = browser.index.timebase.format_time(browser.index.times[browser.mark])
        return Page(
            [("◆ ", "mark"), ("From the mark", "title"), (f" at {time}", "dim")],
            flow([fit(it, widest) for it in items], width) or [[("Nothing differs.", "dim")]],
            [(distance(browser, browser.mark), "mark")],
            [("M", "title"), (" clears", "dim")],
        )
