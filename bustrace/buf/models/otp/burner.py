"""OTP writes. A word is unknown until its write is over, and stays so if anything harms it."""

from __future__ import annotations

from dataclasses import dataclass

from bustrace.buf.advice import duration
from bustrace.buf.commands import Command
from bustrace.buf.models.journal import Journal
from bustrace.buf.models.otp.waits import Wait, activity
from bustrace.buf.models.otp.wear import Verdict, Wear
from bustrace.buf.models.outputs import SupplyCheck
from bustrace.buf.models.registers import Registers
from bustrace.buf.models.timers import Timers
from bustrace.buf.parser import HEADER_BYTES
from bustrace.buf.parts import OTP_WRITES
from bustrace.bus import Ending, Severity


@dataclass
class Burn:
    """An OTP write that is under way."""

    origin: Command
    bank: int
    channel: int
    #: This code will be stored. It is None once the outcome is undefined.
    code: int | None
    reported: bool = False


class Burner:
    def __init__(
        self,
        journal: Journal,
        timers: Timers,
        registers: Registers,
        wear: Wear,
        supplies: SupplyCheck,
    ) -> None:
        assert journal.part.otp
        self._journal, self._state, self._timers = journal, journal.state, timers
        self._registers, self._wear, self._supplies = registers, wear, supplies
        self._wait = Wait("OTP write", journal.part.otp.write, "otp-busy")
        self._wait.admit_if_unknown(journal)
        self._burn: Burn | None = None
        #: The last write began at this time.
        self._began: int | None = None
        #: The current message has met an earlier write.
        self._is_disturbed = False
        self._has_warned_of_wear = False

    def burn(self, code: int, channel: int, sure: bool) -> bool:
        """The current command has an OTP word. The result is whether its write surely begins."""
        journal, state, command = self._journal, self._state, self._journal.origin
        assert command and command.message
        message, name = command.message, journal.name(channel)
        bank, *other_banks = state.possible_banks
        is_only_word = len(command.words) == 1
        journal.put(state.registers_of(bank), channel, code if sure and is_only_word else None)
        self._registers.latch([channel])
        is_alone = len(message.wire) == HEADER_BYTES + 2 and not message.stray_bits
        has_begun = sure and is_alone and message.ending in (Ending.STOP, Ending.UNRECORDED)
        if is_alone and message.ending is Ending.RESTART:
            journal.report("otp-no-stop", f"a repeated START ends the OTP write to {name}", name)
        is_usable = self._account_for(code, bank, channel, has_begun)
        is_supplied = self._supplies.allows_burn(name)
        journal.put(state.otp[bank], channel, None)
        for other in other_banks:
            self._spoil(other, channel)
        is_stored = has_begun and is_usable and is_supplied and not self._is_disturbed
        self._burn = Burn(command, bank, channel, code if is_stored else None)
        self._began = message.end
        self._timers.start(self._complete, message.end + self._wait.ticks(journal))
        return has_begun

    def interrupt(self, command: Command) -> bool:
        """Whether the message surely comes too early."""
        is_early = self._began is not None and self._cut_short(f"{activity(command)} began")
        self._is_disturbed = self._burn is not None
        return is_early

    def power_off(self) -> None:
        if self._began is not None:
            self._cut_short("the supply drops")
        self._burn = self._began = None
        self._timers.cancel(self._complete)

    def restart(self, last_message: int) -> None:
        if self._began is not None:
            self._wait.meet_restart(self._journal, self._began, last_message)
        self._began = None

    def switch_bank(self) -> None:
        if burn := self._burn:
            burn.code = None
            self._spoil(1 - burn.bank, burn.channel)
            name = self._journal.name(burn.channel)
            self._journal.assume(
                f"BKSEL moves while {name} is burnt, so that word is unknown in both banks"
            )

    def lose_track(self) -> None:
        for channel in self._journal.channels:
            self._spoil(self._state.bank, channel)
        if self._burn:
            self._burn.code = None

    def finish(self) -> None:
        if burn := self._burn:
            journal, name = self._journal, self._journal.name(burn.channel)
            journal.context.cannot_check(
                "the capture ends during an OTP write; record for longer", "otp-busy"
            )
            journal.assume(f"the capture ends while {name} is burnt, so its OTP word is unknown")

    def _spoil(self, bank: int, channel: int) -> None:
        """The word may have been written."""
        self._journal.put(self._state.otp[bank], channel, None)
        self._wear.count_write(bank, channel, surely_counts=False)

    def _account_for(self, code: int, bank: int, channel: int, has_begun: bool) -> bool:
        """Report the write. The result is False if the word is, or may well be, used up."""
        journal, place = self._journal, (self._journal.name(channel), f"bank {bank}")
        target = " of ".join(place)
        fewest, most = self._state.writes(bank, channel)
        verdict = self._wear.count_write(bank, channel, has_begun)
        if verdict is Verdict.USED_UP:
            text = f"{target} has had all its {OTP_WRITES} OTP writes"
            journal.report("otp-exhausted", text, *place)
            return False
        self._warn_of_wear(verdict, most, *place)
        if (held := self._state.otp[bank][channel].code) == code:
            text = f"the OTP word of {target} already holds {held}"
            journal.report("otp-redundant", text, *place)
        elif held is None:
            remedy = "acquire and read it first" if journal.context.is_otp_given else "give --otp"
            reason = f"an OTP word was written that was not known before; {remedy}"
            journal.context.cannot_check(reason, "otp-redundant")
        left = f"{'' if fewest == most else 'at most '}{OTP_WRITES - fewest - 1}"
        text = f"{code} is burnt into {target}; {left} writes are left"
        journal.report("otp-write", text, *place)
        return verdict is Verdict.USABLE

    def _warn_of_wear(self, verdict: Verdict, most_writes: int, name: str, bank: str) -> None:
        journal, rule = self._journal, "otp-exhausted"
        shown = f"MaxBank showed that a word of {bank} has no OTP write left"
        if verdict is Verdict.ONE_WAS_USED_UP:
            journal.report(rule, f"{shown}, and now each has been written", bank)
        elif verdict is Verdict.SUSPECT and not self._has_warned_of_wear:
            self._has_warned_of_wear = True
            text = f"{shown}, and it may be {name}"
            journal.report(rule, text, name, bank, severity=Severity.WARNING)
        elif verdict is Verdict.USABLE and most_writes >= OTP_WRITES:
            remedy = "for a new chip, give --otp blank"
            if journal.context.is_otp_given:
                remedy = "acquire and read MaxBank first"
            journal.context.cannot_check(f"write counts are unknown; {remedy}", rule)
            journal.assume("OTP words of unknown wear are taken to have a write left", remedy)

    def _cut_short(self, what: str) -> bool:
        """Whether a write is surely still under way. If it may be over, it is ended."""
        assert self._began is not None
        journal, burn, longest = self._journal, self._burn, self._wait.delay.longest
        is_early = self._wait.is_cut_short(journal, self._began, journal.step.time)
        if burn is None:
            # The write seems to be over, and the check has noted if coarse times leave a doubt.
            return False
        if longest is None:
            # No limit is known to be broken, but neither is the word known to be stored.
            burn.code = None
        elif not is_early:
            self._store()
        else:
            if not burn.reported:
                name = journal.name(burn.channel)
                after = journal.interval(max(journal.step.time - self._began, 0))
                text = (
                    f"{what} {after} after the OTP write to {name}; the part "
                    f"needs {duration(longest)}, so the stored word may be corrupt"
                )
                journal.report("otp-busy", text, name)
            burn.code, burn.reported = None, True
        return is_early

    def _complete(self) -> None:
        self._journal.step.remark = "OTP write completes"
        self._store()

    def _store(self) -> None:
        burn, self._burn, journal = self._burn, None, self._journal
        assert burn
        self._timers.cancel(self._complete)
        if burn.code is not None:
            current, journal.origin = journal.origin, burn.origin
            journal.put(self._state.otp[burn.bank], burn.channel, burn.code)
            journal.origin = current
