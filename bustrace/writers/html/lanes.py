"""The geometry of an output over time. A lane is 1000 wide and 100 high, and has its own scale."""

from collections.abc import Iterable

from bustrace.writers.html.output_history import OutputHistory

_WIDTH, _HEIGHT, _MARGIN = 1000, 100, 14
#: With more changes than this, dots on them would hide the line.
_MOST_DOTS = 40
#: A brief fault is drawn so wide.
_NARROWEST_BAND = 3


class Lane:
    """`line`, `dots` and `unknown` are SVG paths, as are the results of the methods."""

    def __init__(self, history: OutputHistory, start: int, end: int) -> None:
        self._start, self._length = start, max(end - start, 1)
        codes = {history.initial}.union(*(it.codes for it in history.slices))
        known = sorted(code for code in codes if code is not None)
        #: The scale's labels: the highest code and the lowest, or the only one, or none.
        self.extremes = sorted({*known[:1], *known[-1:]}, reverse=True)
        self.line = self.dots = self.unknown = ""
        self._draw(history)

    def limits(self, codes: Iterable[int]) -> str:
        """A limit beyond the lane's range is left out, since it would flatten the line."""
        ends = self.extremes
        shown = (code for code in codes if ends and ends[-1] <= code <= ends[0])
        return "".join(f"M0 {self._y(code)}H{_WIDTH}" for code in shown)

    def bands(self, spans: Iterable[tuple[int, int]]) -> str:
        places = ((self._x(start), self._x(end)) for start, end in spans)
        return "".join(_box(left, max(right, left + _NARROWEST_BAND)) for left, right in places)

    def marker(self, time: int) -> str:
        return f"M{self._x(time)} 0V{_HEIGHT}"

    def _draw(self, history: OutputHistory) -> None:
        x, code = 0.0, history.initial
        for it in history.slices:
            at = self._x(it.time)
            self._hold(code, x, at)
            if known := [each for each in (code, *it.codes) if each is not None]:
                self.line += f"M{at} {self._y(min(known))}V{self._y(max(known))}"
            if None in it.codes:
                self.unknown += _box(at, at + _NARROWEST_BAND)
            # A dot shows a step that is small even on the lane's own scale.
            if it.last is not None and len(history.slices) <= _MOST_DOTS:
                self.dots += f"M{at} {self._y(it.last)}h0"
            x, code = at, it.last
        self._hold(code, x, _WIDTH)

    def _hold(self, code: int | None, left: float, right: float) -> None:
        if code is None:
            self.unknown += _box(left, right)
        else:
            self.line += f"M{left} {self._y(code)}H{right}"

    def _x(self, time: int) -> float:
        return round(min(max((time - self._start) / self._length, 0), 1) * _WIDTH, 1)

    def _y(self, code: int) -> int:
        highest, lowest = self.extremes[0], self.extremes[-1]
        depth = (highest - code) / (highest - lowest) if highest > lowest else 0.5
        return round(_MARGIN + depth * (_HEIGHT - 2 * _MARGIN))


def _box(left: float, right: float) -> str:
    return f"M{left:g} 0H{right:g}V{_HEIGHT}H{left:g}z"
