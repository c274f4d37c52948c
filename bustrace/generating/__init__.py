"""From a gamma table to what loads it: C source, a shell script or an EEPROM image.

`curves` decides which code each register gets, and `bursts` packs the codes into messages.
`c_source`, `shell_script` and `images` give them their form. `playback` tries the result on virtual
chips before anything is written.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bustrace.analysis.eeprom_image.layout import find_layout
from bustrace.analysis.gamma_tables.headings import own_words
from bustrace.analysis.settings import Settings, field_name
from bustrace.analysis.settings.config import load_settings
from bustrace.analysis.settings.generating import GENERATE_SETTINGS
from bustrace.api import StrPath
from bustrace.buf.records import volts
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError
from bustrace.common.output import atomic_path
from bustrace.generating import playback
from bustrace.generating.bursts import plan_loads
from bustrace.generating.c_source import c_source
from bustrace.generating.curves import Curves, read_curves
from bustrace.generating.generated import Generated, GeneratedWord
from bustrace.generating.images import build_image, image_file
from bustrace.generating.shell_script import shell_script
from bustrace.generating.wording import pin_advice

__all__ = ["Generated", "GeneratedWord", "generate", "write_file"]

_CODE_FORMS, _IMAGE_FORMS = (".c", ".h", ".sh"), (".bin", ".hex")


def generate(
    table: StrPath,
    output: StrPath,
    *,
    bus: str | int | None = None,
    base: StrPath | None = None,
    config: StrPath | bool = True,
    **options: Any,
) -> Generated:
    """Write a .c, .h, .sh, .bin or .hex file that loads the table, as `bustrace generate` does."""
    settings = load_settings(os.fspath(table), options, config, label="{}")
    for name in options:
        if field_name(name) not in GENERATE_SETTINGS:
            raise BustraceError(f"{name}: is about a capture, and generate has none; leave it out")
    base = Path(base) if base else None
    return write_file(Path(table), Path(output), settings, bus, base, Notes())


def write_file(
    table: Path,
    output: Path,
    settings: Settings,
    bus: str | int | None,
    base: Path | None,
    notes: Notes,
) -> Generated:
    """`bus` is never the one of bustrace.toml, so that no script reaches a bus unasked."""
    form = _form_of(output, bus, base)
    settings.note_config(notes, "table")
    chips = read_curves(table, settings, notes)
    if form in _IMAGE_FORMS:
        image = build_image(chips, base, settings, notes)
        playback.play_image(image, settings, notes)
        # An image that bustrace would refuse to open is not written.
        unwritten = replace(image.image, name=f"{table}: its image could not be opened again")
        find_layout(unwritten, image.ea1, image.curves.shown, notes)
        chips, pins, content = [image.curves], image.pins, image_file(image.image, form, notes)
    else:
        loads = plan_loads(chips, notes)
        playback.play_loads(chips, loads, settings, notes)
        pins = [sentence for curves in chips for sentence in pin_advice(curves)]
        if form == ".sh":
            content = shell_script(chips, loads, bus).encode("ascii")
        else:
            content = c_source(chips, loads, output).encode("ascii")
    # The `eeprom` of bustrace.toml is only for virtual runs, so it may be the output here.
    inputs = [table, *replace(settings, eeprom=base).files]
    with atomic_path(output, inputs) as scratch:
        scratch.write_bytes(content)
    titles = own_words(it.entry.path for curves in chips for it in curves.entries)
    return Generated(
        file=str(output), words=_words(chips), pins=pins, notes=list(map(str, notes)), titles=titles
    )


def _form_of(output: Path, bus: str | int | None, base: Path | None) -> str:
    form, forms = output.suffix.lower(), (*_CODE_FORMS, *_IMAGE_FORMS)
    if form not in forms:
        raise BustraceError(f"{output}: its name picks the form; end it in {', '.join(forms)}")
    if bus is not None and form != ".sh":
        raise BustraceError(f"{output}: --bus is only for a .sh script; leave it out")
    if base and form not in _IMAGE_FORMS:
        raise BustraceError(f"{output}: --base is only for a .bin or .hex image; leave it out")
    return form


def _words(chips: Sequence[Curves]) -> list[GeneratedWord]:
    return [
        GeneratedWord(
            address=curves.chip.address,
            bank=bank,
            channel=curves.name(channel),
            code=value.code,
            volts=volts(curves.chip, value.code),
            rounded_from=value.rounded_from,
        )
        for curves in chips
        for bank, values in sorted(curves.banks.items())
        for channel, value in sorted(values.items())
    ]
