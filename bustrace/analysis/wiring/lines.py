"""Which channels are SCL and SDA: names suggest, and the traffic decides."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from bustrace.analysis.settings import Settings
from bustrace.analysis.wiring.first_edges import FirstEdges
from bustrace.analysis.wiring.trial import Trial, try_decoding
from bustrace.buf.parts import STANDARD_ADDRESSES
from bustrace.bus import Timebase
from bustrace.common.errors import BustraceError
from bustrace.edges import Chunk, Edges
from bustrace.readers import Waveform

#: Trying every pair costs the square of this.
MOST_CANDIDATES = 64
_MOST_SCREENED = 512
#: A START, one byte and its ACK.
_FEWEST_CLOCK_EDGES = 18
_FEWEST_DATA_EDGES = 3

Chunks = Callable[[Sequence[int]], Iterator[Chunk]]


class Pair(NamedTuple):
    scl: int
    sda: int
    trial: Trial


def name_match(name: str, role: str) -> int:
    """2 if the name is the role's own (`scl`, `PB1/SCL`, `i2c_scl`), 1 if it only holds it."""
    leaf = name.rpartition(".")[2].casefold()
    words = re.findall(r"[a-z]+", leaf)
    return 2 if words and words[-1] == role else int(role in leaf)


def _is_free_running(line: Edges) -> bool:
    periods = np.diff(line.times[1::2])
    return len(periods) > _FEWEST_CLOCK_EDGES and np.ptp(periods) == 0


class Search:
    def __init__(
        self, names: Sequence[str], chunks: Chunks, timebase: Timebase, wanted: Collection[int]
    ) -> None:
        """Of several buses, one with traffic to a `wanted` address is preferred."""
        self._names, self._chunks, self._timebase, self._wanted = names, chunks, timebase, wanted

    def named(self, role: str, among: Sequence[int]) -> list[int]:
        matches = {index: name_match(self._names[index], role) for index in among}
        return sorted(filter(matches.get, among), key=lambda index: -matches[index])

    def active(self, among: Sequence[int]) -> list[int]:
        """Few enough channels to try in pairs: those with enough edges, in a large simulation."""
        if len(among) <= MOST_CANDIDATES:
            return list(among)
        among = among[:_MOST_SCREENED]
        first = FirstEdges(self._chunks(among), len(among))
        for _ in first:
            pass
        busy = [i for i, line in enumerate(first.lines) if len(line.times) > _FEWEST_DATA_EDGES]
        return [among[i] for i in busy if not _is_free_running(first.lines[i])]

    def pairs(self, clocks: Sequence[int], datas: Sequence[int], every: bool = False) -> list[Pair]:
        """Best first. Without `every`, pairs that cannot hold a byte are not tried."""
        clocks, datas = clocks[:MOST_CANDIDATES], datas[:MOST_CANDIDATES]
        channels = sorted({*clocks, *datas})
        slot = {channel: index for index, channel in enumerate(channels)}
        candidates = [(slot[c], slot[d]) for c, d in product(clocks, datas) if c != d]
        if not candidates:
            return []
        first = FirstEdges(self._chunks(channels), len(channels))
        horizon = self._read(first, candidates)
        found = [
            Pair(channels[scl], channels[sda], trial)
            for scl, sda in candidates
            if (trial := self._try(first, scl, sda, horizon, every))
        ]
        return sorted(found, key=self._rank, reverse=True)

    def _read(self, first: FirstEdges, candidates: list[tuple[int, int]]) -> int:
        """Read until some pair has a full head of I2C, and return the time at which it had."""
        waiting = set(candidates)
        for filled in first:
            ready = {pair for pair in waiting if pair[0] in filled or pair[1] in filled}
            waiting -= ready
            trials = {pair: self._try(first, *pair, first.until) for pair in ready}
            if good := [pair for pair, trial in trials.items() if trial and trial.is_convincing]:
                return min(first.horizon(*pair) for pair in good)
            if not waiting:
                break
        return first.until

    def _try(
        self, first: FirstEdges, scl: int, sda: int, until: int, every: bool = False
    ) -> Trial | None:
        until = min(until, first.horizon(scl, sda))
        clock, data = first.up_to(scl, until), first.up_to(sda, until)
        if not every and (
            len(clock.times) < _FEWEST_CLOCK_EDGES or len(data.times) < _FEWEST_DATA_EDGES
        ):
            return None
        return try_decoding(clock, data, until, self._timebase)

    def _rank(self, pair: Pair) -> tuple[bool, bool, int, int]:
        trial = pair.trial
        for_us = any(m.address in self._wanted and m.acks[0] for m in trial.clean)
        names = name_match(self._names[pair.scl], "scl") + name_match(self._names[pair.sda], "sda")
        return trial.is_convincing, for_us, trial.score, names


class LinesNotFound(BustraceError):
    def __init__(self, capture: Waveform) -> None:
        self.channels = [channel.name for channel in capture.channels]
        listed = ", ".join(self.channels[:8]) + ", ..." * (len(self.channels) > 8)
        super().__init__(
            f"{capture.name}: no two channels carry I2C ({listed}); "
            "check the probes, or name the lines with --scl and --sda"
        )


def find_lines(capture: Waveform, settings: Settings) -> list[Pair]:
    wanted = {*STANDARD_ADDRESSES, *(it.address for it in settings.part if it.address)}
    search = Search([it.name for it in capture.channels], capture.chunks, capture.timebase, wanted)
    given_scl = capture.require(settings.scl, "--scl") if settings.scl else []
    given_sda = capture.require(settings.sda, "--sda") if settings.sda else []
    if given_scl and given_scl == given_sda:
        raise BustraceError(f"{capture.name}: --scl and --sda are one channel; name two")
    every = range(len(capture.channels))
    primary = [index for index in every if not capture.channels[index].secondary]
    secondary = [index for index in every if capture.channels[index].secondary]
    clocks, datas = (
        search.named(role, primary) or search.named(role, every) for role in ("scl", "sda")
    )
    named = search.pairs(given_scl or clocks, given_sda or datas, every=True)
    if (given_scl and given_sda) or (named and named[0].trial.is_convincing):
        return named
    for group in filter(None, (primary, secondary)):
        pool = list(
            dict.fromkeys([*clocks, *datas, *search.active(group), *search.active(primary)])
        )
        found = search.pairs(given_scl or pool, given_sda or pool)
        if found and found[0].trial.is_convincing:
            return found
    if not named:
        raise LinesNotFound(capture)
    return named


def other_buses(best: Pair, others: list[Pair]) -> list[tuple[int, int]]:
    """A simulator shows one bus under many names, but its messages start at the same times."""
    buses = [best]
    for pair in others:
        starts = {message.start for message in pair.trial.clean}
        if pair.trial.is_convincing and not any(
            {bus.scl, bus.sda} & {pair.scl, pair.sda}
            or starts & {message.start for message in bus.trial.clean}
            for bus in buses
        ):
            buses.append(pair)
    return [(bus.scl, bus.sda) for bus in buses[1:]]
