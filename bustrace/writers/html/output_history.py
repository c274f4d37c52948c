"""An output over time, condensed to what a page can draw."""

from dataclasses import dataclass

MOST_SLICES = 400


@dataclass
class Slice:
    """The codes that an output takes in a stretch of time."""

    time: int
    codes: set[int | None]
    last: int | None


class OutputHistory:
    """An output over time, in slices that widen as they become too many."""

    def __init__(self, initial: int | None) -> None:
        self.initial = initial
        self.slices: list[Slice] = []
        self.width = 0

    def add(self, time: int, code: int | None) -> None:
        slices = self.slices
        if slices and time - (latest := slices[-1]).time <= self.width:
            latest.codes.add(code)
            latest.last = code
            return
        if slices:
            slices[-1].codes = _extremes(slices[-1].codes)
        slices.append(Slice(time, {code}, code))
        if len(slices) > MOST_SLICES:
            self._widen()

    def _widen(self) -> None:
        first, *rest = self.slices
        self.width = 2 * (rest[-1].time - first.time) // MOST_SLICES + 1
        self.slices = [first]
        for it in rest:
            if it.time - (latest := self.slices[-1]).time <= self.width:
                latest.codes, latest.last = _extremes(latest.codes | it.codes), it.last
            else:
                self.slices.append(it)


def _extremes(codes: set[int | None]) -> set[int | None]:
    known = [code for code in codes if code is not None]
    return {min(known), max(known), *(codes & {None})} if known else codes
