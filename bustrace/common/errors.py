"""The one error that bad input raises, and the means to keep its text safe and helpful."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

T = TypeVar("T")

#: If more choices than this are equally near, the whole list helps more than a guess.
_MOST_GUESSES = 3


class BustraceError(Exception):
    """Unusable input or options. The text is one line that names file, place and remedy."""

    def __init__(self, text: str) -> None:
        super().__init__(printable(text))


def printable(text: str) -> str:
    """Spell out control characters, so that text from a file cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(text: object, limit: int = 60) -> str:
    """A piece of the user's input, short enough to go in a one-line message."""
    shown = str(text)
    return f"'{printable(shown[:limit])}{'...' if len(shown) > limit else ''}'"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt name: the nearest choices, or else a list of them."""
    from difflib import SequenceMatcher, get_close_matches

    by_lower = {choice.lower(): choice for choice in choices}
    word = word.lower()[:200]
    close = get_close_matches(word, by_lower, n=_MOST_GUESSES + 1, cutoff=0.7)
    likeness = {it: SequenceMatcher(None, it, word).ratio() for it in close}
    nearest = [
        name for it, name in by_lower.items() if close and likeness.get(it) == likeness[close[0]]
    ]
    if 0 < len(nearest) <= _MOST_GUESSES:
        return f"did you mean {' or '.join(map(quoted, nearest))}?"
    names = list(by_lower.values())
    return f"choose from {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}"


def choose(word: str, choices: Mapping[str, T], what: str) -> T:
    """The choice that a word names, in any letter case."""
    for name, choice in choices.items():
        if name.lower() == word.strip().lower():
            return choice
    raise BustraceError(f"{quoted(word)} is no {what}; {suggestion(word, choices)}")
