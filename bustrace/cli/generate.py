from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bustrace.analysis.settings.generating import GENERATE_SETTINGS
from bustrace.bus import Notes
from bustrace.cli.endings import emit
from bustrace.cli.notes import show_notes
from bustrace.cli.opening import settings_for
from bustrace.cli.options import capture_command
from bustrace.common.errors import printable, quoted
from bustrace.common.units import counted

if TYPE_CHECKING:
    from bustrace.generating import Generated

_OPTIONS = ("table", "output", "script_bus", "base", "config", "no_config", *GENERATE_SETTINGS)


@capture_command(checks=True)
@click.argument("table")
@click.option(
    "-o",
    "--output",
    required=True,
    type=Path,
    metavar="OUT",
    help="C source (.c, .h), a script (.sh), or a BUF12840's EEPROM image (.bin, .hex).",
)
@click.option("--bus", "script_bus", metavar="i2c-N", help="A script's bus; else its argument.")
@click.option("--base", type=Path, metavar="IMAGE", help="An image whose other bytes are kept.")
def generate(
    table: str, output: Path, script_bus: str | None, base: Path | None, **options: Any
) -> None:
    """Turn a gamma table into C, a shell script or an EEPROM image."""
    from bustrace.generating import write_file

    notes = Notes()
    result = write_file(Path(table), output, settings_for(table, options), script_bus, base, notes)
    show_notes(notes)
    emit(map(printable, _lines(result)))


generate.params = [it for it in generate.params if it.name in _OPTIONS]


def _lines(result: "Generated") -> Iterator[str]:
    yield f"wrote {result.file}: {counted(len(result.words), 'value')}, checked on a virtual chip"
    if result.titles:
        titles = ", ".join(quoted(it, limit=200) for it in result.titles)
        yield f"In the table, the values stand under {titles}."
    yield from result.pins
    yield ""
    titles = "chip  bank  channel  code    hex"
    if any(it.volts is not None for it in result.words):
        titles += "      output"
    if any(it.rounded_from is not None for it in result.words):
        titles += "       table    rounding"
    yield titles
    for it in result.words:
        line = f"0x{it.address:02X}  {it.bank:4}  {it.channel:7}  {it.code:4}  0x{it.code:03X}"
        if it.volts is not None:
            line += f"  {it.volts:8.4f} V"
            if it.rounded_from is not None:
                line += (
                    f"  {it.rounded_from:8.4f} V  {(it.volts - it.rounded_from) * 1000:+7.1f} mV"
                )
        yield line
