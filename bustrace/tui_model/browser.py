"""Where the user is in a capture, and every way of moving from there."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bustrace.analysis.replay.instants import ticks_of
from bustrace.analysis.search.query import Query, Test
from bustrace.analysis.search.row import OTHER, Row
from bustrace.analysis.state_columns import OUTPUTS, Column, all_columns
from bustrace.buf.parts import Chip
from bustrace.buf.state import Place
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.units import parse_instant
from bustrace.tui_model import places
from bustrace.tui_model.index import Index, Snapshot
from bustrace.tui_model.rows import Detail

#: Each step of zoom doubles. Further out than this, a window would unpack too many edges.
_ZOOMS = range(-6, 13)


class Browser:
    """A move that cannot be made raises BustraceError, whose text is for the user."""

    def __init__(self, index: Index) -> None:
        self.index = index
        #: The cursor is a row of the index. It is one of `shown`, unless that is empty.
        self.cursor = 0
        self.mark: int | None = None
        self.chip: Chip | None = index.chips[0] if index.chips else None
        self.channel, self.column = 0, OUTPUTS
        self.filter, self.search = Query(index.chips), Query(index.chips)
        self.shows_others = True
        self.shown: NDArray[np.intp] = np.empty(0, np.intp)
        #: How many rows of the index the browser has taken in.
        self.count = 0
        #: On a live bus, the cursor keeps to the newest row unless the user has moved it away.
        self.keeps_to_newest = index.session.is_live
        self._zoom, self._pan = 0, 0.0
        self._trail: list[int] = []
        self._snapshot = lru_cache(4)(index.snapshot)
        self._details = lru_cache(1)(index.details.__getitem__)
        self.catch_up()

    def catch_up(self) -> None:
        """Take in the rows that the index has gained."""
        fresh = range(self.count, len(self.index))
        fresh_shown = [it for it in fresh if self._is_shown(self.index.rows[it])]
        self.shown, self.count = np.append(self.shown, np.array(fresh_shown, np.intp)), fresh.stop
        if len(self.shown):
            last = len(self.shown) - 1
            self._put(int(self.shown[last if self.keeps_to_newest else min(self.position, last)]))

    # What is at the cursor

    @property
    def position(self) -> int:
        """The cursor's place among the shown rows."""
        return int(np.searchsorted(self.shown, self.cursor))

    @property
    def detail(self) -> Detail | None:
        return self._details(self.cursor) if self.count else None

    @property
    def now(self) -> Snapshot | None:
        return self._snapshot(self.chip, self.cursor) if self.chip and self.count else None

    @property
    def marked(self) -> Snapshot | None:
        return self._snapshot(self.chip, self.mark) if self.chip and self.mark is not None else None

    @property
    def place(self) -> Place:
        return Place(*self.column, self.channel)

    @property
    def columns(self) -> list[Column]:
        """What is known at the last row has its column already, so that the table keeps still."""
        if not (self.chip and self.count):
            return []
        states = [self._snapshot(self.chip, row).state for row in (self.cursor, self.count - 1)]
        return [
            it
            for it in all_columns(self.chip.part)
            if it == self.column or any(map(it.is_worth_showing, states))
        ]

    def window(self) -> tuple[float, float]:
        """The stretch of waveform to show: the row with a margin, zoomed and panned."""
        start, end = self.index.times[self.cursor], self.index.ends[self.cursor]
        length = end - start or 8 * self._byte_length()
        middle = (start + end) / 2 + self._pan * length
        half = 0.54 * length / 2.0**self._zoom
        return middle - half, middle + half

    def _byte_length(self) -> float:
        """A message nearby gives a rough scale for rows that take no time."""
        for row in (*range(self.cursor, -1, -1)[:8], *range(self.cursor, self.count)[:8]):
            if (message := self.index.details[row].message) and message.end > message.start:
                return (message.end - message.start) / max(len(message.wire), 1)
        return 100 * self.index.timebase.resolution

    # Moving the cursor

    def move(self, rows: int) -> None:
        if len(self.shown):
            last = len(self.shown) - 1
            position = min(max(self.position + rows, 0), last)
            self._put(int(self.shown[position]))
            self.keeps_to_newest = self.index.session.is_live and position == last and rows >= 0

    def move_to_end(self, direction: int) -> None:
        self.move(direction * self.count)

    def jump(self, row: int) -> None:
        """Go to any row, lifting whatever hides it. `back` returns."""
        self._trail.append(self.cursor)
        self._reveal(row)

    def back(self) -> None:
        if not self._trail:
            raise BustraceError("there is no jump to go back from")
        self._reveal(self._trail.pop())

    def go_to(self, text: str) -> None:
        """The text is a time. With a leading +, it counts from the cursor."""
        ticks = ticks_of(self.index.session, parse_instant(text.strip()), "that time")
        if text.strip().startswith("+") and self.count:
            ticks += self.index.times[self.cursor]
        self.go_to_time(ticks)

    def go_to_time(self, ticks: int) -> None:
        if not self.count:
            raise BustraceError("there are no rows")
        row = min(self.index.row_at(ticks), self.count - 1)
        while row > 0 and not self.shows_others and self.index[row].kind == OTHER:
            row -= 1
        self.jump(max(row, 0))
        format_time = self.index.timebase.format_time
        if row < 0:
            raise BustraceError(f"nothing happens before {format_time(self.index.times[0])}")
        if ticks > self.index.end:
            raise BustraceError(f"what has been read ends at {format_time(self.index.end)}")

    def next_finding(self, direction: int) -> None:
        self._next(lambda row: row.severity > 0, direction, "finding")

    def next_change(self, direction: int) -> None:
        chip = self._require_chip()
        name = chip.part.channels[self.channel].name
        self._next(
            lambda it: name in it.changed and it.chip == chip, direction, f"change of {name}"
        )

    def find(self, text: str) -> None:
        """Go to the first match from the cursor on, or failing that from the top."""
        self.search = Query(self.index.chips, text)
        if self.search.text:
            row = self._first(self.search.matches, np.roll(self.shown, -self.position))
            if row is None:
                raise BustraceError(f"nothing matches {quoted(self.search.text)}{self._caveat()}")
            self.jump(row)

    def next_match(self, direction: int) -> None:
        if not self.search.text:
            raise BustraceError("there is no search; / starts one")
        self._next(self.search.matches, direction, f"match for {quoted(self.search.text)}")

    def go_to_origin(self, first: bool) -> None:
        """Go to the row that set the selected value or, with `first`, brought its code in."""
        chip, now = self._require_chip(), self.now
        assert now
        held = now.held[self.place]
        if (row := held.written_by if first else held.set_by) is None:
            raise BustraceError(f"{places.place_name(chip, self.place)} is from before the capture")
        self.jump(row)

    # Choosing what is shown

    def set_filter(self, text: str) -> None:
        self.filter = Query(self.index.chips, text)
        self._filter_again()

    def toggle_others(self) -> None:
        self.shows_others = not self.shows_others
        self._filter_again()

    def toggle_mark(self) -> None:
        self.mark = None if self.mark == self.cursor or not self.count else self.cursor

    def clear_mark(self) -> None:
        self.mark = None

    def clear_queries(self) -> None:
        self.search = Query(self.index.chips)
        self.set_filter("")

    def next_chip(self) -> None:
        chips = self.index.chips
        if len(chips) < 2:
            raise BustraceError("there is no other chip")
        self.chip = chips[(chips.index(self._require_chip()) + 1) % len(chips)]
        self.channel, self.column = 0, OUTPUTS

    def select_channel(self, direction: int) -> None:
        self.channel = (self.channel + direction) % len(self._require_chip().part.channels)

    def select_column(self, direction: int) -> None:
        self._require_chip()
        shown = self.columns
        self.column = shown[(shown.index(self.column) + direction) % len(shown)]

    def zoom(self, steps: int) -> None:
        self._zoom += steps if self._zoom + steps in _ZOOMS else 0

    def pan(self, direction: int) -> None:
        self._pan += direction / 4 / 2.0**self._zoom

    def _put(self, row: int) -> None:
        if row != self.cursor:
            self.cursor, self._zoom, self._pan = row, 0, 0.0

    def _reveal(self, row: int) -> None:
        self._put(row)
        self.keeps_to_newest = False
        if not self._is_shown(self.index[row]):
            if not self.filter.matches(self.index[row]):
                self.filter = Query(self.index.chips)
            self.shows_others |= self.index[row].kind == OTHER
            self._filter_again()

    def _is_shown(self, row: Row) -> bool:
        return (self.shows_others or row.kind != OTHER) and self.filter.matches(row)

    def _filter_again(self) -> None:
        self.shown, self.count = self.shown[:0], 0
        self.catch_up()

    def _next(self, test: Test, direction: int, what: str) -> None:
        rows = self.shown
        beyond = rows[rows > self.cursor] if direction > 0 else rows[rows < self.cursor][::-1]
        if (row := self._first(test, beyond)) is None:
            side = "later" if direction > 0 else "earlier"
            raise BustraceError(f"there is no {side} {what}{self._caveat()}")
        self.jump(row)

    def _first(self, test: Test, rows: NDArray[np.intp]) -> int | None:
        return next((int(it) for it in rows if test(self.index.rows[it])), None)

    def _caveat(self) -> str:
        hidden = " among the rows shown" if len(self.shown) < self.count else ""
        return hidden if self.index.is_complete else f"{hidden} in what has been read"

    def _require_chip(self) -> Chip:
        if not (self.chip and self.count):
            raise BustraceError("there is no chip to look at")
        return self.chip
