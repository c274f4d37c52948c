import sys
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from bustrace.cli.endings import emit
from bustrace.cli.notes import verbosity
from bustrace.cli.opening import open_session, settings_for
from bustrace.cli.options import Options, capture_command, format_option
from bustrace.cli.waiting import follow_option, require_part
from bustrace.writers.text.verbosity import Verbosity

if TYPE_CHECKING:
    from bustrace.analysis.opened_capture import Session
    from bustrace.buf.records import StepRecord
    from bustrace.readers import Feed


@capture_command(checks=True)
@click.argument("file")
@format_option("jsonl")
@click.option("--brief", is_flag=True, help="Leave out the values under each burst.")
@click.option(
    "--engine",
    type=click.Choice(["native", "sigrok"]),
    default="native",
    help="sigrok runs our decoder inside sigrok-cli.",
)
@click.option(
    "--filter",
    "terms",
    metavar="TERMS",
    help="Show only what meets every term: kind:write,read, channel:VCOM, severity:warning "
    '(or worse), chip:0x74, VCOM=400, a word or a "phrase". There is no < or >.',
)
@follow_option
def decode(
    file: str, brief: bool, engine: str, terms: str | None, follow: bool, **options: Any
) -> None:
    """BUF commands and their effects, with findings in place."""
    from bustrace.readers import Feed

    if engine == "sigrok" and (follow or terms is not None):
        option = "--follow" if follow else "--filter"
        raise click.UsageError(f"{option} does not work with --engine sigrok.")
    if follow:
        require_part(settings_for(file, options))
    print_commands(file, options, Feed(file, follow), brief, engine, terms)


def print_commands(
    file: str,
    options: Options,
    feed: "Feed | None" = None,
    brief: bool = False,
    engine: str = "native",
    terms: str | None = None,
) -> None:
    from bustrace.analysis.check import step_records
    from bustrace.analysis.replay.records import whole_commands
    from bustrace.writers import json
    from bustrace.writers.text.commands import step_lines
    from bustrace.writers.text.style import Style

    with open_session(file, options, streams=True, feed=feed) as opened:
        session = opened.session
        is_json = session.settings.format == "jsonl"
        # A live output must not wait for the next command, so each step gets its own line.
        by_command = is_json and not session.is_live
        if engine == "sigrok":
            from bustrace.analysis.replay.sigrok_engine import sigrok_records

            steps = sigrok_records(session)
        elif terms is None:
            steps = step_records(session)
        else:
            steps = _filtered(session, terms, by_command)
        steps = opened.with_notes(steps)
        if is_json:
            emit(map(json.line, whole_commands(steps) if by_command else steps))
        else:
            timed, folds = session.timebase.tick is not None, verbosity() is not Verbosity.VERBOSE
            emit(step_lines(steps, timed, Style.of(sys.stdout), brief, folds))


def _filtered(session: "Session", terms: str, by_command: bool) -> Iterator["StepRecord"]:
    from bustrace.analysis.check import shown_steps
    from bustrace.analysis.search.step_filter import StepFilter

    session.require_chips()
    chosen = session.finder.run(partial(StepFilter, terms))
    if "other" in terms.lower().replace(":", ",").split(","):
        session.notes.add("decode leaves out other chips' traffic", "bustrace i2c lists it")
    yield from chosen.records(shown_steps(session), by_command)
    session.notes.add(str(chosen))
