"""The page of `diff`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bustrace.analysis.diff import Diff, compare_with_states
from bustrace.analysis.opened_capture import Session
from bustrace.buf.parts import Chip, Supplies
from bustrace.buf.state import State
from bustrace.bus import time_text
from bustrace.common.units import counted
from bustrace.writers.html import write_page
from bustrace.writers.html.curves import Channel, Curve
from bustrace.writers.note_order import most_important_first


class _Pair(NamedTuple):
    """One chip in both captures."""

    name: str
    curve: Curve
    #: The number of outputs that neither capture shows.
    unknown: int
    #: A code does not mean the same volts on both sides.
    has_other_supplies: bool


def write_comparison(first: Session, second: Session, path: Path) -> Diff:
    diff, old, new = compare_with_states(first, second)
    write_page(
        "comparison.html",
        path,
        diff=diff,
        verdict="incomplete" if diff.error else "same" if diff.same else "different",
        pairs=list(_pairs(old, new)),
        most_important_first=most_important_first,
        sessions={"A": first, "B": second},
        time_text=time_text,
        counted=counted,
    )
    return diff


def _pairs(old: Sequence[State], new: Sequence[State]) -> Iterator[_Pair]:
    first, second = ({str(state.chip): state for state in side} for side in (old, new))
    for name, state in (first | second).items():
        # Nothing is known of a chip on the side that lacks it.
        a, b = (side.get(name) or State(state.chip) for side in (first, second))
        codes = [(was.code, now.code) for was, now in zip(a.outputs, b.outputs, strict=True)]
        channels = [Channel(now, [] if was is None else [was], was != now) for was, now in codes]
        has_other_supplies = _span(a.chip) != _span(b.chip)
        chip = state.chip._replace(supplies=Supplies()) if has_other_supplies else state.chip
        yield _Pair(name, Curve(chip, channels), codes.count((None, None)), has_other_supplies)


def _span(chip: Chip) -> tuple[float, float] | None:
    return chip.part.span(chip.supplies)
