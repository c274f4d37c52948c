"""The worst that was measured of each timing parameter, beside its limit."""

from collections.abc import Iterator
from fractions import Fraction

from bustrace.buf.timing import MINIMUMS, clock_rate
from bustrace.bus import FAST_HZ, PERIODS_PER_BYTE, format_quantity
from bustrace.writers.html.summary import PageSummary

_JUDGEMENTS = {True: "too short", False: "met", None: "cannot tell"}


def timing_rows(summary: PageSummary) -> Iterator[tuple[str, str, str, str]]:
    """Each row has a parameter, its limit, its worst value and the judgement."""
    if summary.shortest:
        yield from _rows(summary, high_speed=False)
    if any(high_speed for _, high_speed in summary.shortest):
        yield from _rows(summary, high_speed=True)


def _rows(summary: PageSummary, high_speed: bool) -> Iterator[tuple[str, str, str, str]]:
    session, mode = summary.replay.session, ", Hs mode" if high_speed else ""
    timebase = session.timebase
    if timebase.tick and (span := summary.fastest.get(high_speed)):
        clocks = [it.part.fastest_clock for it in summary.replay.chips]
        hertz = min(clocks, default=FAST_HZ) if high_speed else FAST_HZ
        too_fast = timebase.is_shorter(span, timebase.ticks(Fraction(PERIODS_PER_BYTE, hertz)))
        yield (
            f"clock rate (fSCL){mode}",
            f"at most {format_quantity(hertz, 'Hz')}",
            format_quantity(clock_rate(span, timebase), "Hz"),
            "too fast" if too_fast else _JUDGEMENTS[too_fast],
        )
    for name, minimum in MINIMUMS.items():
        limit = minimum.high_speed if high_speed else minimum.fast
        worst, judgement = "", "not seen"
        if (ticks := summary.shortest.get((name, high_speed))) is not None:
            worst = timebase.format_interval(ticks)
            judgement = _JUDGEMENTS[timebase.is_shorter(ticks, timebase.ticks(limit))]
        label = f"{minimum.meaning} ({name}){mode}"
        yield label, f"at least {format_quantity(float(limit), 's')}", worst, judgement
