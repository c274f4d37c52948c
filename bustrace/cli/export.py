from pathlib import Path
from typing import Any

import click

from bustrace.cli.endings import emit
from bustrace.cli.opening import open_session
from bustrace.cli.options import capture_command


@capture_command(checks=True)
@click.argument("file")
@click.option(
    "-o",
    "--output",
    required=True,
    type=Path,
    metavar="OUT.vcd|.csv|.html",
    help="The file to write, or - for the CSV on standard output.",
)
def export(file: str, output: Path, **options: Any) -> None:
    """A waveform, a table of output changes, or a report to share."""
    if str(output) == "-":
        from bustrace.writers.changes_csv import change_lines

        with open_session(file, options, streams=True) as opened:
            opened.session.require_chips()
            emit(opened.with_notes(change_lines(opened.session)))
        return
    from bustrace.writers.export import export

    with open_session(file, options) as opened:
        export(opened.session, output)
