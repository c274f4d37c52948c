"""What the free text in a path says: a sheet's name, a heading, or the name of a row."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from bustrace.analysis.gamma_tables.titles import unit_of, words_of

_BANK = re.compile(r"(?<![a-z])bank[\s_:=#-]*(\d+)(?!\d|\s*(?:[&+/,]|and|or)\s*[01]\b)", re.I)
#: With one of these words, a text is a remark about a bank and not the title of one.
_PROSE = {"is", "are", "was", "not", "no", "unused", "from", "as", "see", "like", "than", "if"}
#: These words can change what the values mean. Each comes with what a title would have to say.
_WEIGHTY = {
    **dict.fromkeys(("bank", "banks", "bksel"), "bank"),
    **dict.fromkeys(("hex", "hexadecimal"), "hex"),
    "otp": "otp",
    "mv": "mv",
}
#: No title can bear out these words.
_DOUBTFUL = re.compile(
    r"\b(old|obsolete|deprecated|superseded|outdated|do ?n.?t use|relative|offset|inverted|binary"
    r"|(?!10)\d+.?bits? (code|dac|value|data)s?)\b",
    re.IGNORECASE,
)
#: A heading of these words and one unit, such as `All values in hex`, gives that unit.
_AROUND_A_UNIT = {
    *("all", "are", "in", "unit", "units", "format", "note", "gamma"),
    *("code", "codes", "value", "values", "data", "voltage", "voltages"),
}
_BASES = {"hex", "hexadecimal", "dec", "decimal"}


@lru_cache(maxsize=1024)
def bank_in(text: str) -> str:
    """The number in a title such as `Bank 1` or `Night mode (bank 1)`."""
    banks = set(_BANK.findall(text))
    return banks.pop() if len(banks) == 1 and _PROSE.isdisjoint(words_of(text)) else ""


@lru_cache(maxsize=1024)
def subjects_of(text: str) -> frozenset[str]:
    subjects = {_WEIGHTY[it] for it in words_of(text) if it in _WEIGHTY}
    if re.search(r"0x7[45]", text):
        subjects.add("address")
    if _DOUBTFUL.search(text.replace("_", " ")):
        subjects.add("doubt")
    return frozenset(subjects)


@lru_cache(maxsize=1024)
def unit_in(text: str) -> str:
    """A unit with no other word does not count, since it can stand above a single column."""
    words = words_of(text)
    rest = [it for it in words if it not in _AROUND_A_UNIT]
    unit = unit_of(" ".join(rest)) if rest != words else ""
    return unit if unit in ("hex", "mv", "v") else ""


def hints_at_bank_1(text: str) -> bool:
    return bool(re.search(r"bksel[\s_:=]*(1|h|high)\b|(?<![a-z])bank[\s_:=]*b\b", text, re.I))


def names_a_base(text: str) -> bool:
    return not _BASES.isdisjoint(words_of(text))


def own_words(paths: Iterable[Sequence[str]]) -> list[str]:
    """The titles in these paths, without those that any table has, such as `row 3` or `Code`."""
    titles = dict.fromkeys(title for path in paths for title in path)
    usual = re.compile(r"(row |line |sheet)\d*|code|hex|volts|voltage|value|typ", re.IGNORECASE)
    return [it for it in titles if not usual.fullmatch(it)]


def path_under(path: Sequence[str], headings: Sequence[str]) -> tuple[str, ...]:
    """New headings replace as many of the innermost old ones.

    A bank holds until the next bank, and `hex` until the next heading that names a base.
    """
    if not headings:
        return tuple(path)
    outer = [it for it in path[: -len(headings)] if not bank_in(it)]
    for kind in (bank_in, names_a_base):
        if not any(map(kind, headings)):
            outer += [it for it in path if kind(it) and it not in outer]
    return (*outer, *headings)
