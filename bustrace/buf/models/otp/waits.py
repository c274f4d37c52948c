"""The waits that the OTP needs, whose length the datasheet at hand may not give."""

from __future__ import annotations

from typing import NamedTuple

from bustrace.buf.advice import duration
from bustrace.buf.commands import Command, Kind
from bustrace.buf.models.journal import Journal
from bustrace.buf.parts import Delay
from bustrace.bus import Ending


class Wait(NamedTuple):
    name: str
    delay: Delay
    #: Cutting the wait short breaks this rule.
    rule: str

    def __str__(self) -> str:
        assert self.delay.longest
        return f"the {self.name}, which takes up to {duration(self.delay.longest)}"

    def ticks(self, journal: Journal) -> float:
        """How long the model waits. If that is an assumption, it is noted."""
        length, timebase = self.delay.typical or self.delay.assumed, journal.context.timebase
        assert length
        if timebase.tick is None:
            journal.assume("with no time base, every wait is taken as honoured", "--samplerate")
        elif self.delay.typical is None:
            journal.assume(
                f"the time of the {self.name} is not known, so it is taken as {duration(length)}, "
                "and what a shorter wait could harm is unknown"
            )
        return timebase.ticks(length)

    def is_cut_short(self, journal: Journal, since: int, until: int) -> bool:
        """Whether the wait is surely too short. If there is doubt, the rule is left not checked."""
        self.admit_if_unknown(journal)
        if self.delay.longest is None:
            return False
        limit = journal.context.timebase.ticks(self.delay.longest)
        if journal.is_out_of_order(self.rule, since, limit):
            return False
        return journal.context.too_short(self.rule, max(until - since, 0), limit)

    def meet_restart(self, journal: Journal, since: int, last_message: int) -> None:
        """A log does not show how long after its last line the board restarted."""
        if self.is_cut_short(journal, since, last_message):
            reason = "the log's clock jumps during a wait; log with a clock that runs on"
            journal.context.cannot_check(reason, self.rule)

    def admit_if_unknown(self, journal: Journal) -> None:
        if self.delay.longest is None:
            reason = (
                f"the time of the {journal.part}'s {self.name} is not known, so no capture helps"
            )
            journal.context.cannot_check(reason, self.rule)


def activity(command: Command) -> str:
    """What to call a message that cuts a wait short."""
    message = command.message
    assert message
    if message.read or (command.kind is Kind.SET_POINTER and message.ending is Ending.RESTART):
        return "a read"
    names = {
        Kind.SET_POINTER: "a pointer write",
        Kind.OTP_WRITE: "an OTP write",
        Kind.INVALID: "a message",
    }
    return names.get(command.kind, f"a {command.kind.value}")
