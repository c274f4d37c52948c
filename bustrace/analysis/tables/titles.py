"""What a column or a row holds, from a title such as `DAC code (hex)` or `tol_mV`."""

import re
from typing import NamedTuple
from unicodedata import normalize

#: Each field, in the order that they are applied, with the words that stand for it.
FIELDS = {
    "channel": ("channel", "ch", "name", "output", "pin", "signal", "no", "#"),
    "code": ("code", "codes", "value", "dec", "decimal", "dac", "data", "hex"),
    "volts": ("volts", "volt", "voltage", "vout"),
    "tolerance": ("tolerance", "tol"),
    "store": ("store",),
    "bank": ("bank",),
    "address": ("address", "addr"),
    "at": ("at",),
    "part": ("part",),
}
#: These name their field only where no other title does; else they are comments.
WEAK_WORDS = {"pin", "signal", "no", "#", "data", "vout"}

_VOLT_UNITS = ("v", "mv", "uv")
_UNITS = {
    "code": ("hex",),
    "volts": _VOLT_UNITS,
    "tolerance": (*_VOLT_UNITS, "lsb", "lsbs", "codes", "code", "counts", "%"),
    "address": ("hex",),
    "at": ("s", "ms", "us", "ns"),
}
_SPELLINGS = {"millivolts": "mv", "millivolt": "mv", "percent": "%", "pct": "%", "msec": "ms"}
_FILLERS = {"expected", "target", "in"}


class Title(NamedTuple):
    field: str
    unit: str = ""
    #: For a column of values that is titled with a bank.
    bank: str = ""
    is_weak: bool = False


def words_of(text: str) -> list[str]:
    text = normalize("NFKC", text[:200]).lower().replace("μ", "u").replace("±", " tol ")
    return [_SPELLINGS.get(it, it) for it in re.findall(r"[a-z]+|\d+|[%#]", text)]


def unit_of(text: str) -> str:
    """The unit in a text that holds nothing else, such as `(mV)`."""
    words = words_of(text)
    return words[0] if len(words) == 1 and any(words[0] in it for it in _UNITS.values()) else ""


def parse_title(text: str) -> Title | None:
    name, *bracket = re.split(r"[(\[]", text, maxsplit=1)
    words, extra = words_of(name), words_of("".join(bracket))
    bank = ""
    for found in (words, extra):
        if "bank" in found[:-1] and found[(at := found.index("bank")) + 1].isdigit():
            bank = found[at + 1]
            del found[at : at + 2]
    named = set(words) - _FILLERS
    if named & set(FIELDS["volts"] + FIELDS["code"]) and len(named) > 1:
        named = named - {"dac", "output", "value"} or {"value"}
    is_in_volts = any(word in _VOLT_UNITS for word in (*words, *extra))
    if is_in_volts and named - set(_VOLT_UNITS) <= {"value", "output", "dac"}:
        named = {"volts"}
    elif bank and not named:
        return (
            Title("code", "hex")._replace(bank=bank) if "hex" in extra else Title("value", "", bank)
        )
    for field, synonyms in FIELDS.items():
        units = _UNITS.get(field, ())
        if named & set(synonyms) and named <= {*synonyms, *units}:
            unit = next((word for word in (*extra, *words) if word in units), "")
            return Title(field, unit, bank, named <= WEAK_WORDS and not unit)
    return None
