from pathlib import Path

import click

from bustrace.cli.endings import emit
from bustrace.common.errors import printable


@click.command()
@click.option(
    "-o", "--output", required=True, type=Path, metavar="DIR", help="The folder for the two files."
)
def hal(output: Path) -> None:
    """Write the C files that connect bare-metal firmware to `run`."""
    from bustrace.running.hal import write_hal

    emit(printable(str(path)) for path in write_hal(output))
