"""Shared by the models of one board: the user's settings, and the notes and doubts collected."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Mapping, Sequence, Tuple

from bustrace.bus import Evidence, Notes, PinChange, Timebase

#: Codes by address, bank and channel.
OtpWords = Mapping[Tuple[int, int, int], int]


@dataclass
class Context:
    timebase: Timebase
    #: What the capture records. A flag is cleared when a message turns out to lack it.
    shows: Evidence = Evidence.NOTHING
    #: Pins tied to one level; their times mean nothing.
    fixed_pins: Sequence[PinChange] = ()
    #: The chips have seen no traffic since they were powered.
    power_on: bool = False
    #: No OTP word has ever been written.
    otp_blank: bool = False
    notes: Notes = field(default_factory=Notes)
    #: What the OTP holds at the start, as far as the user has said.
    otp_words: OtpWords = field(default_factory=dict)
    #: The chips are those of a virtual bus, so the answers on the wire are the models' own.
    is_virtual: bool = False
    #: The rules that some event gave too little to judge, each with the reason.
    doubts: dict[str, str] = field(default_factory=dict)

    def cannot_check(self, reason: str, *rules: str) -> None:
        for rule in rules:
            self.doubts.setdefault(rule, reason)

    def too_short(self, rule: str, measured: float, limit: float) -> bool:
        """Whether an interval is surely under its limit. Doubt leaves the rule not checked."""
        verdict = self.timebase.is_shorter(measured, limit)
        if verdict is None:
            self.cannot_check("the capture's times are too coarse to tell", rule)
        return bool(verdict)
