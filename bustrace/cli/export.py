from pathlib import Path
from typing import Any

import click

from bustrace.cli.opening import open_session
from bustrace.cli.options import capture_command


@capture_command(checks=True)
@click.argument("file")
@click.option("-o", "--output", required=True, type=Path, metavar="OUT.vcd|.csv|.html")
def export(file: str, output: Path, **options: Any) -> None:
    """A waveform, a table of output changes, or a report to share."""
    from bustrace.writers.export import export

    with open_session(file, options) as opened:
        export(opened.session, output)
