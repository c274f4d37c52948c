"""One requirement over time: when it is violated, and whether its outputs were known.

In each boot, an output is bound by the requirement from the instant when something sets it. From
then on, the output must stay known and inside its bounds. Before that, it may be unknown, and a
reset code outside the bounds is only a warning. At the end of the boot, every output is bound.

Firmware often begins with a reset, although the chip has already loaded its stored codes. If
that reset comes soon and before any write, and writes come after it, it is only a warning.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from bustrace.analysis.check.requirements import Codes, Requirement, Violation
from bustrace.analysis.check.unchecked import RULE as UNCHECKED
from bustrace.buf.commands import RESETS, Command, Kind
from bustrace.buf.describe import cause_name
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip
from bustrace.buf.state import PIN_PLACES, BootEnd, EndCause, State, Step, Store, Value
from bustrace.bus import Finding, Pin

#: This step number stands for what holds when the watch begins.
OPENING = 0
RESET_CODE = "reset-code"
Fault = tuple[Chip, Finding]

_OPEN_ENDS = {
    EndCause.SUPPLY: "",
    EndCause.RESTART: "to the end of the boot",
    EndCause.CAPTURE: "to the end of the capture",
}
_AFTER_A_RESET = "While the panel runs, do not reset the chip or load a bank that is blank."
_NEEDLESS_RESET = "Leave the reset out, or keep the panel off until it is over."
#: A panel that has had its stored codes for so many seconds is running.
_RUNNING_AFTER = Fraction(1)
_NEVER_SET = "Write the output in every boot, and latch it."


@dataclass
class Episode:
    """A stretch of time in which the requirement is violated."""

    rule: str
    step: int
    start: int
    worst: Violation
    #: The outputs were known to be right just before.
    is_start_seen: bool
    #: A reset code has caused the violation, and no write.
    is_from_reset: bool
    #: This command has made the violation worse than it was at first.
    worsened_by: Command | None = None


class RequirementWatch:
    def __init__(
        self,
        requirement: Requirement,
        state: State,
        context: Context,
        faults: Mapping[int, list[Fault]],
    ) -> None:
        """The caller keeps `state` current. A fault that has ended goes to `faults`, by step."""
        self.requirement, self.rule, self.state = requirement, requirement.rule, state
        self._context, self._timebase, self._faults = context, context.timebase, faults
        #: The open episodes are kept by rule: the requirement's own, and RESET_CODE.
        self.episodes: dict[str, Episode] = {}
        #: All the outputs were first bound at this time.
        self.bound_from: int | None = None
        self._bound: set[int] = set()
        #: A log's restart can leave outputs known, but nothing in the new boot has set them.
        self._inherited: list[Value] = []
        self._are_all_known = self._is_written = self._has_early_reset = False
        self._unbound_until = 0
        #: The fault of an early reset waits here, since later writes make it a warning.
        self._held_back: Finding | None = None
        #: This is the first reason why the requirement could not be checked in this boot.
        self._doubt: Finding | None = None
        self._window_start: int | None = None

    def begin_boot(self) -> None:
        self._bound.clear()
        self._inherited = list(self.state.outputs)
        self.episodes.pop(RESET_CODE, None)
        self._are_all_known = self._is_written = self._has_early_reset = False
        self._doubt = self._held_back = None

    def open_window(self, time: int) -> list[str]:
        """What is wrong now counts from here on. The result is the rules of what is left out."""
        left_out = self.episodes.pop(RESET_CODE, None)
        self.episodes.clear()
        self._doubt = self._held_back = self.bound_from = None
        self._are_all_known, self._window_start = False, time
        self.judge(OPENING, time, None)
        if left_out is None:
            return []
        # The warning began before the window. The end of the boot still finds a code that stays.
        left_out.step = -1
        self.episodes[RESET_CODE] = left_out
        return [RESET_CODE]

    def judge(self, number: int, time: int, step: Step | None) -> None:
        """The outputs have just moved, in the step with that number."""
        if self.state.is_off:
            self._end_episode(self.rule, time, "")
            return
        if not self._is_written:
            self._see_start(time)
        channels, codes = self.requirement.channels, _codes(self.state)
        violations, early = self.requirement.violations(codes), []
        if len(self._bound) < len(channels):
            self._bound.update(filter(self._is_set_in_boot, channels))
            early, violations = violations, self.requirement.violations(self._bound_codes)
            early = [it for it in early if it not in violations]
        unknown = [channel for channel in channels if codes[channel] is None]
        if not early and step and _is_own_load(step):
            self._end_own_load(time)
        open_end = "until an output becomes unknown" if unknown else ""
        for rule, found in ((self.rule, violations), (RESET_CODE, early)):
            if found:
                self._violate(rule, max(found), number, time, step)
            elif self.episodes:
                self._end_episode(rule, time, open_end)
        self._are_all_known = not unknown
        for channel in self._bound.intersection(unknown):
            self._lose(channel, time)
        if self.bound_from is None and len(self._bound) == len(channels) and not unknown:
            self.bound_from = time

    def review(self, step: Step) -> None:
        """An output may be unknown at first, but not because what was sent to it is in doubt."""
        if len(self._bound) == len(self.requirement.channels) or self.state.is_off:
            return
        lost = {move.channel for move in step.moves() if move.code is None}
        for channel in lost.intersection(self.requirement.channels):
            if step.depends_on_ld or self.state.is_bank_lost or _writes(step, channel):
                self._lose(channel, step.time)

    def learn(self) -> None:
        self.requirement.learn(self._bound_codes)

    def end_boot(self, number: int, time: int, end: BootEnd) -> None:
        """The faults that only the end of a boot shows go to the step with that number."""
        self._end_episode(self.rule, time, _OPEN_ENDS[end.cause])
        found = list(self._lasting_faults(time, end))
        for channel in self.requirement.channels:
            if end.state.outputs[channel].code is None:
                self._add_doubt(channel, time, "is never known", end.state)
        found += [self._doubt] if self._doubt else []
        self._doubt = self._held_back = None
        self._faults[number].extend((self.state.chip, finding) for finding in found)

    def finish(self, time: int) -> None:
        """The capture ends. Only a stretch that is no boot can still have an open episode."""
        self.episodes.pop(RESET_CODE, None)
        self._end_episode(self.rule, time, _OPEN_ENDS[EndCause.CAPTURE])

    def finding(self, episode: Episode, middle: str) -> Finding:
        """`middle` stands between the complaint and the values."""
        requirement, worst, fix = self.requirement, episode.worst, ""
        text = f"{requirement.complaint}{middle}{requirement.explain(worst)}"
        if command := episode.worsened_by:
            text += (
                f", from the {cause_name(command)} at {self._timebase.format_time(command.time)}"
            )
        if episode.is_from_reset:
            text += ", the reset code"
            fix = "" if episode.rule == RESET_CODE else _AFTER_A_RESET
        place = tuple(map(requirement.name, worst.channels))
        return Finding(episode.rule, episode.start, text, place, fix=fix, excess=worst.size)

    def _see_start(self, time: int) -> None:
        """The firmware has not written any output of the requirement yet."""
        outputs = [self.state.outputs[channel] for channel in self.requirement.channels]
        self._is_written = any(
            it.root.origin and it.root.origin.kind is Kind.WRITE for it in outputs
        )
        is_reset = any(it.time == time and it.origin and it.origin.kind in RESETS for it in outputs)
        if not self._bound:
            self._unbound_until = time
        elif is_reset and time - self._unbound_until <= self._timebase.ticks(_RUNNING_AFTER):
            self._bound.clear()
            self._has_early_reset = True

    def _end_own_load(self, time: int) -> None:
        """The firmware cannot make the chip load its storage sooner, so that is no warning."""
        episode = self.episodes.pop(RESET_CODE, None)
        if episode and episode.step >= OPENING and self._has_early_reset:
            episode.rule = self.rule
            self._held_back = self._held_back or self._ended(episode, time - episode.start, "")

    def _violate(
        self, rule: str, worst: Violation, number: int, time: int, step: Step | None
    ) -> None:
        is_from_reset = not all(map(self.state.is_set, worst.channels))
        episode = self.episodes.get(rule)
        if episode and episode.is_from_reset != is_from_reset:
            # A reset and a wrong write are two faults, even if one follows the other.
            self._end_episode(rule, time, "")
            episode = None
        if episode is None:
            is_seen = self._are_all_known or bool(step and step.begins_boot)
            self.episodes[rule] = Episode(rule, number, time, worst, is_seen, is_from_reset)
        elif worst > episode.worst:
            if step and number != episode.step and worst.size > episode.worst.size:
                episode.worsened_by = step.command
            episode.worst = worst

    def _end_episode(self, rule: str, time: int, open_end: str) -> None:
        """`open_end` says why the fault's own end is not seen."""
        episode = self.episodes.pop(rule, None)
        if episode is None or episode.step < OPENING:
            return
        length = max(time - episode.start, 0)
        if not length and not open_end and episode.is_start_seen and self._timebase.has_edges:
            # Two pins that move together are taken one after the other.
            return
        self._faults[episode.step].append((self.state.chip, self._ended(episode, length, open_end)))

    def _ended(self, episode: Episode, length: int, open_end: str) -> Finding:
        finding = self.finding(episode, f"{self._how_long(episode, length, open_end)}; at worst ")
        return finding._replace(duration=length)

    def _lasting_faults(self, time: int, end: BootEnd) -> Iterator[Finding]:
        requirement, codes = self.requirement, _codes(end.state)
        if early := self._held_back:
            yield (
                early._replace(rule=RESET_CODE, fix=_NEEDLESS_RESET) if self._is_written else early
            )
        if episode := self.episodes.pop(RESET_CODE, None):
            episode.rule, episode.start = self.rule, self._in_window(episode.start)
            middle = f" until {end.cause.value}, since nothing sets it; "
            yield self.finding(episode, middle)._replace(
                fix=_NEVER_SET, duration=max(time - episode.start, 0)
            )
        is_known = all(codes[channel] is not None for channel in requirement.channels)
        if is_known and (text := requirement.final_fault(codes)):
            outputs = (end.state.outputs[channel] for channel in requirement.channels)
            since = self._in_window(max(it.time or 0 for it in outputs))
            place = tuple(map(requirement.name, requirement.channels))
            fix = _NEVER_SET if not self._bound else "Correct the table."
            yield Finding(self.rule, since, text, place, fix=fix, duration=max(time - since, 0))

    def _is_set_in_boot(self, channel: int) -> bool:
        is_inherited = self._inherited and self._inherited[channel] is self.state.outputs[channel]
        return not is_inherited and self.state.is_set(channel)

    def _in_window(self, time: int) -> int:
        return time if self._window_start is None else max(time, self._window_start)

    @property
    def _bound_codes(self) -> Codes:
        outputs = enumerate(self.state.outputs)
        return [value.code if channel in self._bound else None for channel, value in outputs]

    def _how_long(self, episode: Episode, length: int, open_end: str) -> str:
        ends = f"from the start {open_end}".strip() if episode.step == OPENING else open_end
        interval = self._timebase.format_interval(length)
        if episode.is_start_seen and not open_end:
            return f" for {interval if length else 'less time than the capture resolves'}"
        if not length:
            return f" {ends}".rstrip()
        return f" for at least {interval}, {ends}".removesuffix(", ")

    def _lose(self, channel: int, time: int) -> None:
        text = f"is unknown at {self._timebase.format_time(time)}"
        self._add_doubt(channel, time, text, self.state)

    def _add_doubt(self, channel: int, time: int, text: str, state: State) -> None:
        if self._doubt is None:
            reason = f"{self.requirement.name(channel)} {text}; {self._remedy(channel, state)}"
            self._doubt = Finding(UNCHECKED, time, reason, (self.rule,))

    def _remedy(self, channel: int, state: State) -> str:
        if state.ld is None:
            was_known = state[PIN_PLACES[Pin.LD]].time is not None
            return "keep LD at a level" if was_known else "give --pin LD=low|high|CH"
        if state.is_bank_lost:
            return "keep BKSEL at a level"
        if state.outputs[channel].root.place.store is Store.OTP and not self._context.is_otp_given:
            return "write it and latch it, or give the OTP's words with --otp"
        return "capture the whole write that sets it, with its ACKs, and the latch"


def _codes(state: State) -> Codes:
    return [value.code for value in state.outputs]


def _is_own_load(step: Step) -> bool:
    return step.command is None or step.command.kind is Kind.EEPROM_LOAD


def _writes(step: Step, channel: int) -> bool:
    command = step.command
    if command is None or command.kind is Kind.READ:
        return False
    return any(register.channel == channel for _, register in command.reached())
