"""--otp TABLE: what the OTP holds when the capture begins."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bustrace.analysis.gamma_tables import read_table
from bustrace.analysis.gamma_tables.entry import Entry
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.values import Target
from bustrace.buf.models.context import OtpWords
from bustrace.buf.parts import CODES, Chip
from bustrace.buf.state import Store
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError
from bustrace.common.units import counted


def read_otp_table(path: Path, settings: Settings, chips: Sequence[Chip], notes: Notes) -> OtpWords:
    """It is laid out like an expected table. An entry that names no bank is for bank 0."""
    words: dict[tuple[int, int, int], int] = {}
    if not chips:
        return words
    defaults = replace(settings, expect_in=Target(Store.OTP), expect_at=None, tolerance=None)
    entries = read_table(path, defaults, chips, notes)
    used = [it for it in entries if it.entry.target.store is Store.OTP and it.entry.at is None]
    if not used:
        raise BustraceError(f"{path}: holds no OTP words; put them under otp, and give no time")
    for entry, chip, channel in used:
        code = _code(entry, chip)
        if words.setdefault((chip.address, entry.target.bank or 0, channel), code) != code:
            raise BustraceError(f"{entry.place}: that word has another value already; keep one")
    notes.add(f"the OTP starts with the {counted(len(words), 'word')} of {path}")
    if left := len(entries) - len(used):
        notes.add(f"{path}: {left} of its values are for other stores or times, and are not used")
    return words


def _code(entry: Entry, chip: Chip) -> int:
    if entry.code is not None:
        return entry.code
    span = chip.part.span(chip.supplies)
    assert span and entry.volts is not None
    if not span[0] <= entry.volts < span[1]:
        raise BustraceError(f"{entry.place}: no code gives {entry.volts:g} V; check --vs")
    return min(round((entry.volts - span[0]) / (span[1] - span[0]) * CODES), CODES - 1)
