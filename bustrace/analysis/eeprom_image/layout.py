"""Which of the BUF12840's two layouts an EEPROM image has, or why it holds no curve.

An image has no mark and no checksum. Only the bits that a word leaves unused tell it from other
data, and tell the order of its bytes.
"""

from collections.abc import Sequence
from itertools import groupby

from bustrace.analysis.settings import Settings
from bustrace.buf import grammar
from bustrace.buf.grammar import Word
from bustrace.buf.models.eeprom.layout import BANKS, ERASED_WORD, bank_positions
from bustrace.bus import Notes, Pin
from bustrace.common.errors import BustraceError, quoted
from bustrace.readers.eeprom_images import ERASED, RAW, Image

#: An image with this many bad words still opens, so that `diff` and `check` can show them.
_MOST_BAD_WORDS = 3
#: Channels that a board does not use can be 0. But many other files are zeros with small numbers
#: scattered among them, so a curve has enough codes, and they stand together.
_FEWEST_CODES, _MOST_GROUPS = 6, 3
#: The bytes of a few samples of a logic analyser have no more values than this.
_MOST_SAMPLE_VALUES = 8
_IS_IT_AN_IMAGE = "is this a BUF12840's EEPROM image?"


def given_level(settings: Settings, pin: Pin, address: int) -> bool | None:
    """The level that a chip's pin is tied to. A channel in bustrace.toml is for the captures."""
    source = settings.pin_source(pin, address)
    picks_words = pin in (Pin.BKSEL, Pin.EA1)
    if isinstance(source, str) and picks_words and "pin" not in settings.from_config:
        raise BustraceError(f"--pin {pin}: there is no channel {quoted(source)}; give low or high")
    return source if isinstance(source, bool) else None


def bank_words(image: Image, ea1: bool, bank: int) -> list[Word]:
    """A byte that the image leaves out counts as erased."""
    data = bytes(image.byte(position) for position in bank_positions(ea1, bank))
    return grammar.parse_words(grammar.PLAIN_WORD, data)


def _is_erased(words: Sequence[Word]) -> bool:
    return all(word.raw == ERASED_WORD for word in words)


def fitting_layouts(image: Image, bank: int) -> list[bool]:
    """The levels of EA1 at which the image has a curve. `bank` is the one that BKSEL selects."""
    return [it for it in (False, True) if not (_fault(image, it, bank) or _doubt(image, it, bank))]


def find_layout(image: Image, ea1: bool | None, bank: int, notes: Notes) -> bool:
    """The given level of EA1 if the image fits it, or else the only level that it fits."""
    fitting = fitting_layouts(image, bank)
    if ea1 is None and len(fitting) == 1:
        name = "high" if fitting[0] else "low"
        text = f"EA1 is taken as {name}, since only that layout holds plausible words"
        notes.add(text, "--pin EA1=low|high settles it")
        return fitting[0]
    if ea1 is None and fitting:
        raise BustraceError(
            f"{image.name}: has plausible words in both of the BUF12840's layouts; "
            "give --pin EA1=low or --pin EA1=high"
        )
    # Giving the layout settles a doubt, unless the other layout plainly holds the curve.
    if ea1 is not None and (ea1 in fitting or not (fitting or _fault(image, ea1, bank))):
        return ea1
    level = _likelier_layout(image) if ea1 is None else ea1
    problem, remedy = _fault(image, level, bank) or (
        _doubt(image, level, bank),
        f"if this is a BUF12840's EEPROM image, give --pin {_spelt(level)}",
    )
    if fitting:
        remedy = f"the image fits {_spelt(not level)}, so check how that pin is strapped"
    raise BustraceError(f"{image.name}: with {_spelt(level)}, {problem}; {remedy}")


def has_bad_word(image: Image, ea1: bool, bksel: bool | None) -> bool:
    banks = [bank_words(image, ea1, it) for it in BANKS]
    # A board whose BKSEL is tied needs only one bank.
    if bksel is not None and _is_erased(banks[not bksel]):
        banks = [banks[bksel]]
    return any(word.has_unused for words in banks for word in words)


def _spelt(ea1: bool) -> str:
    return "EA1=high" if ea1 else "EA1=low"


def _likelier_layout(image: Image) -> bool:
    """The layout with more codes in it, since its fault tells more than that a bank is blank."""

    def count(ea1: bool) -> int:
        words = [word for bank in BANKS for word in bank_words(image, ea1, bank)]
        return sum(_is_code(word) or _is_code(_swapped(word)) for word in words)

    return count(True) > count(False)


def _fault(image: Image, ea1: bool, bank: int) -> tuple[str, str] | None:
    """The problem and its remedy."""
    positions = [*bank_positions(ea1, 0), *bank_positions(ea1, 1)]
    extent = f"the chip reads bytes {positions[0]} to {positions[-1]}"
    if missing := [it for it in positions if it not in image.cells]:
        problem = f"leaves out byte {missing[0]}"
        if missing[0] >= image.size:
            problem = f"is too short: it ends at byte {image.size - 1}"
        remedy = "give the whole EEPROM"
        if ea1:
            remedy += ", which for i2cdump is 0x50 and then 0x51 in one file"
        return f"{extent}, and the image {problem}", remedy
    banks = [bank_words(image, ea1, it) for it in BANKS]
    if _are_samples(image, [*banks[0], *banks[1]]):
        problem = "the file repeats a few values, like a logic analyser's raw samples"
        return problem, "give an EEPROM image, or save the capture as .sr, VCD or CSV"
    if any(map(_is_swapped, banks)):
        return "the words look byte-swapped", "store each with its high byte first"
    bad = [it for words in banks for it in words if it.has_unused and it.raw != ERASED_WORD]
    if len(bad) > _MOST_BAD_WORDS:
        problem = f"{extent}, and {len(bad)} of those words are no codes, such as {bad[0].raw:04X}"
        return problem, _IS_IT_AN_IMAGE
    has_curve = [any(map(_is_code, words)) for words in banks]
    if not any(has_curve):
        return f"{extent}, and they are blank", "program the EEPROM"
    if not has_curve[bank]:
        other = "low" if bank else "high"
        return f"bank {bank} is blank", f"program it, or give --pin BKSEL={other}"
    return None


def _doubt(image: Image, ea1: bool, bank: int) -> str | None:
    """What a curve can have, but other data has far more often."""
    banks = [bank_words(image, ea1, it) for it in BANKS]
    if any(_groups(words) > _MOST_GROUPS for words in banks):
        return "the words are numbers scattered among zeros"
    if sum(map(_is_code, banks[bank])) < _FEWEST_CODES:
        return f"bank {bank} is nearly blank"
    if any(map(_may_be_swapped, banks)):
        return "the words are codes in either byte order"
    return None


def _are_samples(image: Image, words: Sequence[Word]) -> bool:
    """A flat curve has few values too, but it ends with the banks, or lies among erased bytes."""
    pairs = {word.raw.to_bytes(2) for word in words if word.raw}
    if image.format_name != RAW or len(set(b"".join(pairs))) > _MOST_SAMPLE_VALUES:
        return False
    data = image.data
    return bytes([ERASED, ERASED]) not in data and sum(map(data.count, pairs)) > 2 * len(words)


def _is_code(word: Word) -> bool:
    """Zero is left out, since it is also what a blank file holds."""
    return bool(word.code) and not word.has_unused


def _groups(words: Sequence[Word]) -> int:
    return sum(1 for is_set, _ in groupby(words, key=lambda it: it.raw != 0) if is_set)


def _swapped(word: Word) -> Word:
    return grammar.swap_bytes(grammar.PLAIN_WORD, word)


def _may_be_swapped(words: Sequence[Word]) -> bool:
    """Words that are valid either way, such as 0102, count too, unless they are round like 0200."""
    written = [word for word in words if word.raw != ERASED_WORD]
    swapped = list(map(_swapped, written))
    if any(word.has_unused for word in swapped):
        return False
    return any(word.code > 0xFF for word in swapped) or any(word.has_unused for word in written)


def _is_swapped(words: Sequence[Word]) -> bool:
    """As they stand, some words are no codes, or all are as tiny as 0002."""
    written = [word for word in words if word.raw != ERASED_WORD]
    is_curve = any(it.code > 0xFF for it in written) and not any(it.has_unused for it in written)
    return not is_curve and _may_be_swapped(words)
