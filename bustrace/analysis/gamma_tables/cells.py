"""What a cell looks like, whichever title it stands under."""

import re
from difflib import get_close_matches
from functools import lru_cache
from itertools import pairwise

from bustrace.analysis.gamma_tables.channel_names import ChannelNames, spelling
from bustrace.analysis.gamma_tables.titles import unit_of

_NO_VALUE = ("", "-", "?", "n/a", "null", "unknown")

_NUMBER = r"(?:0x[0-9a-f]+|\d[0-9a-f]{1,2}h?|[-+]?\d[\d.,]*\s*(?:m?v|h)?)"
#: This pattern matches errors such as `#REF!` and `#N/A`, in any language.
_SHEET_ERROR = r"#\S+[!?]|#\w/\w|#NV|#{3,}"
_VALUE = re.compile(rf"{_NUMBER}|{_SHEET_ERROR}", re.IGNORECASE)
_NAME_AND_VALUE = re.compile(rf"(.{{1,30}}?)[\s;,:=|]+{_NUMBER}(?:[\s;,|].*)?", re.IGNORECASE)
#: These words label a sum, or a supply that a panel's datasheet lists beside its gamma.
_NO_CHANNEL = re.compile(
    r"((grand |sub-?)?totals?|(check ?)?sum|crc|count|average|mean"
    r"|h?avdd|d?vdda?|vaa|vcc|vs|vg[hl]|von|voff)\W*",
    re.IGNORECASE,
)
_UNIT_IN_TITLE = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|[ _](m?v|hex|code))?", re.IGNORECASE)


def filled(cells: list[str]) -> list[str]:
    return list(filter(None, cells))


def names_no_channel(text: str) -> bool:
    return bool(_NO_CHANNEL.fullmatch(text))


def is_blank(text: str) -> bool:
    return text.lower() in _NO_VALUE


def looks_like_value(text: str) -> bool:
    return bool(_VALUE.fullmatch(text))


def are_units(cells: list[str]) -> bool:
    """`0x` is a unit, but `0x12` is a value."""
    return all(is_blank(it) or (unit_of(it) and not looks_like_value(it)) for it in cells)


def is_comment(cells: list[str]) -> bool:
    """`#REF!` is what a spreadsheet has made of a name, and `#3` is a row's number."""
    is_cell = re.fullmatch(rf"#\d+|{_SHEET_ERROR}", cells[0]) and any(cells[1:])
    return cells[0].startswith("#") and not is_cell


def split_bracket(title: str) -> tuple[str, str]:
    """`VCOM (V)` or `VCOM_V` as the name and what follows it."""
    match = _UNIT_IN_TITLE.fullmatch(title[:200])
    return (match[1], match[2] or match[3] or "") if match else (title, "")


@lru_cache(maxsize=4096)
def is_like_a_channel(text: str) -> bool:
    """`0UT3` and `VCMO` look like misspelt channels, but `count` and `gamma` do not."""
    name = re.sub(r"(?<=UT)[A-L]$|\d+$", "", spelling(text))
    if name == spelling(text):
        return bool(get_close_matches(name, ["VCOM"], cutoff=0.75))
    return bool(get_close_matches(name, ("OUT", "VCOM", "GMA", "GAMMA", "DAC"), cutoff=0.65))


def is_wordy(cells: list[str], names: ChannelNames) -> bool:
    """Whether a row has no channel and no value."""
    return not (
        any(looks_like_value(it) or names.is_channel(split_bracket(it)[0]) for it in cells)
        or loose_entry(cells, names)
    )


def loose_entry(cells: list[str], names: ChannelNames) -> str | None:
    """The cell that has a channel's name with a number after it, in that cell or in the next."""
    for text, after in pairwise([*filled(cells), ""]):
        joined = _NAME_AND_VALUE.fullmatch(text)
        name, _ = split_bracket(joined[1] if joined else text if looks_like_value(after) else "")
        if names.is_channel(name) or is_like_a_channel(name):
            return text
    return None
