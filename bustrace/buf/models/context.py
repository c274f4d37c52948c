"""The models of one board share the user's settings, and the notes and doubts collected."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Mapping, Protocol, Sequence, Tuple

from bustrace.buf.commands import Command
from bustrace.buf.state import Step
from bustrace.bus import Evidence, Notes, PinChange, Timebase

TOO_COARSE = "the capture's times are too coarse to tell; sample faster, or log finer times"
#: The keys are address, bank and channel, and the values are codes.
OtpWords = Mapping[Tuple[int, int, int], int]


class NoAnswer(Protocol):
    """How chips show on the wire that they have no answer to a read. Real chips do not."""

    def is_in(self, command: Command) -> bool: ...

    def report(self, step: Step) -> None: ...

    def review(self, step: Step) -> None:
        """It sees each message to a chip, once the model is done with it."""


@dataclass
class Context:
    timebase: Timebase
    #: The capture records this evidence. A flag is cleared when a message turns out to lack it.
    shows: Evidence = Evidence.NOTHING
    #: These pins are tied to one level, so their times mean nothing.
    fixed_pins: Sequence[PinChange] = ()
    #: The chips have seen no traffic since they were powered.
    power_on: bool = False
    #: No OTP word has ever been written.
    otp_blank: bool = False
    notes: Notes = field(default_factory=Notes)
    #: The user has said that the OTP holds these words at the start.
    otp_words: OtpWords = field(default_factory=dict)
    #: Under `power_on`, the chips are known to be past their power-up wait.
    powered_long_ago: bool = False
    no_answer: NoAnswer | None = None
    #: A log's clock has run without a jump for this many ticks before the current message.
    steady_for: float = math.inf
    #: Some event gave too little to judge these rules. Each has its reason.
    doubts: dict[str, str] = field(default_factory=dict)

    def scratch_copy(self) -> Context:
        """Its notes and doubts reach nobody."""
        return replace(self, notes=Notes(), doubts={})

    def cannot_check(self, reason: str, *rules: str) -> None:
        for rule in rules:
            self.doubts.setdefault(rule, reason)

    def too_short(self, rule: str, measured: float, limit: float) -> bool:
        """Whether an interval is surely under its limit. Doubt leaves the rule not checked."""
        if measured >= self.steady_for:
            self.cannot_check(
                "the log's clock jumps during a wait; log with a clock that runs on", rule
            )
            return False
        verdict = self.timebase.is_shorter(measured, limit)
        if verdict is None:
            self.cannot_check(TOO_COARSE, rule)
        return bool(verdict)
