"""Trial decodes of many pairs of channels, from their first edges."""

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from bustrace.analysis.wiring.first_edges import FIRST_EDGES, FirstEdges
from bustrace.analysis.wiring.trial import Trial, try_decoding
from bustrace.edges import HIGH, LOW, RELEASED, Chunk, Edges
from bustrace.i2c.tuning import MOST_EDGES
from bustrace.readers import Waveform

#: A START, one byte and its ACK.
_FEWEST_CLOCK_EDGES = 18
_FEWEST_DATA_EDGES = 3
#: Up to this many pairs are all decoded. Of more, a quick test picks the ones to decode.
_FEW_PAIRS = 64
#: Once one pair has this much evidence, the rest of the capture is not read.
_BEYOND_DOUBT = 30
#: A message with more clock edges leaves too few of the first edges for the others.
_LONG_MESSAGE = FIRST_EDGES // 2


class Pair(NamedTuple):
    scl: int
    sda: int
    trial: Trial
    evidence: float
    #: A chip that does not answer counts too, since that is what people come to debug.
    is_for_us: bool


class Search:
    def __init__(self, capture: Waveform, wanted: Collection[int], glitch: Fraction | None) -> None:
        """Traffic to a `wanted` address is more evidence than other traffic."""
        self._capture, self._wanted, self._glitch = capture, wanted, glitch

    def pairs(self, clocks: Sequence[int], datas: Sequence[int], every: bool = False) -> list[Pair]:
        """Without `every`, pairs that cannot hold a byte are left out."""
        channels = sorted({*clocks, *datas})
        if not (clocks and datas and len(channels) > 1):
            return []
        slot = {channel: index for index, channel in enumerate(channels)}
        slots = [slot[it] for it in clocks], [slot[it] for it in datas]
        first = FirstEdges(self._capture.chunks(channels), len(channels))
        until = self._read(first, *slots)
        busy = _busy(first, *slots, until)
        if every and _are_few(*slots):
            candidates = _all_pairs(*slots)
        else:
            candidates = _all_pairs(*busy) if _are_few(*busy) else _shortlist(first, *busy, until)
        trials = {
            (channels[scl], channels[sda]): self._try(first, scl, sda, until)
            for scl, sda in candidates
        }
        if not any(it.is_well_formed and (every or self._is_for_us(it)) for it in trials.values()):
            trials.update(self._past_long_messages(trials))
        return [
            Pair(scl, sda, trial, trial.evidence(self._wanted), self._is_for_us(trial))
            for (scl, sda), trial in trials.items()
        ]

    def _is_for_us(self, trial: Trial) -> bool:
        return any(message.address in self._wanted for message in trial.clean)

    def _past_long_messages(
        self, trials: dict[tuple[int, int], Trial]
    ) -> Iterator[tuple[tuple[int, int], Trial]]:
        """One message can use up the first edges. Such pairs are tried again from a shorter one."""
        pairs = [pair for pair, it in trials.items() if _has_long_stretch(it.scl, it.sda)]
        if not (channels := sorted({channel for pair in pairs for channel in pair})):
            return
        more = FirstEdges(self._capture.chunks(channels), len(channels), MOST_EDGES + FIRST_EDGES)
        for _ in more:
            if all(more.is_full(channels.index(scl)) for scl, _ in pairs):
                break
        for pair in pairs:
            scl, sda = map(channels.index, pair)
            later = _from_short_message(more.lines[scl], more.lines[sda], more.horizon(scl, sda))
            trial = self._try(later, 0, 1, later.until)
            if trial.evidence(self._wanted) > trials[pair].evidence(self._wanted):
                yield pair, trial

    def _read(self, first: FirstEdges, clocks: list[int], datas: list[int]) -> int:
        """Read until some clock has all its first edges and carries I2C. Return how far that is."""
        for filled in first:
            full = [it for it in filled if it in clocks]
            busy = _busy(first, full, datas, first.until)
            is_few = _are_few(full, datas)
            for pair in _all_pairs(*busy) if is_few else _shortlist(first, *busy, first.until):
                trial = self._try(first, *pair, first.until)
                if trial.evidence(self._wanted) >= _BEYOND_DOUBT or (
                    len(clocks) == 1 and trial.is_well_formed
                ):
                    return first.horizon(*pair)
            if all(map(first.is_full, clocks)) or all(map(first.is_full, datas)):
                break
        return first.until

    def _try(self, first: FirstEdges, scl: int, sda: int, until: int) -> Trial:
        until = min(until, first.horizon(scl, sda))
        clock, data = first.up_to(scl, until), first.up_to(sda, until)
        return try_decoding(clock, data, until, self._capture.timebase, self._glitch)


def _are_few(clocks: list[int], datas: list[int]) -> bool:
    return len(clocks) * len(datas) <= _FEW_PAIRS


def _all_pairs(clocks: list[int], datas: list[int]) -> list[tuple[int, int]]:
    return [(scl, sda) for scl, sda in product(clocks, datas) if scl != sda]


def _shortlist(
    first: FirstEdges, clocks: list[int], datas: list[int], until: int
) -> list[tuple[int, int]]:
    lines = {it: first.up_to(it, until) for it in {*clocks, *datas}}
    pairs = _all_pairs([it for it in clocks if _is_like_a_bus_clock(lines[it])], datas)
    return [(scl, sda) for scl, sda in pairs if _has_whole_bytes(lines[scl], lines[sda])]


def _busy(
    first: FirstEdges, clocks: list[int], datas: list[int], until: int
) -> tuple[list[int], list[int]]:
    """The clocks and the data lines that move enough to hold a byte."""
    clocks = [it for it in clocks if len(first.up_to(it, until).times) >= _FEWEST_CLOCK_EDGES]
    if not clocks:
        return [], []
    return clocks, [it for it in datas if len(first.up_to(it, until).times) >= _FEWEST_DATA_EDGES]


def _is_high(levels: np.ndarray) -> np.ndarray:
    return np.asarray((levels == HIGH) | (levels == RELEASED))


def _is_like_a_bus_clock(line: Edges) -> bool:
    """A bus clock has runs of about equal periods, and does not run all the time."""
    periods = np.diff(line.times[1:][_is_high(line.levels[1:])])
    if len(periods) < 8 or (len(periods) > 400 and np.ptp(periods) == 0):
        return False
    ratios = periods[1:] / periods[:-1]
    return bool(np.mean((ratios > 0.6) & (ratios < 1.7)) > 0.6)


def _conditions(scl: Edges, sda: Edges) -> tuple[np.ndarray, np.ndarray]:
    """For each START or STOP, the index of its edge of SDA and that of the last edge of SCL."""
    phase = np.searchsorted(scl.times, sda.times[1:], side="right") - 1
    is_condition = _is_high(scl.levels[phase]) & (scl.times[phase] < sda.times[1:])
    return np.flatnonzero(is_condition) + 1, phase[is_condition]


def _has_long_stretch(scl: Edges, sda: Edges) -> bool:
    if len(scl.times) < FIRST_EDGES:
        return False
    borders = [0, *_conditions(scl, sda)[1], len(scl.times)]
    return bool(np.diff(borders).max() > _LONG_MESSAGE)


def _from_short_message(scl: Edges, sda: Edges, until: int) -> FirstEdges:
    """The two lines as if the capture began at the first short message after a long one."""
    at, phase = _conditions(scl, sda)
    is_long = np.diff(phase, prepend=0, append=len(scl.times)) > _LONG_MESSAGE
    starts = at[np.logical_or.accumulate(is_long)[:-1] & ~is_long[1:] & (sda.levels[at] == LOW)]
    since = min(int(sda.times[starts[0]]) - 1, until) if len(starts) else until
    rests = (
        it.pick(slice(max(np.searchsorted(it.times, since, "right") - 1, 0), None))
        for it in (scl, sda)
    )
    lines = tuple(Edges(np.maximum(it.times, since), it.levels) for it in rests)
    later = FirstEdges([Chunk(until, lines)], len(lines))
    list(later)
    return later


def _has_whole_bytes(scl: Edges, sda: Edges) -> bool:
    """Whether half of the clocked stretches after a START have nine clocks a byte, and one more."""
    at, phase = _conditions(scl, sda)
    edges = np.diff(phase)[sda.levels[at[:-1]] == LOW]
    clocked = edges[edges > 0]
    whole = np.count_nonzero((clocked % 18 == 2) & (clocked > 2))
    return bool(whole and 2 * whole >= len(clocked))
