"""From volts to levels: a threshold that outliers and long idle times do not move."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bustrace.bus import Notes
from bustrace.common.errors import quoted
from bustrace.edges import FIRM, HIGH, LOW, UNDECIDED, UNKNOWN, WEAK, Levels
from bustrace.readers.signals.samples import Changes

Volts = NDArray[np.floating]

#: Each way from the threshold, as a share of the swing.
_HYSTERESIS = 0.1
#: This many samples at each extreme are no evidence of a level.
_OUTLIERS = 4
_LEAST_SWING = 0.25


class Band(NamedTuple):
    """A line goes low under `falls` and high over `rises`."""

    falls: float
    rises: float
    #: The datasheets put the limits of a low and a high at 30 % and 70 % of the swing.
    surely_low: float
    surely_high: float


def _logic_limits(low: float, high: float) -> tuple[float, float]:
    return low + 0.3 * (high - low), low + 0.7 * (high - low)


class Histogram:
    """How often each voltage occurs, to the precision of a 16-bit float."""

    def __init__(self) -> None:
        self._counts = np.zeros(1 << 16, np.int64)

    def add(self, volts: Volts) -> None:
        with np.errstate(all="ignore"):
            codes = volts.astype(np.float16).view(np.uint16)
        self._counts += np.bincount(codes, minlength=1 << 16)

    def two_levels(self) -> tuple[float, float] | None:
        """The low and the high voltage, or None for a line that only shows noise."""
        codes = self._counts.nonzero()[0]
        volts = codes.astype(np.uint16).view(np.float16)
        codes, volts = codes[np.isfinite(volts)], volts[np.isfinite(volts)]
        order = volts.argsort()
        values, counts = volts[order].astype(np.float64), self._counts[codes[order]]
        below = counts.cumsum()
        spared = min(_OUTLIERS, int(counts.sum()) // 50)
        kept = (below > spared) & (below - counts < counts.sum() - spared)
        values, counts = values[kept], counts[kept]
        if not len(values) or values[-1] - values[0] < _LEAST_SWING:
            return None
        is_low = values < _valley(values, counts)
        low, high = (_median(values[side], counts[side]) for side in (is_low, ~is_low))
        noise = _median(np.abs(values - np.where(is_low, low, high)), counts)
        swing = high - low
        return None if swing < _LEAST_SWING or swing < min(1, 5 * noise) else (low, high)


def _valley(values: NDArray[np.float64], counts: NDArray[np.int64]) -> float:
    """Otsu's split, on the roots of the counts so that a mostly idle line keeps its low level."""
    heights, bounds = np.histogram(values, 256, weights=counts)
    weights = np.sqrt(heights)
    moments = weights * bounds[:-1]
    left, left_moment = weights.cumsum()[:-1], moments.cumsum()[:-1]
    right, right_moment = weights.sum() - left, moments.sum() - left_moment
    separation = left * right * (left_moment / left - right_moment / right) ** 2
    return float(bounds[1 + separation.argmax()])


def _median(values: NDArray[np.float64], counts: NDArray[np.int64]) -> float:
    order = values.argsort()
    return float(values[order[np.searchsorted(counts[order].cumsum(), counts.sum() / 2)]])


class Slicer:
    """A Schmitt trigger for one channel. Without a band, every level is unknown."""

    def __init__(self, band: Band | None) -> None:
        self._band = band
        self._level = UNKNOWN
        self._firmness = Changes()

    def weakness(self, volts: Volts) -> tuple[NDArray[np.intp], Levels]:
        """The samples at which the line's firmness changes, and what it is from each on."""
        firmness = np.full(len(volts), FIRM, np.uint8)
        if band := self._band:
            firmness[(volts > band.surely_low) & (volts < band.surely_high)] = WEAK
            firmness[(firmness == WEAK) & (volts >= band.falls) & (volts <= band.rises)] = UNDECIDED
        found = self._firmness.find(firmness)
        return found, firmness.take(found)

    def levels(self, volts: Volts) -> Levels:
        if self._band is None or not len(volts):
            return np.full(len(volts), UNKNOWN, np.uint8)
        levels = np.full(len(volts) + 1, UNKNOWN, np.uint8)
        levels[0] = self._level
        levels[1:][volts > self._band.rises] = HIGH
        levels[1:][volts < self._band.falls] = LOW
        decided = levels != UNKNOWN
        # A missing sample is unknown, whereas one inside the band keeps the level before it.
        decided[1:] |= np.isnan(volts)
        latest = np.maximum.accumulate(np.where(decided, np.arange(len(levels)), 0))
        held: Levels = levels.take(latest[1:])
        self._level = int(held[-1])
        return held


class Thresholds:
    """Chooses each analog channel's band once, from the whole capture, and says what it chose."""

    def __init__(self, given: float | None, notes: Notes) -> None:
        self._given = given
        self._notes = notes
        self._bands: dict[str, Band | None] = {}

    def slicers(
        self, names: list[str], read_blocks: Callable[[], Iterable[list[Volts]]]
    ) -> list[Slicer]:
        """`read_blocks` streams the named channels side by side."""
        if any(name not in self._bands for name in names):
            histograms = [Histogram() for _ in names]
            for block in read_blocks():
                for histogram, volts in zip(histograms, block, strict=True):
                    histogram.add(volts)
            for name, histogram in zip(names, histograms, strict=True):
                self._bands[name] = self._choose(quoted(name), histogram.two_levels())
        return [Slicer(self._bands[name]) for name in names]

    def _choose(self, name: str, levels: tuple[float, float] | None) -> Band | None:
        if self._given is not None:
            low, high = levels or (self._given, self._given)
            room = max(0, min(self._given - low, high - self._given))
            margin = min(_HYSTERESIS * (high - low), room / 2)
            return Band(self._given - margin, self._given + margin, *_logic_limits(low, high))
        if levels is None:
            self._notes.add(
                f"analog {name} shows no two levels, so its level is unknown",
                "--threshold settles it",
            )
            return None
        low, high = levels
        middle, margin = (low + high) / 2, _HYSTERESIS * (high - low)
        self._notes.add(
            f"analog {name} swings from {low:.3g} to {high:.3g} and is read with a threshold of "
            f"{middle:.3g} +/- {margin:.2g}",
            "--threshold changes it",
        )
        return Band(middle - margin, middle + margin, *_logic_limits(low, high))
