"""What a column or a row holds, from a title such as `DAC code (hex)` or `tol_mV`."""

import re
from typing import NamedTuple
from unicodedata import normalize

#: The fields are applied in this order. Each comes with the words that stand for it.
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
VALUE_FIELDS = ("code", "volts", "value")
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
#: These are units only in brackets, or in a row of units.
_UNIT_SPELLINGS = {
    **dict.fromkeys(("h", "hexadecimal"), "hex"),
    **dict.fromkeys(("step", "steps", "bit", "bits"), "lsb"),
    "mvdc": "mv",
    "vdc": "v",
}
_FILLERS = {"expected", "target", "in"}
#: In brackets, these leave the meaning of a column as it is.
_REMARKS = {"typ", "typical", "nom", "nominal", "abs", "max", "dc", "to", *_FILLERS}
#: In brackets, these make a value mean something that is not read.
_OTHER_SCALES = {"bin", "binary", "oct", "octal", "base", "%", "kv", "pp", "offset", "delta"}
#: A title with one of these words, or with volts, may ask something of the chip.
_DEMANDS = {
    *("min", "max", "minimum", "maximum", "vmin", "vmax", "low", "high", "lower", "upper"),
    *("limit", "limits", "lsl", "usl", "range", "spec", "typ", "typical", "nom", "nominal"),
    *("expected", "target", "setpoint", "code", *FIELDS["volts"], *_VOLT_UNITS),
}
#: A title with one of these words only describes the board.
_OBSERVATIONS = {"measured", "actual", "old", "previous", "grey", "gray", "supply", "vs", "avdd"}


class Title(NamedTuple):
    field: str
    unit: str = ""
    #: A column of values can be titled with its bank.
    bank: str = ""
    is_weak: bool = False
    #: The store is `otp` if the title's brackets say so.
    store: str = ""
    #: These words in the title's brackets are not understood.
    unknown: tuple[str, ...] = ()

    @property
    def target(self) -> tuple[str, str]:
        return self.store, self.bank

    @property
    def is_unreadable(self) -> bool:
        """A value that is misread fails the check, but a tolerance or a time can pass it."""
        needs_unit = self.field in ("tolerance", "at") and not self.unit
        return bool(self.unknown if needs_unit else _OTHER_SCALES.intersection(self.unknown))


def value_field(unit: str, in_volts: bool) -> str:
    """The field of values that have no title. `in_volts` says whether they look like volts."""
    return "volts" if unit.endswith("v") or (in_volts and not unit) else "code"


def words_of(text: str) -> list[str]:
    text = normalize("NFKC", text[:200]).lower().replace("μ", "u").replace("±", " tol ")
    return [_SPELLINGS.get(it, it) for it in re.findall(r"[a-z]+|\d+|[%#]", text)]


def is_a_demand(text: str) -> bool:
    """Whether a title that is not read, such as `min (V)`, may still say what is expected."""
    words = set(words_of(text))
    return bool(words & _DEMANDS) and not words & _OBSERVATIONS


def _unit_words(text: str) -> list[str]:
    words = words_of(re.sub(r"\b0x\w*", "hex", text, flags=re.IGNORECASE))
    return [_UNIT_SPELLINGS.get(it, it) for it in words]


def unit_of(text: str) -> str:
    """The unit in a text that holds nothing else, such as `(mV)`."""
    words = _unit_words(text)
    return words[0] if len(words) == 1 and any(words[0] in it for it in _UNITS.values()) else ""


def parse_title(text: str) -> Title | None:
    name, *bracket = re.split(r"[(\[]", text, maxsplit=1)
    words, extra = words_of(name), _unit_words("".join(bracket))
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
        title = Title("code", "hex", bank) if "hex" in extra else Title("value", "", bank)
        return _with_brackets(title, extra)
    for field, synonyms in FIELDS.items():
        units = _UNITS.get(field, ())
        if named & set(synonyms) and named <= {*synonyms, *units}:
            unit = next((word for word in (*extra, *words) if word in units), "")
            title = Title(field, unit, bank, named <= WEAK_WORDS and not unit)
            return _with_brackets(title, extra) if field not in ("channel", "part") else title
    return None


def _with_brackets(title: Title, words: list[str]) -> Title:
    known = {"otp", title.unit, *_REMARKS, *FIELDS.get(title.field, FIELDS["code"])}
    if title.field in ("code", "value"):
        known.add("lsb")  # `code (10 bit)` gives a width, not a unit.
    return title._replace(
        store="otp" if "otp" in words else "",
        unknown=tuple(it for it in words if it not in known and not it.isdigit()),
    )
