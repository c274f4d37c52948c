"""The models of one board share the user's settings, and the notes and doubts collected."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Mapping, Protocol, Sequence, Tuple

from bustrace.buf.commands import Command
from bustrace.buf.state import Step
from bustrace.bus import Evidence, Notes, PinChange, Timebase

TOO_COARSE = "the capture's times are too coarse to tell; sample faster, or log finer times"
_NO_ENDS = "the log does not say when messages end; log JSON lines with time and end"
#: The keys are address, bank and channel, and the values are codes.
OtpWords = Mapping[Tuple[int, int, int], int]


class NoAnswer(Protocol):
    """How chips show on the wire that they have no answer to a read. Real chips do not."""

    def is_in(self, command: Command) -> bool: ...

    def report(self, step: Step) -> None: ...

    def review(self, step: Step) -> None:
        """Look at a message to a chip, once the model is done with it."""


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
    #: A bad word of an EEPROM image comes back at each reset, so it is an error.
    has_bad_image: bool = False
    no_answer: NoAnswer | None = None
    #: Some event gave too little to judge these rules. Each has its reason.
    doubts: dict[str, str] = field(default_factory=dict)

    @property
    def is_virtual(self) -> bool:
        return self.no_answer is not None

    @property
    def is_otp_given(self) -> bool:
        return self.otp_blank or bool(self.otp_words)

    def scratch_copy(self) -> Context:
        """A copy whose notes and doubts reach nobody."""
        return replace(self, notes=Notes(), doubts={})

    def cannot_check(self, reason: str, *rules: str) -> None:
        for rule in rules:
            self.doubts.setdefault(rule, reason)

    def too_short(self, rule: str, measured: float, limit: float) -> bool:
        """Whether an interval is surely under its limit. Doubt leaves the rule not checked."""
        verdict = self.timebase.is_shorter(measured, limit)
        if verdict is None:
            self.cannot_check(TOO_COARSE if self.timebase.has_ends else _NO_ENDS, rule)
        return bool(verdict)
