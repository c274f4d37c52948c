import sys
from typing import Any

import click

from bustrace.cli.endings import emit
from bustrace.cli.opening import open_session
from bustrace.cli.options import capture_command, format_option


@capture_command()
@click.argument("file")
@click.option("--at", metavar="TIME", help="A time such as 12.5ms; else the end of the capture.")
@format_option("json", "csv")
def state(file: str, at: str | None, **options: Any) -> None:
    """Registers, banks, OTP and outputs at one instant."""
    from bustrace.analysis.replay.instants import parse_at, states_at
    from bustrace.analysis.replay.records import state_record
    from bustrace.writers import json
    from bustrace.writers.state_csv import state_csv
    from bustrace.writers.text.state import state_lines
    from bustrace.writers.text.style import Style

    with open_session(file, options) as opened:
        session = opened.session
        time, states = states_at(session, None if at is None else parse_at(session, at))
    if session.settings.format == "json":
        emit([json.document(state_record(time, states, session.timebase))])
    elif session.settings.format == "csv":
        emit(state_csv(state_record(time, states, session.timebase)))
    else:
        emit(state_lines(time, states, session.timebase, Style.of(sys.stdout)))
