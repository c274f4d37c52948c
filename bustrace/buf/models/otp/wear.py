"""The bounds on how often each OTP word has been written."""

from __future__ import annotations

from enum import Enum, auto
from typing import Sequence

from bustrace.buf.models.journal import Journal
from bustrace.buf.parts import MIDSCALE, OTP_WRITES


class Verdict(Enum):
    """Whether a word still had a write left."""

    USABLE = auto()
    #: The word may be the one that MaxBank showed to be used up.
    SUSPECT = auto()
    #: Every word that could be the one has now been written once too often.
    ONE_WAS_USED_UP = auto()
    USED_UP = auto()


class Wear:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._state = journal, journal.state
        #: MaxBank does not say which word is the most written. For each bank, these are the
        #: channels that may be the one, each with the count that it then has.
        self._suspects: dict[int, dict[int, int]] = {}

    def set_blank(self) -> None:
        for bank, words in enumerate(self._state.otp):
            for channel in self._journal.channels:
                self._journal.put(words, channel, MIDSCALE)
                self._bound(bank, channel, 0, 0)

    def set_word(self, bank: int, channel: int, code: int) -> None:
        """On a chip that was blank it took one write; on any other, at least one."""
        self._journal.put(self._state.otp[bank], channel, code)
        if code != MIDSCALE:
            self._bound(bank, channel, 1, self._state.writes(bank, channel)[1] + 1)

    def count_write(self, bank: int, channel: int, surely_counts: bool) -> Verdict:
        fewest, most = self._state.writes(bank, channel)
        self._bound(bank, channel, fewest + 1 if surely_counts else fewest, most + 1)
        if fewest >= OTP_WRITES:
            return Verdict.USED_UP
        suspects = self._suspects.get(bank, {})
        if channel not in suspects or not surely_counts:
            return Verdict.USABLE
        suspects[channel] += 1
        if min(suspects.values()) > OTP_WRITES:
            return Verdict.ONE_WAS_USED_UP
        return Verdict.SUSPECT if suspects[channel] > OTP_WRITES else Verdict.USABLE

    def max_bank_range(self, bank: int, channels: Sequence[int]) -> tuple[int, int]:
        """The least and the most that MaxBank can read after an acquire of these channels."""
        fewest, most = zip(*(self._state.writes(bank, channel) for channel in channels))
        return max(max(fewest) - 1, 0), max(max(most) - 1, 0)

    def learn_max_bank(self, bank: int, channels: Sequence[int], reading: int) -> None:
        least, greatest = self.max_bank_range(bank, channels)
        trusted = least <= reading <= greatest
        limit = reading + 1
        bounds = {c: self._state.writes(bank, c) if trusted else (0, limit) for c in channels}
        at_limit = [channel for channel, (_, most) in bounds.items() if most >= limit]
        if len(channels) > 1:
            self._suspects[bank] = dict.fromkeys(at_limit if reading else (), limit)
        elif self._suspects.get(bank, {}).get(channels[0], 0) > limit:
            del self._suspects[bank][channels[0]]
        for channel, (fewest, most) in bounds.items():
            if reading and at_limit == [channel]:
                fewest = limit
            elif self._state.otp[bank][channel].code not in (None, MIDSCALE):
                fewest = max(fewest, 1)
            self._bound(bank, channel, fewest, max(fewest, min(most, limit)))

    def _bound(self, bank: int, channel: int, fewest: int, most: int) -> None:
        for rows, count in ((self._state.fewest_writes, fewest), (self._state.most_writes, most)):
            if rows[bank][channel].code != min(count, OTP_WRITES):
                self._journal.put(rows[bank], channel, min(count, OTP_WRITES))
