"""Changes of levels, and the rows that they make. Channel N is bit N of a number."""

from collections.abc import Iterable, Iterator
from typing import Any

from bustrace.synth.master import Job, Master

SCL, SDA = 0b01, 0b10
#: A change holds its sample, the channels that it sets, and which of those become high.
Change = tuple[int, int, int]


def setting(sample: int, channels: int, level: bool) -> Change:
    return sample, channels, channels if level else 0


def changes_of(job: Job[Any], master: Master, sample: int) -> Iterator[Change]:
    """The master does the job from `sample` on. The last change is at the job's end."""
    for ticks in job:
        yield sample, SCL | SDA, _lines(master)
        sample += ticks
    yield sample, SCL | SDA, _lines(master)


def _lines(master: Master) -> int:
    return (SCL if master.scl else 0) | (SDA if master.sda else 0)


def rows_of(opening: int, changes: Iterable[Change]) -> Iterator[tuple[int, int]]:
    """Sample 0 and each sample at which a level differs, with the levels of all channels."""
    current, levels, shown = 0, opening, None
    for sample, channels, high in changes:
        if sample != current:
            if levels != shown:
                yield current, levels
            current, shown = sample, levels
        levels = levels & ~channels | high
    if levels != shown:
        yield current, levels
