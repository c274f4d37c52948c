"""The models of one board share the user's settings, and the notes and doubts collected."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Mapping, Protocol, Sequence, Tuple

from bustrace.buf.commands import Command
from bustrace.buf.models.lateness import Lateness
from bustrace.buf.state import Step
from bustrace.bus import Evidence, Notes, PinChange, Timebase

TOO_COARSE = "the capture's times are too coarse to tell; sample faster, or log finer times"
_NO_ENDS = "the log does not say when messages end; log JSON lines with time and end"
_JUMPS = "the log's clock jumps during a wait; log with a clock that runs on"
_OUT_OF_ORDER = "the log's lines are out of order around a wait; print them in the order of time"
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

    def too_short(
        self, rule: str, measured: float, limit: float, lateness: Lateness | None = None
    ) -> bool:
        """Whether an interval is surely under its limit. Doubt leaves the rule not checked."""
        if measured >= self.steady_for:
            self.cannot_check(_JUMPS, rule)
            return False
        timebase = self.timebase
        verdict = by_times = timebase.is_shorter(measured, limit)
        if lateness and lateness.is_present:
            verdict = lateness.is_shorter(timebase, measured, limit)
        if verdict is None and by_times is None:
            self.cannot_check(TOO_COARSE if timebase.has_ends else _NO_ENDS, rule)
        elif verdict is None:
            self.cannot_check(_OUT_OF_ORDER, rule)
        return bool(verdict)
