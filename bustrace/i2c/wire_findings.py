"""The findings about spikes and long lows, as both decoders word them."""

from __future__ import annotations

from bustrace.bus import LINES, SPIKE_FILTERS, Finding, Severity, Timebase
from bustrace.i2c.stretch import Stretch


def glitch(line: str, time: int, count: int, widest: int, timebase: Timebase) -> Finding:
    what = "a spike of" if count == 1 else f"{count} spikes of up to"
    text = f"{line} has {what} {timebase.format_interval(widest)}, left out of the decode"
    if widest > timebase.ticks(SPIKE_FILTERS[0]):
        text += "; that is too long for the part's own filter"
    return Finding("glitch", time, text, (line,))


def stuck_line(line: str, since: int, until: int, timebase: Timebase) -> Finding:
    text = f"{line} is held low for {timebase.format_interval(until - since)} with no clock"
    return Finding("stuck-line", since, text, (line,), end=until)


def supply_off(stretch: Stretch, stuck_after: float, timebase: Timebase) -> Finding | None:
    """The note, if in the capture's last stretch the lines fall from idle and stay low."""
    scl, sda = stretch.scl, stretch.sda
    if [level for _, level in scl[:3]] != [1, 0] or len(sda) > 2 or sda[-1][1] != 0:
        return None
    if stretch.end - scl[-1][0] <= stuck_after:
        return None
    low_for = timebase.format_interval(stretch.end - stretch.last_edge)
    text = f"SCL and SDA fall and are low for the last {low_for}: the supply probably went off"
    fix = "Nothing, if it did. With the supply recorded, give --pin power=CH."
    return Finding("stuck-line", min(scl[-1][0], sda[-1][0]), text, LINES, Severity.NOTE, fix)


def is_part_of_cut(stuck: Finding, opening: Finding | None, until: float) -> bool:
    """Any chip may be stretching the clock in the message that the capture begins inside."""
    is_cut = opening is not None and opening.severity is Severity.NOTE
    return is_cut and stuck.place == ("SCL",) and (stuck.end or 0) < until
