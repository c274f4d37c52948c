"""What a column or a row holds, from a title such as `DAC code (hex)` or `tol_mV`."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

#: The fields are applied in this order. Each comes with the words that stand for it.
FIELDS = {
    "channel": ("channel", "ch", "name", "output", "pin", "signal", "no", "#"),
    "code": ("code", "codes", "value", "dec", "decimal", "dac", "data", "hex"),
    "volts": ("volts", "volt", "voltage", "vout"),
    "min": (),
    "max": (),
    "tolerance": ("tolerance", "tol"),
    "unit": ("unit", "units"),
    "store": ("store",),
    "bank": ("bank",),
    "address": ("address", "addr"),
    "at": ("at",),
    "part": ("part",),
}
VALUE_FIELDS = ("code", "volts", "value")
BOUNDS = ("min", "max")
#: These words title the channels only if their names or numbers stand below.
MAY_NAME_CHANNELS = re.compile(r"symbol|(gamma|gma)[ _]*(no\.?|#|point|ch\w*|name|tap)?", re.I)
#: This title names the channels only where no other title does.
REGISTER = re.compile(
    r"^reg(ister)?\.?([ _]*(addr(ess)?|name|number|no\.?))?(?=\s*([(\[]|$))", re.I
)
_QUALIFIER = re.compile(
    r"(?<![a-z\d])(min|minimum|typ|typical|nom|nominal|max|maximum)(?![a-z]|\W*\d)\.?", re.I
)
_BKSEL = re.compile(r"bksel[\s_:=]*([01]|low|high|l|h)\b", re.I)
_BRACKET = re.compile(r"[(\[]")
_TYPICAL = {"typ", "typical", "nom", "nominal"}
#: These words name their field only where no other title does; else they are comments.
_WEAK_WORDS = {"pin", "signal", "no", "#", "data", "vout"}

_VOLT_UNITS = ("v", "mv", "uv")
_UNITS = {
    "code": ("hex",),
    "volts": _VOLT_UNITS,
    "tolerance": (*_VOLT_UNITS, "lsb", "lsbs", "codes", "code", "counts", "%"),
    "address": ("hex",),
    "at": ("s", "ms", "us", "ns"),
}
_SPELLINGS = {"millivolts": "mv", "millivolt": "mv", "percent": "%", "pct": "%", "msec": "ms"}
#: These words are units only in brackets, or in a row of units.
_UNIT_SPELLINGS = {
    **dict.fromkeys(("h", "hexadecimal"), "hex"),
    **dict.fromkeys(("step", "steps", "bit", "bits"), "lsb"),
    "mvdc": "mv",
    "vdc": "v",
}
_FILLERS = {"expected", "target", "in"}
#: In brackets, these leave the meaning of a column as it is.
_REMARKS = {"abs", "max", "dc", "to", *_TYPICAL, *_FILLERS}
#: In brackets, these make a value mean something that is not read.
_OTHER_SCALES = {"bin", "binary", "oct", "octal", "base", "%", "kv", "pp", "offset", "delta"}
#: A title with one of these words, or with volts, may ask something of the chip.
_DEMANDS = {
    *("min", "max", "minimum", "maximum", "vmin", "vmax", "low", "high", "lower", "upper"),
    *("limit", "limits", "lsl", "usl", "range", "spec", *_TYPICAL),
    *("expected", "target", "setpoint", "code", *FIELDS["volts"], *_VOLT_UNITS),
}
#: A title with one of these words only describes the board.
_OBSERVATIONS = {"measured", "actual", "old", "previous", "grey", "gray", "supply", "vs", "avdd"}
#: The other words of a title, such as `60Hz` in `Code (60Hz)`, are the name of its curve.
_COMMON_WORDS = {
    *(word for field in ("code", "volts", "tolerance") for word in FIELDS[field]),
    *("output", "lsb", "%", "min", "minimum", "maximum", *_VOLT_UNITS, *_REMARKS),
}


class Title(NamedTuple):
    #: The field is empty if the title is not understood, or its cells are not read.
    field: str
    unit: str = ""
    #: A column of values can be titled with its bank.
    bank: str = ""
    is_weak: bool = False
    #: The store is `otp` if the title's brackets say so.
    store: str = ""
    #: These words in the title's brackets are not understood.
    unknown: tuple[str, ...] = ()
    text: str = ""
    #: The names tell one curve from another.
    names: tuple[str, ...] = ()
    #: `Min` and `Max` are the bounds of a typical value.
    is_typical: bool = False
    #: The field is `value`, and its cells look like volts.
    in_volts: bool = False
    #: The cells look like values, but only the user can say that they are.
    is_untitled: bool = False

    def as_values(self) -> "Title":
        """For a title that is not understood, such as `Panel A (mV)`."""
        # A `V` outside brackets can be part of a name.
        found = re.findall(r"\b(hex|[mu]v|volt)(?:s|age)?\b|[(\[](v)[)\]]", self.text.lower())
        units = ["".join(it).replace("volt", "v") for it in found]
        unit = next((it for it in ("hex", "uv", "mv", "v") if it in units), "")
        return self._replace(field="value", unit=unit)

    def in_unit(self, unit: str) -> "Title":
        """`unit` is that of the channel. The title's own outranks it."""
        field, own = self.field, self.unit or unit
        if field == "value":
            field = "volts" if own in _VOLT_UNITS or (self.in_volts and not own) else "code"
        if field in VALUE_FIELDS and own in _UNITS[field]:
            return self._replace(field=field, unit=own)
        return self._replace(field=field)

    @property
    def is_unreadable(self) -> bool:
        """A value that is misread fails the check, but a tolerance or a time can pass it."""
        needs_unit = self.field in ("tolerance", "at") and not self.unit
        return bool(self.unknown if needs_unit else _OTHER_SCALES.intersection(self.unknown))


def is_header(titles: Iterable[Title]) -> bool:
    fields = {it.field for it in titles}
    return bool(fields & {"channel", "address"} and fields.intersection(VALUE_FIELDS))


def words_of(text: str) -> list[str]:
    text = normalize("NFKC", text[:200]).lower().replace("μ", "u").replace("±", " tol ")
    return [_SPELLINGS.get(it, it) for it in re.findall(r"[a-z]+|\d+|[%#]", text)]


def is_a_demand(text: str) -> bool:
    """Whether a title that is not read, such as `min (V)`, may still say what is expected."""
    return not (_DEMANDS.isdisjoint(words_of(text)) or is_an_observation(text))


def is_a_remark(text: str) -> bool:
    return bool(re.match(r"remark|note|comment|descr", text, re.IGNORECASE))


def is_an_observation(text: str) -> bool:
    """`Error (mV)` is worked out from the values, but `Max error (mV)` limits them."""
    words = words_of(text)
    return not _OBSERVATIONS.isdisjoint(words) or words[:1] in (["error"], ["diff"])


def _unit_words(text: str) -> list[str]:
    words = words_of(re.sub(r"\b0x\w*", "hex", text, flags=re.IGNORECASE))
    return [_UNIT_SPELLINGS.get(it, it) for it in words]


def unit_of(text: str) -> str:
    """The unit in a text that holds nothing else, such as `(mV)`."""
    words = _unit_words(text)
    return words[0] if len(words) == 1 and any(words[0] in it for it in _UNITS.values()) else ""


@lru_cache(maxsize=4096)
def title_of(*parts: str) -> Title:
    """The title of a column, from its cells in the rows of the header."""
    *upper, text = parts
    above = _parse_title(upper[-1]) if upper else None
    # `Code` is a unit only under a tolerance.
    is_unit = unit_of(text) not in ("code", "codes") or (above and above.field == "tolerance")
    if upper and unit_of(text) and is_unit:
        in_unit = title_of(*upper[:-1], f"{upper[-1]} ({text})")
        return in_unit._replace(names=tuple(filter(_name_in, upper)))
    # The words of all known parts go before the brackets of any.
    plain = [*map(_without_remark, upper), text]
    known = [_BRACKET.split(it, maxsplit=1) for it in plain if _parse_title(it)]
    joined = " ".join(it[0] for it in known) + "".join(f" ({it[1]}" for it in known if it[1:])
    title = _parse_title(joined)
    own = _name_in(text) or ("" if title else text)
    names = (*filter(_name_in, upper), *filter(None, [own]))
    return (title or Title(""))._replace(text=" ".join(parts), names=names)


def _without_remark(text: str) -> str:
    """The brackets of `Bank 0 (day)` say nothing about the titles below it."""
    title = _parse_title(text)
    is_bank = title and title.field == "value" and title.bank and not title.store
    return f"bank {title.bank}" if title and is_bank else text


def _name_in(text: str) -> str:
    tokens = re.split(r"[\s_()\[\],]+", text[:200])
    return " ".join(it for it in tokens if not _COMMON_WORDS.issuperset(words_of(it)))


def _parse_title(text: str) -> Title | None:
    """`Min`, `Typ` and `Max` qualify a title of values, and can also stand for one."""
    found = _QUALIFIER.findall(text[:200])
    if len(found) != 1:
        return _parse_plain(text)
    plain = _QUALIFIER.sub("", text)
    title = _parse_plain(plain) or _parse_plain(f"value {plain}")
    if not title or title.field not in VALUE_FIELDS:
        return _parse_plain(text)
    if (word := found[0].lower()[:3]) in BOUNDS:
        return title._replace(field=word)
    return title._replace(is_typical=True, is_weak=title.is_weak or not _parse_plain(text))


def _parse_plain(text: str) -> Title | None:
    name, *bracket = _BRACKET.split(text, maxsplit=1)
    name = _BKSEL.sub(
        lambda it: "bank 1" if it[1].lower() in ("1", "h", "high") else "bank 0", name
    )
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
    elif (bank and not named) or words == ["value"]:
        title = Title("code", "hex", bank) if "hex" in extra else Title("value", "", bank)
        return _with_brackets(title, extra)
    for field, synonyms in FIELDS.items():
        units = _UNITS.get(field, ())
        if named & set(synonyms) and named <= {*synonyms, *units}:
            unit = next((word for word in (*extra, *words) if word in units), "")
            title = Title(field, unit, bank, named <= _WEAK_WORDS and not unit)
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
