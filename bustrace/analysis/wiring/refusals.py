"""Why the lines cannot be chosen, with the options that settle it."""

import re
from collections.abc import Sequence

from bustrace.analysis.wiring.search import Pair
from bustrace.common.errors import BustraceError
from bustrace.readers import Waveform
from bustrace.readers.refusals import BOTH_LINES

#: Each group of channels (plain ones, then analog ones and bits of vectors) is searched this far.
MOST_SEARCHED = 2048
_MOST_LISTED = 8


class LinesNotFound(BustraceError):
    def __init__(self, capture: Waveform, tried: Sequence[Pair]) -> None:
        self.channels = names = [channel.name for channel in capture.channels]
        listed = ", ".join(names[:_MOST_LISTED])
        if len(names) > _MOST_LISTED:
            listed += ", ..."
        limit = f", of the first {MOST_SEARCHED}" if len(names) > MOST_SEARCHED else ""
        problem = f"no two channels carry I2C{limit} ({listed})"
        advice = "check the probes, or name the lines with --scl and --sda"
        nearest = max(tried, key=lambda pair: pair.evidence, default=None)
        if len(names) == 1:
            problem = f"holds only one channel ({listed})"
            advice = BOTH_LINES if "CSV" in capture.format_name else "record SCL and SDA together"
        elif nearest and nearest.evidence:
            advice = f"check the probes, or try {_options(capture, nearest)}, which comes nearest"
        super().__init__(f"{capture.name}: {problem}; {capture.damage or advice}")


class SeveralBuses(BustraceError):
    def __init__(self, capture: Waveform, candidates: Sequence[Pair]) -> None:
        names, listed = [it.name for it in capture.channels], candidates[:_MOST_LISTED]
        self.pairs = [(names[pair.scl], names[pair.sda]) for pair in listed]
        options = " or ".join(_options(capture, pair) for pair in listed)
        super().__init__(f"{capture.name}: it is not clear which lines are the bus; give {options}")


def swapped(capture: Waveform, right: Pair) -> BustraceError:
    return BustraceError(
        f"{capture.name}: SCL and SDA are swapped, since the lines carry I2C only the other way "
        f"round; give {_options(capture, right)}"
    )


def _options(capture: Waveform, pair: Pair) -> str:
    """The options can be pasted into a shell, even with a name like `Channel 0`."""
    names = (capture.channels[line].name for line in pair[:2])
    scl, sda = (f'"{it}"' if re.search(r"[^\w./-]", it) else it for it in names)
    return f"--scl {scl} --sda {sda}"
