"""--otp TABLE: what the OTP holds when the capture begins."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bustrace.analysis.gamma_tables import read_table
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.values import Target
from bustrace.buf.models.context import OtpWords
from bustrace.buf.parts import Chip
from bustrace.buf.state import Store
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError
from bustrace.common.units import counted


def read_otp_table(path: Path, settings: Settings, chips: Sequence[Chip], notes: Notes) -> OtpWords:
    """The file is like an expected table. An entry that names no bank is for bank 0."""
    words: dict[tuple[int, int, int], int] = {}
    if not chips:
        return words
    defaults = replace(settings, expect_in=Target(Store.OTP), expect_at=None, tolerance=None)
    entries = read_table(path, defaults, chips, notes)
    used = [it for it in entries if it.entry.target.store is Store.OTP and it.entry.at is None]
    if not used:
        raise BustraceError(f"{path}: holds no OTP words; put them under otp, and give no time")
    for bound in used:
        (entry, chip, channel), code = bound, bound.nearest_code()
        if words.setdefault((chip.address, entry.target.bank or 0, channel), code) != code:
            raise BustraceError(f"{entry.place}: that word has another value already; keep one")
    notes.add_fact(f"the OTP starts with the {counted(len(words), 'word')} of {path}")
    if left := len(entries) - len(used):
        text = f"{left} of its values are for other stores or times, and are not used"
        notes.add_warning(f"{path}: {text}")
    return words
