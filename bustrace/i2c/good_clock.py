"""Whether traffic that cannot be read has a good clock all the same, and what spoilt it then.

The decoder judges each piece of a message before it has seen the next. A spike beside an edge
looks like undersampling in one piece, and only all the pieces show that the clock is slow.
"""

import numpy as np

from bustrace.bus import CLOCKS_PER_BYTE
from bustrace.edges import HIGH, RELEASED, Edges
from bustrace.i2c.pulses import Spike

#: Most periods of a good clock are within this share of the usual one.
_JITTER = 0.15
#: A spike lasts for at most this share of a period, so the period has eight samples or more.
_WIDEST_SPIKE = 1 / 8


def period_of(scl: Edges, sda: Edges) -> float | None:
    """The period of a good clock. An undersampled clock can look slow, but its data does not."""
    periods = np.diff(scl.times[np.isin(scl.levels, (HIGH, RELEASED))])
    if len(periods) < CLOCKS_PER_BYTE or len(sda.times) > len(scl.times):
        return None
    period = float(np.median(periods))
    return period if np.mean(abs(periods - period) <= _JITTER * period) > 0.6 else None


def spike_in(scl: Edges, sda: Edges, period: float) -> Spike | None:
    """The widest spike. SCL is searched first, as SDA can have harmless pulses of its own."""
    clock = int(np.quantile(np.diff(scl.times), 0.25, method="lower"))
    most = min(int(_WIDEST_SPIKE * period), (clock - 1) // 2)
    for name, line in (("SCL", scl), ("SDA", sda)):
        lengths = np.diff(line.times)
        if len(short := np.flatnonzero(lengths <= most)):
            return Spike(name, int(line.times[short[0]]), int(lengths[short].max()), clock)
    return None
