"""A plot of codes, in Braille dots with whole characters on top."""

from copy import copy

from bustrace.buf.parts import CODES, Chip
from bustrace.tui.spans import Line, Span, merged

AXIS_WIDTH = 7
_DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))
_BRAILLE = 0x2800


class Canvas:
    """A character holds two dots across and four down."""

    def __init__(self, width: int, height: int, low: int = 0, high: int = CODES) -> None:
        self.width, self.height = max(width - AXIS_WIDTH, 1), max(height, 2)
        self._low, self._high = low, high
        self._dots: dict[tuple[int, int], int] = {}
        self._marks: dict[tuple[int, int], Span] = {}

    def unmarked(self) -> "Canvas":
        twin = copy(self)
        twin._marks = {}
        return twin

    def _dot_row(self, code: float) -> int:
        """The ends of the scale are in the middle of their characters, level with their labels."""
        share = min(max((self._high - code) / (self._high - self._low), 0), 1)
        return round(1.5 + share * 4 * (self.height - 1))

    def stroke(self, dot_x: int, one: float, other: float) -> None:
        """An upright line between two codes."""
        for y in range(self._dot_row(max(one, other)), self._dot_row(min(one, other)) + 1):
            cell = dot_x // 2, y // 4
            self._dots[cell] = self._dots.get(cell, 0) | _DOTS[dot_x % 2][y % 4]

    def mark(self, x: int, code: float, mark: Span) -> None:
        """A mark goes beside an earlier mark rather than over it."""
        y = self._dot_row(code) // 4
        free = (it for it in (x, x + 1, x - 1) if (it, y) not in self._marks)
        self._marks[next(free, x), y] = mark

    def lines(self, chip: Chip, rule_at: int | None = None) -> list[Line]:
        blank: Line = [("┊", "dim") if x == rule_at else (" ", "") for x in range(self.width)]
        grid = [blank.copy() for _ in range(self.height)]
        drawn = {at: (chr(_BRAILLE + dots), "accent") for at, dots in self._dots.items()}
        for (x, y), span in (drawn | self._marks).items():
            if 0 <= x < self.width:
                grid[y][x] = span
        return [[*self._axis(chip, y), *merged(cells)] for y, cells in enumerate(grid)]

    def _axis(self, chip: Chip, y: int) -> Line:
        last = self.height - 1
        if y not in (0, last // 2, last):
            return [("│".rjust(AXIS_WIDTH), "frame")]
        code = round(self._high - (self._high - self._low) * y / last)
        volts = chip.volts(code)
        label = str(code) if volts is None else f"{volts:.2f}V"
        return [(label.rjust(AXIS_WIDTH - 1), "dim"), ("┤", "frame")]
