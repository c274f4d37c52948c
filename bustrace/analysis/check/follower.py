"""One requirement over time: when it is violated, and whether its outputs were known."""

from collections.abc import Mapping
from dataclasses import dataclass

from bustrace.analysis.check.requirements import Codes, Requirement, Violation
from bustrace.buf.commands import Kind
from bustrace.buf.parts import Chip
from bustrace.buf.state import State, Step, Store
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
    """Each output is watched from the instant when it is first known, and must then stay known."""

    def __init__(
        self,
        requirement: Requirement,
        state: State,
        timebase: Timebase,
        faults: Mapping[int, list[Fault]],
    ) -> None:
        """Others keep `state` current. A fault that has ended goes to `faults`, by its step."""
        self._requirement, self.rule, self.state = requirement, requirement.rule, state
        self._timebase, self._faults = timebase, faults
        self.episode: Episode | None = None
        #: It is the first instant at which all the outputs are known.
        self.known_from: int | None = None
        #: It is the first reason why the requirement could not be checked.
        self.doubt: str | None = None
        self._watched: set[int] = set()
        self._are_all_known = False
        #: These are the last outputs that were all known, and since when they were so.
        self._last: tuple[Codes, int] | None = None

    def judge(self, step: int, time: int) -> None:
        """The outputs have just moved."""
        codes, channels = self._codes, self._requirement.channels
        unknown = [channel for channel in channels if codes[channel] is None]
        if violations := self._requirement.violations(codes):
            worst = max(violations)
            self.episode = self.episode or Episode(step, time, worst, self._are_all_known)
            self.episode.worst = max(self.episode.worst, worst)
        elif unknown and not self._is_off:
            self.end_episode(time, "until an output becomes unknown")
        else:
            self.end_episode(time, "")
        self._are_all_known = not unknown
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
        requirement, lasts = self._requirement, self._how_long(episode, length, open_end)
        text = f"{requirement.complaint}{lasts}; at worst {requirement.explain(episode.worst)}"
        place = tuple(requirement.name(channel) for channel, _ in episode.worst.outputs)
        finding = Finding(self.rule, episode.start, text, place, duration=length)
        self._faults[episode.step].append((self.state.chip, finding))

    def finish(self, end: int) -> Fault | None:
        requirement = self._requirement
        if self._last is None:
            never = (it for it in requirement.channels if it not in self._watched)
            self._doubt(next(never, requirement.channels[0]), "is never known")
            return None
        codes, since = self._last
        if text := requirement.final_fault(codes):
            place = tuple(map(requirement.name, requirement.channels))
            return self.state.chip, Finding(self.rule, since, text, place, duration=end - since)
        return None

    @property
    def _codes(self) -> Codes:
        return [value.code for value in self.state.outputs]

    @property
    def _is_off(self) -> bool:
        return self.state.pin(Pin.POWER) is False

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
            return "give the OTP's words with --otp, or leave that time out with --from"
        return "capture the whole write that sets it, with its ACKs, and the latch"


def _writes(step: Step, channel: int) -> bool:
    command = step.command
    if command is None or command.kind is Kind.READ:
        return False
    return any(register.channel == channel for _, register in command.reached())
