"""The MaxBank register, which tells the wear of the words that the last acquire loaded."""

from __future__ import annotations

from bustrace.buf.models.journal import Journal
from bustrace.buf.models.otp.loader import Load
from bustrace.buf.models.otp.wear import Wear
from bustrace.buf.models.reader import blame_bksel
from bustrace.bus import Pin


class MaxBank:
    def __init__(self, journal: Journal, wear: Wear) -> None:
        self._journal, self._wear = journal, wear
        self._acquire: Load | None = None
        #: Surely no acquire has come since the last reset or OTP write.
        self._is_stale = False

    def see_acquire(self, acquire: Load) -> None:
        self._acquire, self._is_stale = acquire, False

    def invalidate(self, sure: bool) -> None:
        self._acquire, self._is_stale = None, sure

    @property
    def value(self) -> int | None:
        """None if it is undefined, or not known exactly."""
        load = self._acquire
        if load is None or not load.done or load.spoiled:
            return None
        least, greatest = self._wear.max_bank_range(load.banks[0], load.channels)
        return least if least == greatest else None

    def report_if_stale(self) -> None:
        if self._is_stale:
            text = "no acquire has followed the last reset or OTP write"
            self._journal.report("maxbank-stale", text)

    def check(self, reading: int) -> None:
        load = self._acquire
        self.report_if_stale()
        if load is None and not self._is_stale:
            reason = "MaxBank is read before the capture shows a reset; record from power-on"
            self._journal.context.cannot_check(reason, "maxbank-stale")
        elif load and load.done and not load.spoiled:
            self._compare(reading, *self._wear.max_bank_range(load.banks[0], load.channels))
            self._wear.learn_max_bank(load.banks[0], load.channels, reading)

    def _compare(self, reading: int, least: int, greatest: int) -> None:
        if least <= reading <= greatest:
            return
        journal, known = self._journal, least if least == greatest else f"{least} to {greatest}"
        text = f"MaxBank reads {reading}, but the write counts give {known}"
        if journal.state.pin(Pin.BKSEL) is None and not journal.context.otp_blank:
            blame_bksel(journal, text, "MaxBank")
        else:
            journal.report("readback-mismatch", text, "MaxBank")
