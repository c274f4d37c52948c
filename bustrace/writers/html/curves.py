"""The geometry of a gamma curve. Places are percentages from the left and from the top."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from bustrace.buf.parts import CODES, Chip


class Channel(NamedTuple):
    """What is to be drawn for one channel, in codes."""

    #: The code is drawn as a dot, unless it is unknown.
    code: int | None
    #: The code is held against these, which are drawn as rings.
    references: Sequence[float]
    is_marked: bool
    limits: Sequence[int] = ()


class Column(NamedTuple):
    name: str
    x: float
    dot: float | None
    rings: list[float]
    limits: list[float]
    is_marked: bool
    #: A marked channel has this text under its name.
    mark: str


class Curve:
    def __init__(self, chip: Chip, channels: Sequence[Channel]) -> None:
        self._chip = chip
        self.pitch = round(100 / len(channels), 2)
        self.columns = [
            Column(
                name=chip.part.channels[index].name,
                x=round(100 * (index + 0.5) / len(channels), 2),
                dot=None if it.code is None else _height(it.code),
                rings=list(map(_height, it.references)),
                limits=list(map(_height, it.limits)),
                is_marked=it.is_marked,
                mark=_mark(it),
            )
            for index, it in enumerate(channels)
        ]

    @property
    def levels(self) -> Iterator[tuple[float, int, str]]:
        """Each line of the grid, with its code and its volts."""
        for code in range(0, CODES + 1, CODES // 4):
            volts = self._chip.volts(code)
            yield _height(code), code, "" if volts is None else f"{volts:.1f} V"

    @property
    def segments(self) -> Iterator[tuple[str, float, float, float, float]]:
        """The lines between neighbours. VCOM is no part of the curve, so it stands alone."""
        gamma = {channel.name for channel in self._chip.part.gamma_channels}
        for left, right in pairwise(it for it in self.columns if it.name in gamma):
            if left.rings and right.rings:
                yield "reference", left.x, left.rings[0], right.x, right.rings[0]
            if left.dot is not None and right.dot is not None:
                yield "line", left.x, left.dot, right.x, right.dot


def _height(code: float) -> float:
    return round(100 - 100 * min(max(code / CODES, 0), 1), 2)


def _mark(channel: Channel) -> str:
    """A small difference is too small to see, so it is also given as a number."""
    if channel.code is None:
        return "?"
    steps = max((channel.code - it for it in channel.references), key=abs, default=0)
    return f"{steps:+.0f}" if round(steps) else ""
