"""What --curve and --limit ask of a chip's outputs at every instant."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.requirements import (
    ChannelChoice,
    CurveChoice,
    Direction,
    LimitChoice,
)
from bustrace.buf.describe import code_text
from bustrace.buf.parts import CODES, Chip
from bustrace.buf.records import volts
from bustrace.buf.state import State
from bustrace.common.errors import BustraceError, quoted, suggestion

#: A chip's outputs are listed by channel, with None for an unknown one.
Codes = Sequence[int | None]
#: Two points always run one way, so they need a direction to be a curve.
_SHORTEST_CURVE = 3


class Violation(NamedTuple):
    #: The size, in codes, tells which violation is the worst.
    size: int
    #: Each channel at fault comes with its code.
    outputs: tuple[tuple[int, int], ...]

    @property
    def channels(self) -> list[int]:
        return [channel for channel, _ in self.outputs]


class Requirement(ABC):
    rule: str
    #: A finding begins with the complaint, and a note uses the label.
    complaint: str
    label: str

    def __init__(self, chip: Chip, channels: Sequence[int]) -> None:
        self.chip, self.channels = chip, channels

    @abstractmethod
    def violations(self, codes: Codes) -> list[Violation]:
        """An output that is unknown violates nothing."""

    @abstractmethod
    def explain(self, violation: Violation) -> str: ...

    def learn(self, codes: Codes) -> None:
        """A command has ended, and has left the outputs so."""
        return

    def final_fault(self, codes: Codes) -> str | None:
        """What is wrong with outputs that may be so for a while, but not for good."""
        return None

    def name(self, channel: int) -> str:
        return self.chip.part.channels[channel].name


class Curve(Requirement):
    """Equal neighbours are in order, so that the flat outputs after a reset are no fault."""

    rule = "curve-order"

    def __init__(self, chip: Chip, channels: Sequence[int], choice: CurveChoice) -> None:
        super().__init__(chip, channels)
        self._names, self._given = str(choice.channels), choice.direction
        #: If none is given, the first whole curve that is in order sets it.
        self.direction = choice.direction
        if choice.direction:
            self.label = f"that {self._names} are {choice.direction}"
            self.complaint = f"{self._names} are not {choice.direction}"
        else:
            self.label = f"the order of {self._names}"
            self.complaint = f"{self._names} do not run one way"

    def violations(self, codes: Codes) -> list[Violation]:
        known = [(it, code) for it in self.channels if (code := codes[it]) is not None]
        if not known:
            return []
        direction = self.direction or _between(known[0][1], known[-1][1])
        return [
            Violation(size, (before, after))
            for before, after in pairwise(known)
            if (size := direction * (before[1] - after[1])) > 0
        ]

    def learn(self, codes: Codes) -> None:
        if self.direction is None:
            known = [code for it in self.channels if (code := codes[it]) is not None]
            is_whole = len(known) == len(self.channels)
            if is_whole and known[0] != known[-1] and not self.violations(codes):
                self.direction = _between(known[0], known[-1])
                self.complaint = f"{self._names}, at first {self.direction}, do not run one way"

    def final_fault(self, codes: Codes) -> str | None:
        first, *others = {codes[channel] for channel in self.channels}
        if not self._given or others:
            return None
        return f"{self.complaint} in the end; they are all {code_text(self.chip, first)}"

    def explain(self, violation: Violation) -> str:
        (before, was), (after, code) = violation.outputs
        side = "above" if code > was else "below"
        return (
            f"{self.name(after)} is {code_text(self.chip, code)}, "
            f"{side} {self.name(before)} at {code_text(self.chip, was)}"
        )


def _between(first: int, last: int) -> Direction:
    return Direction.RISING if first < last else Direction.FALLING


class Limit(Requirement):
    rule = "output-limit"

    def __init__(self, chip: Chip, channel: int, choice: LimitChoice) -> None:
        super().__init__(chip, [channel])
        self.choice = choice
        self.label = f"{self.name(channel)} within {choice.bounds}"
        self.complaint = f"{self.name(channel)} is outside {choice.bounds}"
        levels = [(volts(chip, it) or 0) if choice.in_volts else it for it in range(CODES)]
        #: These two codes are still allowed.
        self.lowest = sum(choice.low is not None and it < choice.low for it in levels)
        self.highest = sum(choice.high is None or it <= choice.high for it in levels) - 1

    def violations(self, codes: Codes) -> list[Violation]:
        (channel,) = self.channels
        code = codes[channel]
        if code is None or self.lowest <= code <= self.highest:
            return []
        return [Violation(max(self.lowest - code, code - self.highest), ((channel, code),))]

    def explain(self, violation: Violation) -> str:
        return f"it is {code_text(self.chip, violation.outputs[0][1])}"


def at_fault(requirements: Iterable[Requirement], state: State) -> dict[int, str]:
    """The channels that violate something in this state, each with the rule."""
    codes = [value.code for value in state.outputs]
    return {
        channel: it.rule
        for it in requirements
        if it.chip == state.chip
        for violation in it.violations(codes)
        for channel, _ in violation.outputs
    }


def bounds(requirements: Iterable[Requirement], chip: Chip, channel: int) -> list[int]:
    """For plotting: the codes at which a channel's limits lie."""
    limits = (it for it in requirements if isinstance(it, Limit) and it.chip == chip)
    ends = (end for it in limits if channel in it.channels for end in (it.lowest, it.highest))
    return [end for end in ends if 0 < end < CODES - 1]


def load_requirements(file: str, settings: Settings, chips: Sequence[Chip]) -> list[Requirement]:
    """A choice holds for each chip that has its channels. Ignored rules get no requirement."""
    found, bind = list[Requirement](), partial(_bind, file, settings, chips)
    for curve in settings.curve:
        for chip, channels in bind(curve.channels, "--curve"):
            if len(channels) < 2 or (len(channels) < _SHORTEST_CURVE and not curve.direction):
                raise BustraceError(
                    f"{file}: --curve {curve.channels}: one or two outputs always run "
                    "one way; name three or more, or two and :falling or :rising"
                )
            found.append(Curve(chip, channels, curve))
    for limit in settings.limit:
        for chip, channels in bind(limit.channels, "--limit"):
            if limit.in_volts and chip.part.span(chip.supplies) is None:
                raise BustraceError(
                    f"{file}: --limit {limit.channels}: is in volts; "
                    f"give {chip.part.supply_options}"
                )
            found += (Limit(chip, channel, limit) for channel in channels)
    return [it for it in found if it.rule not in settings.ignore]


def _bind(
    file: str, settings: Settings, chips: Sequence[Chip], choice: ChannelChoice, option: str
) -> list[tuple[Chip, list[int]]]:
    names = ChannelNames(dict(settings.channels))
    bound, problems = [], []
    for chip in chips:
        if choice.address in (None, chip.address):
            try:
                bound.append((chip, list(_channels(chip, choice, names))))
            except BustraceError as error:
                problems.append(str(error))
    if bound and len(set(bound[0][1])) < len(bound[0][1]):
        problem = "a channel is named twice; name each once"
    elif chips and not bound:
        problem = problems[0] if problems else "no part has that address; check it"
    else:
        return bound
    raise BustraceError(f"{file}: {option} {choice}: {problem}")


def _channels(chip: Chip, choice: ChannelChoice, names: ChannelNames) -> Iterator[int]:
    def index(name: str) -> int:
        if (channel := chip.part.channel_index(names.mapped(name))) is None:
            remedy = suggestion(name, [it.name for it in chip.part.channels])
            raise BustraceError(f"the {chip.part} has no channel {quoted(name)}; {remedy}")
        return channel

    for first, last in (map(index, ends) for ends in choice.ranges):
        yield from range(first, last + 1) if first <= last else range(first, last - 1, -1)
