"""Why the lines cannot be chosen, with the options that settle it."""

import re
from collections.abc import Sequence

from bustrace.analysis.wiring.search import Pair
from bustrace.common.errors import BustraceError
from bustrace.readers import Waveform

#: Each group of channels (plain ones, then analog ones and bits of vectors) is searched this far.
MOST_SEARCHED = 2048
_MOST_LISTED = 8


class LinesNotFound(BustraceError):
    def __init__(self, capture: Waveform, nearest: Pair | None) -> None:
        self.channels = names = [channel.name for channel in capture.channels]
        listed = ", ".join(names[:_MOST_LISTED])
        if len(names) > _MOST_LISTED:
            listed += ", ..."
        limit = f", of the first {MOST_SEARCHED}" if len(names) > MOST_SEARCHED else ""
        advice = "check the probes, or name the lines with --scl and --sda"
        if nearest:
            options = _options(names[nearest.scl], names[nearest.sda])
            advice = f"check the probes, or try {options}, which comes nearest"
        super().__init__(
            f"{capture.name}: no two channels carry I2C{limit} ({listed}); "
            f"{capture.damage or advice}"
        )


class SeveralBuses(BustraceError):
    def __init__(self, capture: Waveform, candidates: Sequence[Pair]) -> None:
        names = [channel.name for channel in capture.channels]
        self.pairs = [(names[pair.scl], names[pair.sda]) for pair in candidates[:_MOST_LISTED]]
        listed = " or ".join(_options(*pair) for pair in self.pairs)
        super().__init__(f"{capture.name}: it is not clear which lines are the bus; give {listed}")


def _options(scl: str, sda: str) -> str:
    """They can be pasted into a shell, also with a name like `Channel 0`."""
    scl, sda = (f'"{it}"' if re.search(r"[^\w./-]", it) else it for it in (scl, sda))
    return f"--scl {scl} --sda {sda}"
