"""Pages to share. Each is one file that needs no script and no network."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from bustrace import __version__
from bustrace.analysis.check.repeats import tally
from bustrace.analysis.opened_capture import Session
from bustrace.buf import describe
from bustrace.buf.origins import output_origin
from bustrace.bus import time_text
from bustrace.common.errors import printable
from bustrace.writers.html.chips import ChipView
from bustrace.writers.html.summary import PageSummary
from bustrace.writers.html.timing import timing_rows


def write_report(session: Session, path: Path) -> None:
    summary = PageSummary(session)
    report = summary.report
    _write_page(
        "report.html",
        path,
        summary=summary,
        report=report,
        verdict="incomplete" if report.error else "passed" if report.passed else "failed",
        tally=tally(report.groups),
        views=[ChipView(summary, state) for state in summary.replay.states],
        timebase=session.timebase,
        timing=list(timing_rows(summary)),
        when=lambda time: time_text(time, report.has_time_base),
        describe=describe,
        output_origin=output_origin,
    )


def _write_page(template: str, path: Path, **names: object) -> None:
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        finalize=_spelt_out,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    page = pages.get_template(template).render(version=__version__, **names)
    path.write_text(page, encoding="utf-8")


def _spelt_out(value: object) -> object:
    """Escaping for HTML lets control characters through, and some of them reorder a line."""
    # What a macro gives is a subclass of str, and is the page's own markup.
    return printable(value) if type(value) is str else value
