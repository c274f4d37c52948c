"""The chip at the cursor: every channel's output, registers and OTP words."""

import sys

from bustrace.analysis.check.expectations import Expectation
from bustrace.analysis.state_columns import Column, hidden_text
from bustrace.buf import describe
from bustrace.buf.parts import Part
from bustrace.buf.state import PIN_PLACES, Place, Store
from bustrace.bus import Pin
from bustrace.tui.panel import FRAME_WIDTH, NO_CHIP, Page, Panel, remark
from bustrace.tui.spans import Line, fit, length, under
from bustrace.tui_model import places
from bustrace.tui_model.browser import Browser
from bustrace.tui_model.index import Snapshot

_NAME_WIDTH, _CELL_WIDTH, _NARROW_CELL_WIDTH, _VOLTS_WIDTH = 6, 8, 6, 7
_EXTRA_WIDTHS = {"expect": 8, "was": 5, "written by": 21}
_MOST_ROWS_WHEN_CRAMPED = 10
#: The frame, the column titles and the two lines about the selected value take this many lines.
_EXTRA_HEIGHT = 5


def _rows_needed(part: Part, cramped: bool) -> int:
    """Many channels go in two halves, side by side."""
    count = len(part.channels)
    return count // 2 if count > (_MOST_ROWS_WHEN_CRAMPED if cramped else 12) else count


def height_needed(part: Part | None, cramped: bool) -> int:
    if not part:
        return 3
    # A cramped panel does without its blank line.
    return _rows_needed(part, cramped) + (_EXTRA_HEIGHT - 1 if cramped else _EXTRA_HEIGHT)


def width_wanted(browser: Browser) -> int:
    """The width in which the table has every column."""
    if not (now := browser.now):
        return 0
    part = now.state.chip.part
    halves = len(part.channels) // _rows_needed(part, cramped=False)
    return halves * (_Table(browser, now, sys.maxsize).width + 1) + FRAME_WIDTH


class DevicePanel(Panel):
    def __init__(self, id: str) -> None:
        super().__init__(id)
        #: Each value that is drawn has its y and its range of x, then its channel and column.
        self._targets: list[tuple[int, range, int, Column]] = []

    def page(self, browser: Browser, width: int, height: int) -> Page:
        if not (now := browser.now):
            return remark("Device", NO_CHIP)
        count = len(now.state.outputs)
        rows = count if count + 2 <= height or count % 2 else count // 2
        share = width * rows // count
        table = _Table(browser, now, share - 1 if rows < count else share)
        body: list[Line] = [[] for _ in range(rows + 1)]
        self._targets = []
        for channel in range(count):
            half, y = divmod(channel, rows)
            if y == 0:
                body[0] += fit(table.titles(), share)
            line, spots = table.row(channel)
            body[y + 1] += fit(line, share)
            for column, x in spots.items():
                start = half * share + (0 if column.store is Store.OUTPUT else x)
                self._targets.append((y + 1, range(start, (half + 1) * share), channel, column))
        if height > rows + 2:
            body.append([])
        body.append(_provenance(browser, now, width, table.is_narrow))
        title, has_company = [(str(now.state.chip), "title")], len(browser.index.chips) > 1
        if width > 90 or not has_company:
            title.append((f" at {browser.index.timebase.format_time(now.time)}", "dim"))
        if has_company:
            title.append(("  d switches", "dim"))
        return Page(title, body, _pins(now, width), table.legend())

    def clicked(self, browser: Browser, x: int, y: int, twice: bool) -> None:
        for line, columns, channel, column in reversed(self._targets):
            if line == y and x in columns:
                browser.channel, browser.column = channel, column
                if twice and browser.now and browser.now.held[browser.place].set_by is not None:
                    browser.go_to_origin(first=False)
                return

    def wheeled(self, browser: Browser, direction: int) -> None:
        if browser.now:
            browser.select_channel(direction)


class _Table:
    """The codes always show; the other columns as far as there is room."""

    def __init__(self, browser: Browser, now: Snapshot, width: int) -> None:
        self._browser, self._now, self._state = browser, now, now.state
        self._chip, self._marked = now.state.chip, browser.marked
        part = self._chip.part
        self._columns = browser.columns
        self._expected = places.expected(browser.index.expectations, now)
        self._has_volts = part.span(self._chip.supplies) is not None
        otp = [it for it in self._columns if it.store is Store.OTP]
        wear = [self._wear(it.bank, channel) for it in otp for channel in range(len(part.channels))]
        self._wear_width = max(3, *map(len, wear)) if wear else 0
        self.width = _NAME_WIDTH + (_VOLTS_WIDTH if self._has_volts else 0)
        self.width += _CELL_WIDTH * len(self._columns) + len(otp) * self._wear_width
        self.is_narrow = width < self.width
        if self.is_narrow:
            self._wear_width = 0
        self._extras = []
        for name, size in _EXTRA_WIDTHS.items():
            if self.width + size <= width and (self._expected or name != "expect"):
                self._extras.append(name)
                self.width += size

    def titles(self) -> Line:
        part = self._chip.part
        line = [(" " * _NAME_WIDTH + ("  was" if "was" in self._extras else ""), "dim")]
        for column in self._columns:
            store, bank = column
            name = column.name(part).replace("register", "reg")
            active = store is Store.REGISTER and part.banks > 1 and bank == self._state.active_bank
            text = (f"▸{name} " if active else f"{name} ").rjust(_CELL_WIDTH)
            if self.is_narrow:
                text = (
                    text.replace("output", "out").replace(" ", "").rjust(_NARROW_CELL_WIDTH - 1)
                    + " "
                )
            line.append((text, "title" if active else "dim"))
            if store is Store.OUTPUT and self._has_volts:
                line.append((" volts ", "dim"))
            if store is Store.OUTPUT and "expect" in self._extras:
                line.append((" expect ", "dim"))
            if store is Store.OTP:
                line.append((" " * self._wear_width, ""))
        if "written by" in self._extras:
            line.append((" written by", "dim"))
        return line

    def row(self, channel: int) -> tuple[Line, dict[Column, int]]:
        """The channel's line, and the x at which each of its values starts."""
        browser, output = self._browser, Place(Store.OUTPUT, 0, channel)
        held, selected = self._now.held[output], channel == browser.channel
        name = self._chip.part.channels[channel].name
        line, spots = [("▶" if selected else " ", "accent"), (f"{name:<5}", "bold")], {}
        if "was" in self._extras:
            was = _code(held.was) if self._now.is_changed(output) else ""
            line.append((f"{was:>5}", "dim"))
        for column in self._columns:
            store, bank = column
            spots[column] = length(line)
            line += self._cell(Place(store, bank, channel), selected and column == browser.column)
            if store is Store.OUTPUT and self._has_volts:
                volts = self._chip.volts(held.code)
                line.append(("     ? ", "dim") if volts is None else (f"{volts:6.3f} ", ""))
            if store is Store.OUTPUT and "expect" in self._extras:
                line.append(self._expectation(self._expected.get(channel)))
            if store is Store.OTP and self._wear_width:
                line.append((self._wear(bank, channel).ljust(self._wear_width), "dim"))
        if "written by" in self._extras:
            guess = self._state.if_ld_low(channel)
            origin = "" if held.written_by is None else _row_name(browser, held.written_by)
            line.append((f" {origin if guess is None else f'{guess} if LD is low'}", "dim"))
        return under("bar", line) if selected else line, spots

    def _cell(self, place: Place, selected: bool) -> Line:
        state, code, changed = self._state, self._now.held[place].code, self._now.is_changed(place)
        pending = place[:2] == (Store.REGISTER, state.active_bank) and state.is_pending(
            place.channel
        )
        differs = self._marked is not None and self._now.differs(self._marked, place)
        role = "pending" if pending else "changed" if changed else "dim" if code is None else ""
        marks = [(" Δ" if differs else "  ", "mark"), ("●" if changed else " ", "changed")]
        return [
            *(marks if not self.is_narrow else [("Δ", "mark")] if differs else marks[1:]),
            (f"{_code(code):>4}", f"{role} chosen" if selected else role),
            ("*" if pending else " ", "pending"),
        ]

    def _wear(self, bank: int, channel: int) -> str:
        return "\N{MULTIPLICATION SIGN}" + describe.writes_text(*self._state.writes(bank, channel))

    def _expectation(self, expectation: Expectation | None) -> tuple[str, str]:
        if expectation is None:
            return " " * 8, ""
        if expectation.mismatch(self._state):
            return f" ≠ {expectation.code:4.0f} ", "warning"
        return f" = {expectation.code:4.0f} ", "dim"

    def legend(self) -> Line:
        line = [("●", "changed"), (" changed  ", "dim"), ("*", "pending")]
        line += [(" not latched  ", "dim"), ("?", ""), (" unknown", "dim")]
        if self._wear_width:
            line += [("  \N{MULTIPLICATION SIGN}", ""), (" OTP wear", "dim")]
        if self._marked:
            line += [("  Δ", "mark"), (" since mark", "dim")]
        elif "expect" in self._extras:
            due = places.due(self._expected.values(), self._browser.index.timebase)
            line += [("  ≠", "warning"), (f" table for {due}", "dim")]
        if hidden := hidden_text(self._chip.part, self._columns):
            line.append((f"  ({hidden})", "dim"))
        return line


def _code(code: int | None) -> str:
    return "?" if code is None else str(code)


def _row_name(browser: Browser, row: int) -> str:
    index = browser.index
    command = index.details[row].command
    name = describe.cause_name(command) if command else "done"
    return f"{name} {index.timebase.format_time(index.times[row])}"


def _provenance(browser: Browser, now: Snapshot, width: int, with_wear: bool) -> Line:
    chip, place = now.state.chip, browser.place
    held = now.held[place]
    value = "unknown" if held.code is None else str(held.code)
    line = [(f"{places.place_name(chip, place)} ", "bold"), (value, "")]
    if place.store is Store.OTP and with_wear:
        wear = describe.writes_text(*now.state.writes(place.bank, place.channel))
        line.append((f" \N{MULTIPLICATION SIGN}{wear}", "dim"))
    if place.store is Store.OUTPUT and (guess := now.state.if_ld_low(place.channel)) is not None:
        line.append((f", {guess} if LD is low", "pending"))
    elif now.is_changed(place):
        line.append((f", was {_code(held.was)}", ""))
    if held.set_by is None:
        return [*line, (" since before the capture", "dim")]
    links = [("  ↵ ", "title"), ("set by ", "dim"), (_row_name(browser, held.set_by), "")]
    if held.written_by not in (None, held.set_by):
        links += [("  w ", "title"), ("from ", "dim"), (_row_name(browser, held.written_by), "")]
    if length(line + links) > width:
        links = [span for span in links if span[1] != "dim"]
    return line + links


def _pins(now: Snapshot, width: int) -> Line:
    state = now.state
    line: Line = []
    part = state.chip.part
    for pin in (*part.pins, Pin.POWER):
        place = PIN_PLACES[pin]
        held, changed = now.held[place], now.is_changed(place)
        if pin != Pin.POWER or held.time is not None or held.code is not None:
            crowded = width < 110 and len(part.pins) > 2
            level = _code(held.code) if crowded else places.LEVELS[held.code]
            gap, dot = " " if line else "", "●" if changed else ""
            line.append((f"{gap}{dot}{pin}{'=' if crowded else ' '}", "dim"))
            line.append((level, "changed" if changed else "bold"))
    if part.has_bksel and state.pin(Pin.BKSEL) is None:
        line.append((" bank 0 assumed", "warning"))
    return line
