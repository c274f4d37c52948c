"""Geometry for the report's charts. Lanes are 1000 wide, and a code is its own height."""

from typing import NamedTuple

from bustrace.analysis.check.requirements import at_fault, bounds
from bustrace.buf.parts import CODES, Chip
from bustrace.buf.state import State, Store
from bustrace.writers.html.summary import OutputHistory, PageSummary

_WIDTH = 1000


class Lane(NamedTuple):
    """SVG paths."""

    line: str
    unknown: str


class Point(NamedTuple):
    name: str
    #: Percentages from the left and from the top. None is unknown.
    x: float
    y: float | None
    expected: list[float]
    limits: list[float]
    is_at_fault: bool


def lane(trace: OutputHistory, start: int, end: int) -> Lane:
    line, unknown = [], []
    x, code = 0.0, trace.initial

    def hold(until: float) -> None:
        if code is None:
            unknown.append(f"M{x:.1f} 0H{until:.1f}V{CODES}H{x:.1f}z")
        else:
            line.append(f"M{x:.1f} {CODES - code}H{until:.1f}")

    for it in trace.slices:
        at = min(max((it.time - start) / max(end - start, 1), 0), 1) * _WIDTH
        hold(at)
        if known := [c for c in (code, *it.codes) if c is not None]:
            line.append(f"M{at:.1f} {CODES - min(known)}V{CODES - max(known)}")
        if None in it.codes:
            unknown.append(f"M{at:.1f} 0h2V{CODES}h-2z")
        x, code = at, it.last
    hold(_WIDTH)
    return Lane("".join(line), "".join(unknown))


def limit_lines(summary: PageSummary, chip: Chip, channel: int) -> str:
    codes = bounds(summary.replay.requirements, chip, channel)
    return "".join(f"M0 {CODES - code}H{_WIDTH}" for code in codes)


def fault_bands(summary: PageSummary, chip: Chip, channel: int) -> str:
    """Where the channel is at fault under --curve or --limit. A brief fault is drawn wider."""
    scale = _WIDTH / max(summary.replay.end - summary.start, 1)
    return "".join(
        f"M{(start - summary.start) * scale:.1f} 0h{max((end - start) * scale, 3):.1f}V{CODES}"
        f"H{(start - summary.start) * scale:.1f}z"
        for start, end in summary.faults.get((chip, chip.part.channels[channel].name), ())
    )


def curve(summary: PageSummary, state: State) -> list[Point]:
    """The final outputs, with the table's entries for that same place and time."""
    expected = [
        it
        for it in summary.replay.expectations
        if it.chip == state.chip and it.time is None and it.place(state).store is Store.OUTPUT
    ]
    channels, requirements = state.chip.part.channels, summary.replay.requirements
    faults = at_fault(requirements, state)
    return [
        Point(
            channel.name,
            round(100 * (index + 0.5) / len(channels), 2),
            None if value.code is None else _height(value.code),
            [_height(it.code) for it in expected if it.channel == index],
            [_height(code) for code in bounds(requirements, state.chip, index)],
            index in faults,
        )
        for index, (channel, value) in enumerate(zip(channels, state.outputs, strict=True))
    ]


def _height(code: float) -> float:
    return round(100 - 100 * min(max(code / CODES, 0), 1), 2)
