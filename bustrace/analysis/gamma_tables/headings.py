"""What the free text in a path says: a sheet's name, a heading, or the name of a row."""

import re
from collections.abc import Sequence
from functools import lru_cache

from bustrace.analysis.gamma_tables.titles import words_of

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


@lru_cache(maxsize=1024)
def bank_in(text: str) -> str:
    """The number in a title such as `Bank 1` or `Night mode (bank 1)`."""
    banks = set(_BANK.findall(text))
    return banks.pop() if len(banks) == 1 and _PROSE.isdisjoint(words_of(text)) else ""


@lru_cache(maxsize=1024)
def subjects_of(text: str) -> frozenset[str]:
    subjects = {_WEIGHTY[it] for it in words_of(text) if it in _WEIGHTY}
    return frozenset(subjects | {"address"} if re.search(r"0x7[45]", text) else subjects)


def path_under(path: Sequence[str], headings: Sequence[str]) -> tuple[str, ...]:
    """New headings replace as many of the innermost old ones. A bank holds until the next bank."""
    if not headings:
        return tuple(path)
    outer = [it for it in path[: -len(headings)] if not bank_in(it)]
    banks = [] if any(map(bank_in, headings)) else list(filter(bank_in, path))
    return (*outer, *banks, *headings)
