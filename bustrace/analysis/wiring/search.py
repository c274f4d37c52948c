"""Trial decodes of many pairs of channels, from their first edges."""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from bustrace.analysis.wiring.first_edges import FirstEdges
from bustrace.analysis.wiring.trial import Trial, try_decoding
from bustrace.edges import HIGH, LOW, RELEASED, Edges
from bustrace.readers import Waveform

#: A START, one byte and its ACK.
_FEWEST_CLOCK_EDGES = 18
_FEWEST_DATA_EDGES = 3
#: Up to this many pairs are all decoded. Of more, a quick test picks the ones to decode.
_FEW_PAIRS = 64
#: Once one pair has this much evidence, the rest of the capture is not read.
_BEYOND_DOUBT = 30


class Pair(NamedTuple):
    scl: int
    sda: int
    trial: Trial
    evidence: float
    #: So many pairs of channels could have been SCL and SDA.
    rivals: int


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
        trials = ((scl, sda, self._try(first, scl, sda, until)) for scl, sda in candidates)
        rivals = math.prod(map(len, busy))
        return [
            Pair(channels[scl], channels[sda], trial, trial.evidence(self._wanted), rivals)
            for scl, sda, trial in trials
        ]

    def _read(self, first: FirstEdges, clocks: list[int], datas: list[int]) -> int:
        """Read until some clock that has filled up carries I2C, and return the time when it did."""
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
    """It has runs of about equal periods, and does not run all the time."""
    periods = np.diff(line.times[1:][_is_high(line.levels[1:])])
    if len(periods) < 8 or (len(periods) > 400 and np.ptp(periods) == 0):
        return False
    ratios = periods[1:] / periods[:-1]
    return bool(np.mean((ratios > 0.6) & (ratios < 1.7)) > 0.6)


def _has_whole_bytes(scl: Edges, sda: Edges) -> bool:
    """Whether half of the clocked stretches after a START have nine clocks a byte, and one more."""
    phase = np.searchsorted(scl.times, sda.times[1:], side="right") - 1
    is_condition = _is_high(scl.levels[phase]) & (scl.times[phase] < sda.times[1:])
    is_start = sda.levels[1:][is_condition][:-1] == LOW
    edges = np.diff(phase[is_condition])[is_start]
    clocked = edges[edges > 0]
    whole = np.count_nonzero((clocked % 18 == 2) & (clocked > 2))
    return bool(whole and 2 * whole >= len(clocked))
