"""The curves as the contents of a BUF12840's EEPROM."""

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bustrace.analysis.eeprom_image.layout import (
    bank_words,
    find_layout,
    given_level,
)
from bustrace.analysis.settings import Settings
from bustrace.buf import grammar
from bustrace.buf.models.eeprom.layout import BANKS, ERASED_WORD, bank_positions
from bustrace.bus import Notes, Pin
from bustrace.common.errors import BustraceError
from bustrace.generating.curves import Curves
from bustrace.readers.eeprom_images import ERASED, RAW, Image, read_image

#: The datasheet's Table 4 gives the EEPROMs that each level of EA0 is for.
_EA0_ADVICE = "EA0 must be low for an EEPROM of up to 16 kbit, and high for a larger one."


class BuiltImage(NamedTuple):
    image: Image
    curves: Curves
    ea0: bool
    ea1: bool

    @property
    def pins(self) -> list[str]:
        first, second = (bank_positions(self.ea1, bank) for bank in BANKS)
        return [
            f"EN must be high, and EA1 {'high' if self.ea1 else 'low'}. {_EA0_ADVICE}",
            f"BKSEL must be low to show bank 0, which is in bytes {first[0]} to {first[-1]}.",
            f"BKSEL must be high to show bank 1, which is in bytes {second[0]} to {second[-1]}.",
        ]


def build_image(
    chips: Sequence[Curves], base_path: Path | None, settings: Settings, notes: Notes
) -> BuiltImage:
    curves, *others = chips
    if others or not curves.chip.part.eeprom:
        raise BustraceError(
            f"{curves.table}: is for {' and '.join(str(it.chip) for it in chips)}, but an image is "
            "for one BUF12840; give a table of one, or end the output's name in .c, .h or .sh"
        )
    ea0, ea1 = (given_level(settings, pin, curves.chip.address) for pin in (Pin.EA0, Pin.EA1))
    base = read_image(base_path) if base_path else None
    if ea1 is None:
        ea1 = _assumed_layout(base, curves, notes)
    if base is None:
        erased = dict.fromkeys(range(bank_positions(ea1, BANKS[-1]).stop), ERASED)
        base = Image("the image", RAW, erased)
    for note in base.notes:
        notes.add(note)
    curves = _completed(curves, base, ea1, notes)
    cells = dict(base.cells)
    for bank, values in curves.banks.items():
        positions = bank_positions(ea1, bank)
        for channel, value in values.items():
            word = grammar.STORED_WORD.build({"code": value.code})
            cells.update(zip(positions[2 * channel :], word, strict=False))
    return BuiltImage(replace(base, cells=cells), curves, bool(ea0), ea1)


def _assumed_layout(base: Image | None, curves: Curves, notes: Notes) -> bool:
    """In a base, a wrong guess would put the curve over other data."""
    if base is None:
        notes.add("EA1 is taken as low", "--pin EA1=high gives the other layout")
        return False
    try:
        return find_layout(base, None, curves.shown, notes)
    except BustraceError:
        raise BustraceError(
            f"{base.name}: does not show where its curves belong; "
            "give --pin EA1=low or --pin EA1=high"
        ) from None


def _completed(curves: Curves, base: Image, ea1: bool, notes: Notes) -> Curves:
    """The chip reads every word of both banks, and an erased one would be full scale."""
    other = 1 - curves.shown
    if not (curves.names_banks or curves.lacking(curves.shown) or _has_codes(base, ea1, other)):
        notes.add(
            "the table names no bank, so both banks get its curve", "a column 'bank' names one"
        )
        curves = replace(curves, banks=dict.fromkeys(BANKS, curves.banks[curves.shown]))
    for bank in (curves.shown, other):
        lacking = curves.names(curves.lacking(bank))
        if lacking and not _has_codes(base, ea1, bank):
            raise BustraceError(
                f"{curves.table}: an image needs every channel, and bank {bank} lacks {lacking}; "
                "add them, or give --base an image in which that bank is whole"
            )
        if lacking:
            notes.add_fact(f"bank {bank} keeps {lacking} from {base.name}")
        elif any(it.has_unused and it.raw != ERASED_WORD for it in bank_words(base, ea1, bank)):
            notes.add_warning(f"bank {bank} replaces data of {base.name} that is no curve")
    return curves


def _has_codes(base: Image, ea1: bool, bank: int) -> bool:
    """One bad word casts doubt on the whole bank."""
    words = bank_words(base, ea1, bank)
    is_whole = all(it in base.cells for it in bank_positions(ea1, bank))
    return is_whole and any(it.code for it in words) and not any(it.has_unused for it in words)


def image_file(image: Image, form: str, notes: Notes) -> bytes:
    """Intel HEX can leave out what the base leaves out, and raw bytes cannot."""
    if form == ".bin":
        if image.gap_note:
            notes.add_warning(image.gap_note, "a .hex file would leave them out too")
        return image.data
    from intelhex import IntelHex

    text = io.StringIO()
    IntelHex(dict(image.cells)).write_hex_file(text)
    return text.getvalue().encode("ascii")
