"""The report: one page that needs no script and no network."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from bustrace import __version__
from bustrace.analysis.check.repeats import tally
from bustrace.analysis.opened_capture import Session
from bustrace.buf import describe
from bustrace.buf.origins import output_origin
from bustrace.buf.timing import MINIMUMS, clock_rate
from bustrace.bus import FAST_HZ, PERIODS_PER_BYTE, Timebase, format_quantity, time_text
from bustrace.writers.html import charts
from bustrace.writers.html.summary import PageSummary

_JUDGEMENTS = {True: "too short", False: "met", None: "cannot tell"}


def write_report(session: Session, path: Path) -> None:
    summary = PageSummary(session)
    report = summary.report
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    page = pages.get_template("report.html").render(
        version=__version__,
        summary=summary,
        report=report,
        verdict="incomplete" if report.error else "passed" if report.passed else "failed",
        tally=tally(report.groups),
        timebase=session.timebase,
        timing=list(_timing(summary, session.timebase)),
        when=lambda time: time_text(time, report.has_time_base),
        describe=describe,
        output_origin=output_origin,
        charts=charts,
    )
    path.write_text(page, encoding="utf-8", errors="backslashreplace")


def _timing(summary: PageSummary, timebase: Timebase) -> Iterator[tuple[str, ...]]:
    modes = sorted({False, *(high_speed for _, high_speed in summary.shortest)})
    for high_speed in modes if summary.shortest else ():
        if timebase.tick and (span := summary.fastest.get(high_speed)):
            hertz = (
                min(it.part.fastest_clock for it in summary.replay.session.chips)
                if high_speed
                else FAST_HZ
            )
            too_fast = timebase.is_shorter(span, timebase.ticks(Fraction(PERIODS_PER_BYTE, hertz)))
            yield (
                f"clock rate (fSCL){', Hs mode' * high_speed}",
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
            label = f"{minimum.meaning} ({name}){', Hs mode' * high_speed}"
            yield label, f"at least {format_quantity(float(limit), 's')}", worst, judgement
