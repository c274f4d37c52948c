import sys
from typing import Any

import click

from bustrace.cli.endings import emit
from bustrace.cli.opening import open_session
from bustrace.cli.options import Options, capture_command, format_option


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
def decode(file: str, brief: bool, engine: str, **options: Any) -> None:
    """BUF commands and their effects, with findings in place."""
    print_commands(file, options, brief, engine)


def print_commands(
    file: str, options: Options, brief: bool = False, engine: str = "native"
) -> None:
    from bustrace.analysis.check import step_records
    from bustrace.analysis.replay.records import whole_commands
    from bustrace.writers import json
    from bustrace.writers.text.commands import step_lines
    from bustrace.writers.text.style import Style

    with open_session(file, options, streams=True) as opened:
        session = opened.session
        if engine == "sigrok":
            from bustrace.analysis.replay.sigrok_engine import sigrok_records

            steps = opened.with_notes(sigrok_records(session))
        else:
            steps = opened.with_notes(step_records(session))
        if session.settings.format == "jsonl":
            emit(map(json.line, whole_commands(steps)))
        else:
            emit(step_lines(steps, session.timebase.tick is not None, Style.of(sys.stdout), brief))
