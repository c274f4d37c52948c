"""What a workbook knows about a cell, and its text alone does not show."""

import re

from bustrace.bus import Notes
from bustrace.common.errors import BustraceError

#: A spreadsheet reads the hex codes 0E0 to 3E9 as powers of ten.
_POWER_OF_TEN = re.compile(r"([0-3])(0*)(?:\.0+)?")
_SCIENTIFIC = re.compile(r"[\d.,]+E[-+]\d+", re.IGNORECASE)


class Stored(str):
    """The text of a cell."""

    place = ""
    is_number = is_scientific = False
    #: The text says why a person may not see the cell, as in `row 3 is hidden`.
    doubt = ""


def check_value(text: str, place: str, is_hex: bool, notes: Notes) -> None:
    """Name a value that is not what a person sees, or not what they typed."""
    stored = text if isinstance(text, Stored) else Stored()
    if stored.doubt:
        notes.add_warning(f"{stored.doubt}, but its values are used", "delete them if they are old")
    if not is_hex:
        return
    place, remedy = stored.place or place, "format the column as text, and type the codes again"
    power = _POWER_OF_TEN.fullmatch(text) if stored.is_number else None
    if stored.is_scientific or _SCIENTIFIC.fullmatch(text) or (power and len(power[2]) > 2):
        raise BustraceError(f"{place}: a hex code has become the number {text}; {remedy}")
    if power:
        code = f"{power[1]}E{len(power[2])}"
        notes.add_warning(f"{place} is read as hex {text}, but may have been {code}", remedy)
