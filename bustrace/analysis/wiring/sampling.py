"""From a trial decode to the decoder's settings: sampling grid, spike filter, stuck limit."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from bustrace.analysis.settings import Settings
from bustrace.analysis.wiring.trial import Trial
from bustrace.buf.timing import minimum_ticks
from bustrace.bus import PERIODS_PER_BYTE, SAMPLES_PER_PERIOD, Notes, Timebase, format_quantity
from bustrace.i2c.tuning import SpikeWidths, Tuning, given_filter, part_filter
from bustrace.readers import Sampling, Waveform

#: Fewer edges fit a coarse grid by chance.
_FEWEST_EDGES = 18
_RATE_MANTISSAS = (1, 1.2, 1.25, 1.5, 1.6, 2, 2.4, 2.5, 3, 3.2, 4, 4.8, 5, 6, 6.25, 8)
_COMMON_PERIODS = [
    1 / (Fraction(str(it)) * 10**power) for power in range(4, 10) for it in _RATE_MANTISSAS
]


def sampling_grid(trial: Trial, timebase: Timebase) -> float | None:
    """The longest period, in ticks, that every edge fits; None if it is the file's own."""
    times = np.sort(np.concatenate([trial.scl.times[1:], trial.sda.times[1:]]))
    if len(times) < _FEWEST_EDGES or timebase.tick is None:
        return None
    times -= times[0]
    exact = float(np.gcd.reduce(times))
    for period in map(timebase.ticks, _COMMON_PERIODS):
        # A rate such as 24 MHz is no whole number of ticks, so its times are rounded.
        if period <= max(exact, 4 * timebase.resolution):
            break
        if np.abs(times - np.round(times / period) * period).max() <= timebase.resolution:
            return period
    return exact if exact > timebase.resolution else None


def has_jitter(trial: Trial, grid: float) -> bool:
    """Sampling makes the clock periods within a byte differ by a sample; simulation does not."""
    steps = np.round(np.array(trial.spans) / grid)
    unstretched = steps[steps <= steps[len(steps) // 2] + 1]
    return bool((unstretched % PERIODS_PER_BYTE).any())


def tune(trial: Trial, timebase: Timebase, settings: Settings) -> Tuning:
    period = trial.period
    if settings.glitch is not None:
        widths = given_filter(timebase, settings.glitch)
    elif period is None:
        widths = part_filter(timebase)
    else:
        # Never a pulse comparable to the bus's own clock.
        most = int(period / (4 if trial.filtered else 8))
        widths = SpikeWidths(*(min(width, most) for width in part_filter(timebase)))
    # Evenly sampled edges look like a simulator's exact ones, but their grid still hides pulses.
    grid = sampling_grid(trial, timebase) or timebase.resolution
    minimums = minimum_ticks(timebase) if timebase.tick else None
    return Tuning(timebase, widths, minimums, period or 0, grid, settings.addresses)


def resolve_sampling(capture: Waveform, trial: Trial, notes: Notes) -> Timebase:
    timebase = capture.timebase
    if (
        capture.sampling is Sampling.STATED
        or not trial.spans
        or not (grid := sampling_grid(trial, timebase))
    ):
        return timebase
    if not has_jitter(trial, grid):
        if capture.sampling is Sampling.MAYBE_EXACT:
            return timebase
        # A table that someone computed can have a coarse grid without being undersampled.
        shortest_period = trial.spans[0] / PERIODS_PER_BYTE
        grid = max(min(grid, shortest_period / SAMPLES_PER_PERIOD), timebase.resolution)
    rate = format_quantity(1 / timebase.seconds(grid), "Hz")
    notes.add("the sample rate is not stated", f"the edges fit {rate}, and --samplerate overrides")
    return replace(timebase, resolution=grid)
