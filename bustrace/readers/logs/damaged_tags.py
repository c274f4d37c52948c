"""Whether a message without the user's tag has a damaged one, or belongs to another logger.

A tag that has lost characters, or has an unprintable one, is damaged. Any other is another tag.
"""

import re
from functools import cache, lru_cache

_TIME_AT_END = re.compile(r"(?:#[0-9]{1,18}|[0-9][0-9.,]{0,30} ?[munμµ]?s)\s*+$")
_UNPRINTABLE = re.compile("[\x01-\x07\x0e-\x1f\x7f-\x9f\ufffd]")
_LETTER = re.compile(r"[^\W\d_]")
#: One letter of a tag stands in too many prefixes, as the level does in `I (312)`.
_SHORTEST_REMNANT = 2
_LONGEST_PREFIX = 1000


def has_damaged_tag(prefix: str, tag: str) -> bool:
    """`prefix` is the text before the message, and does not hold the whole tag."""
    return _holds_remnant(_TIME_AT_END.sub("", prefix[-_LONGEST_PREFIX:]), tag)


@lru_cache(maxsize=256)
def _holds_remnant(prefix: str, tag: str) -> bool:
    if _UNPRINTABLE.search(prefix):
        return True
    if not prefix.isascii():
        # A garbled byte can also be decoded as a letter, such as ÿ.
        prefix = "".join(it for it in prefix if it.isascii() or it in tag)
    words = _words_of_same_characters(tag).finditer(prefix)
    return any(_is_remnant(word[0], tag, prefix[word.end() :]) for word in words)


@cache
def _words_of_same_characters(tag: str) -> re.Pattern[str]:
    word = f"[{re.escape(tag.replace(' ', '') or tag)}]++"
    inner = re.escape(tag[1:-1].replace(" ", ""))
    return re.compile(rf"(?<![\w{inner}]){word}(?: {word}){{0,{tag.count(' ')}}}(?!\w)")


def _is_remnant(word: str, tag: str, after: str) -> bool:
    remaining = iter(tag)
    is_in_order = all(character in remaining for character in word)
    if not is_in_order or len(word) < _SHORTEST_REMNANT or not _LETTER.search(word):
        return False
    # In `[TCON] TCON_B:`, the first word only begins like TCON_A, and the line's tag comes later.
    only_begins_alike = len(word) < len(tag) - 1 and word[-1] != tag[-1]
    return not (only_begins_alike and _LETTER.search(after))
