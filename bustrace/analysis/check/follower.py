"""One requirement over time: when it is violated, and whether its outputs were known."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bustrace.analysis.check.requirements import Codes, Requirement, Violation
from bustrace.buf.commands import Kind
from bustrace.buf.parts import Chip
from bustrace.buf.state import PIN_PLACES, State, Step, Store, Value
from bustrace.bus import Finding, Pin, Timebase

#: This step number stands for what holds when the watch begins.
OPENING = 0
Fault = tuple[Chip, Finding]


@dataclass
class Episode:
    """A stretch of time in which the requirement is violated."""

    step: int
    start: int
    worst: Violation
    #: Whether the outputs were known to be right just before.
    is_start_seen: bool


class Follower:
    """Each output is watched from the instant when it is first known, and must then stay known.

    Two stretches of a boot are beyond the firmware's reach. A reset code that gives way to an
    unknown OTP word does not count as known. And what the chip has loaded by itself before --from
    is left out, if something replaces it.
    """

    def __init__(
        self,
        requirement: Requirement,
        state: State,
        timebase: Timebase,
        faults: Mapping[int, list[Fault]],
        window_start: int | None,
    ) -> None:
        """Others keep `state` current. A fault that has ended goes to `faults`, by its step."""
        self._requirement, self.rule, self.state = requirement, requirement.rule, state
        self._timebase, self._faults, self._window_start = timebase, faults, window_start
        self.episode: Episode | None = None
        #: It is the first instant at which all the outputs are known.
        self.known_from: int | None = None
        #: It is the first reason why the requirement could not be checked.
        self.doubt: str | None = None
        #: Whether the window opened on a fault that was left out.
        self.has_left_out = False
        #: Such a fault waits here until it is replaced.
        self._inherited: Episode | None = None
        self._watched: set[int] = set()
        self._are_all_known = False
        self._has_only_reset_codes = True
        #: These are the last outputs that were all known, and since when they were so.
        self._last: tuple[Codes, int] | None = None

    def judge(self, step: int, time: int) -> None:
        """The outputs have just moved."""
        codes, channels = self._codes, self._requirement.channels
        unknown = [channel for channel in channels if codes[channel] is None]
        violations = self._requirement.violations(codes)
        if step == OPENING or self._inherited:
            violations = self._without_inherited(violations, time)
        if violations:
            worst = max(violations)
            self.episode = self.episode or Episode(step, time, worst, self._are_all_known)
            self.episode.worst = max(self.episode.worst, worst)
        elif unknown and not self._is_off:
            self.end_episode(time, "until an output becomes unknown")
        else:
            self.end_episode(time, "")
        self._are_all_known = not unknown
        if self._has_only_reset_codes:
            self._follow_reset(unknown)
        self._follow_knowledge(codes, unknown, time)

    def _without_inherited(self, violations: list[Violation], time: int) -> list[Violation]:
        inherited = [it for it in violations if all(self._is_inherited(ch) for ch, _ in it.outputs)]
        if inherited:
            self._inherited = self._inherited or Episode(OPENING, time, max(inherited), False)
        elif self._inherited and not self._is_off:
            self._inherited, self.has_left_out = None, True
        return [it for it in violations if it not in inherited]

    def _is_inherited(self, channel: int) -> bool:
        output, start = self.state.outputs[channel], self._window_start
        is_early = start is not None and (output.time is None or output.time < start)
        return is_early and not _is_from_firmware(output)

    def _follow_reset(self, unknown: list[int]) -> None:
        outputs = [self.state.outputs[channel] for channel in self._requirement.channels]
        if not all(it.code is None or _is_reset_code(it) for it in outputs):
            self._has_only_reset_codes = False
        elif unknown and all(
            self.state.outputs[it].root.place.store is Store.OTP for it in unknown
        ):
            self.begin_again()

    def begin_again(self) -> None:
        """The outputs may be unknown for a while, as they may when the capture begins."""
        self._watched.clear()
        self.known_from = self._last = None

    def _follow_knowledge(self, codes: Codes, unknown: list[int], time: int) -> None:
        channels = self._requirement.channels
        if self.known_from is None:
            self._watched.update(set(channels).difference(unknown))
        for channel in self._watched.intersection(unknown):
            self._lose(channel, time)
        if not unknown:
            self.known_from = time if self.known_from is None else self.known_from
            if not self._last or any(codes[it] != self._last[0][it] for it in channels):
                self._last = codes, time

    def review(self, step: Step) -> None:
        """An output may be unknown at first, but not because what was sent to it is in doubt."""
        if self.known_from is not None or step.chip != self.state.chip:
            return
        lost = {move.channel for move in step.moves() if move.code is None}
        for channel in lost.intersection(self._requirement.channels):
            if step.depends_on_ld or self.state.is_bank_lost or _writes(step, channel):
                self._lose(channel, step.time)

    def learn(self) -> None:
        self._requirement.learn(self._codes)

    def end_episode(self, time: int, open_end: str) -> None:
        """`open_end` says why the fault's own end is not seen."""
        episode, self.episode = self.episode, None
        if episode is None:
            return
        length = max(time - episode.start, 0)
        if not length and not open_end and episode.is_start_seen and self._timebase.has_edges:
            # Two pins that move together are taken one after the other.
            return
        self._faults[episode.step].append(self._fault(episode, length, open_end))

    def finish(self, end: int) -> Iterator[Fault]:
        """The faults that only the end of the capture shows."""
        requirement = self._requirement
        if never_replaced := self._inherited:
            length = (self._off_since or end) - never_replaced.start
            yield self._fault(never_replaced, length, "with nothing to replace it")
        if self._last is None:
            never = (it for it in requirement.channels if it not in self._watched)
            self._doubt(next(never, requirement.channels[0]), "is never known")
        elif self._are_all_known or self._is_off:
            codes, since = self._last
            if text := requirement.final_fault(codes):
                place = tuple(map(requirement.name, requirement.channels))
                yield self.state.chip, Finding(self.rule, since, text, place, duration=end - since)

    def _fault(self, episode: Episode, length: int, open_end: str) -> Fault:
        requirement, lasts = self._requirement, self._how_long(episode, length, open_end)
        text = f"{requirement.complaint}{lasts}; at worst {requirement.explain(episode.worst)}"
        place = tuple(requirement.name(channel) for channel, _ in episode.worst.outputs)
        return self.state.chip, Finding(self.rule, episode.start, text, place, duration=length)

    @property
    def _codes(self) -> Codes:
        return [value.code for value in self.state.outputs]

    @property
    def _is_off(self) -> bool:
        return self.state.pin(Pin.POWER) is False

    @property
    def _off_since(self) -> int | None:
        return self.state[PIN_PLACES[Pin.POWER]].time if self._is_off else None

    def _how_long(self, episode: Episode, length: int, open_end: str) -> str:
        ends = f"from the start {open_end}".strip() if episode.step == OPENING else open_end
        interval = self._timebase.format_interval(length)
        if episode.is_start_seen and not open_end:
            return f" for {interval if length else 'less time than the capture resolves'}"
        if not length:
            return f" {ends}".rstrip()
        return f" for at least {interval}, {ends}".removesuffix(", ")

    def _lose(self, channel: int, time: int) -> None:
        if not self._is_off:
            self._doubt(channel, f"is unknown at {self._timebase.format_time(time)}")

    def _doubt(self, channel: int, text: str) -> None:
        if self.doubt is None:
            self.doubt = f"{self._requirement.name(channel)} {text}; {self._remedy(channel)}"

    def _remedy(self, channel: int) -> str:
        state = self.state
        if state.ld is None:
            return "give --pin LD=low|high|CH"
        if state.is_bank_lost:
            return "keep BKSEL at a level"
        if state.outputs[channel].root.place.store is Store.OTP:
            return "give the OTP's words with --otp, or leave that time out of the window"
        return "capture the whole write that sets it, with its ACKs, and the latch"


def _is_from_firmware(value: Value) -> bool:
    """A value that was only read back may be the firmware's, too."""
    origin = value.root.origin
    return origin is not None and origin.kind in (Kind.WRITE, Kind.OTP_WRITE, Kind.READ)


def _is_reset_code(value: Value) -> bool:
    return value.root.place.store is Store.REGISTER and not _is_from_firmware(value)


def _writes(step: Step, channel: int) -> bool:
    command = step.command
    if command is None or command.kind is Kind.READ:
        return False
    return any(register.channel == channel for _, register in command.reached())
