"""The stepwise decoder's second half: from edges without spikes to messages and their timing."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from operator import itemgetter
from typing import Callable, Sequence

from bustrace.bus import (
    LINES,
    PERIODS_PER_BYTE,
    Breach,
    Ending,
    Event,
    Finding,
    Loss,
    Message,
    Pin,
    PinChange,
)
from bustrace.i2c import legibility, tuning, wire_findings
from bustrace.i2c.message_builder import MessageBuilder
from bustrace.i2c.stretch import Edge, Stretch
from bustrace.i2c.tuning import Tuning

_MASTER_CODE_BITS = (0, 0, 0, 0, 1)


class Framer:
    def __init__(
        self, time: int, levels: dict[str, int], limits: Tuning, emit: Callable[[Event], None]
    ) -> None:
        self._tuning, self._timebase, self._emit = limits, limits.timebase, emit
        self._minimums = limits.minimums or {}
        self._surely_short: dict[str, float] = defaultdict(float)
        for name, (minimum, _) in self._minimums.items():
            self._surely_short[name] = minimum - self._timebase.resolution
        self._legibility = legibility.Legibility(limits)
        self._stuck_after = limits.stuck_after
        self._scl, self._sda = levels["SCL"], levels["SDA"]
        self._opened = self._scl_since = self._sda_since = time
        self._builder = MessageBuilder()
        #: The time of the last START or STOP, and whether that was a STOP.
        self._condition: tuple[int, bool] | None = None
        #: SDA had its last edge before that condition at this time.
        self._sda_before: int | None = None
        self._mode: bool | None = False
        self._high_speed_from = math.inf
        self._overflowed = False
        # The other attributes describe the message or the gap since that condition.
        self._scl_edges: list[Edge] = [(time, self._scl)]
        self._sda_edges: list[Edge] = [(time, self._sda)]
        self._clocks: list[Edge] = []
        self._data_edges: list[int] = []
        self._pins: list[PinChange] = []
        #: The time, parameter and length of each short interval, kept until the mode is known.
        self._short: list[tuple[int, str, int]] = []
        self._spikes: list[tuple[int, str, int]] = []
        self._stuck: list[tuple[str, int, int]] = []
        #: A capture that opens with SCL high and SDA low may be in its first message.
        self.is_open = (self._scl, self._sda) == (1, 0)
        self._start = time

    @property
    def stuck_at(self) -> float:
        return math.inf if self._scl and self._sda else self._low_since + self._stuck_after + 1

    @property
    def _low_since(self) -> int:
        return max(self._scl_since, self._sda_since) if self._scl else self._scl_since

    @property
    def clocks(self) -> Sequence[Edge]:
        """The rising edges of SCL since the last START or STOP, each with the level of SDA."""
        return self._clocks

    def so_far(self, time: int, ending: Ending = Ending.CUT, stray_bits: int = 0) -> Message:
        """The whole bytes of the open message, as if it ended at `time`. Nothing is closed."""
        self._builder.start(self._start)
        clocks = self._clocks
        bits = "".join(["1" if level else "0" for _, level in clocks])
        for first in range(0, len(clocks) - 7, 9):
            ack = bits[first + 8] == "0" if first + 8 < len(bits) else None
            value = int(bits[first : first + 8], 2)
            self._builder.byte(value, ack, clocks[first][0], clocks[first + 7][0])
        message = self._builder.close(time, ending, stray_bits)
        assert message
        return message

    def is_high_speed_at(self, time: int) -> bool:
        return self.is_open and (self._mode is not False or time >= self._high_speed_from)

    def spike(self, line: str, time: int, width: int) -> None:
        self._spikes.append((time, line, width))

    def edge(self, time: int, name: str, level: int) -> None:
        """The same as `instant`, but quicker for the edges of ordinary bits."""
        if not self.is_open or time - self._scl_since > self._stuck_after:
            self.instant(time, {name: level})
        elif name == "SCL" and level != self._scl:
            self._move_clock(time, level)
            if len(self._scl_edges) > tuning.MOST_EDGES:
                self._overflow(time)
        elif name == "SDA" and level != self._sda and not self._scl:
            self._move_data(time, level)
            if len(self._sda_edges) > tuning.MOST_EDGES:
                self._overflow(time)
        else:
            self.instant(time, {name: level})

    def instant(self, time: int, levels: dict[str, int]) -> None:
        scl, sda = levels.pop("SCL", self._scl), levels.pop("SDA", self._sda)
        clock_moves, data_moves = scl != self._scl, sda != self._sda
        # A line that starts low and later comes up is a bus being powered.
        is_long = time - self._scl_since > self._stuck_after
        if is_long and (clock_moves or (data_moves and scl)) and self._low_since != self._opened:
            self._check_stuck(time)
        if data_moves and scl and not clock_moves:
            before, self._sda, self._sda_since = self._sda_since, sda, time
            self._start_or_stop(time, bool(sda), levels)
            self._sda_before = before
        elif data_moves:
            self._move_data(time, sda)
        for pin, level in levels.items():
            (self._pins.append if self.is_open else self._emit)(
                PinChange(time, Pin(pin), bool(level))
            )
        if clock_moves:
            self._move_clock(time, scl)
        if max(len(self._scl_edges), len(self._sda_edges)) > tuning.MOST_EDGES:
            self._overflow(time)
        # Before the first START or STOP, it is not yet known what a long low is part of.
        if not self.is_open and (self._spikes or self._stuck) and self._condition:
            self._report_faults(math.inf)

    def finish(self, time: int) -> None:
        stretch = Stretch(self._scl_edges, self._sda_edges, time)
        off = self._condition and wire_findings.supply_off(
            stretch, self._stuck_after, self._timebase
        )
        if off:
            self._stuck = []
            self._report_faults(time)
            if self.is_open:
                # SDA fell first, and that was no START.
                self.is_open, self._scl_edges = False, self._scl_edges[-1:]
        else:
            self._check_stuck(time)
        self._close(time, Ending.CUT)
        if off:
            self._emit(off)

    def _move_data(self, time: int, level: int) -> None:
        self._sda, self._sda_since = level, time
        self._data_edges.append(time)
        self._sda_edges.append((time, level))

    def _move_clock(self, time: int, level: int) -> None:
        """Every clock edge comes here, so `_measure` is called only for a short interval."""
        since, short = self._scl_since, self._surely_short
        if level:
            if time - since < short["tLOW"]:
                self._measure("tLOW", since, time)
            if self._data_edges:
                for edge in self._data_edges:
                    self._measure("tSUDAT", edge, time)
                self._data_edges.clear()
            self._clocks.append((time, self._sda))
            if len(self._clocks) == 8:
                self._see_first_byte()
        elif self._condition and self._condition[0] > since:
            self._measure("tHDSTA", self._condition[0], time, at=self._condition[0])
        elif time - since < short["tHIGH"] and since != self._opened:
            self._measure("tHIGH", since, time)
        self._scl, self._scl_since = level, time
        self._scl_edges.append((time, level))

    def _see_first_byte(self) -> None:
        times, levels = zip(*self._clocks)
        if levels[:5] == _MASTER_CODE_BITS:
            self._high_speed_from = legibility.high_speed_from(times[0], times[7])

    def _overflow(self, time: int) -> None:
        self._close(time, Ending.CUT, legibility.TOO_LONG)
        self._overflowed = True
        self._report_faults(math.inf)

    def _check_stuck(self, time: int) -> None:
        if not (self._scl and self._sda) and time - self._low_since > self._stuck_after:
            self._stuck.append(("SDA" if self._scl else "SCL", self._low_since, time))

    def _start_or_stop(self, time: int, is_stop: bool, pins: dict[str, int]) -> None:
        before = self._condition
        if is_stop:
            self._measure("tSUSTO", self._scl_since, time, at=time - 1)
        was_open = self._close(time, Ending.STOP if is_stop else Ending.RESTART)
        self._condition, self._overflowed = (time, is_stop), False
        while pins:
            pin, level = pins.popitem()
            self._emit(PinChange(time, Pin(pin), bool(level)))
        if is_stop:
            self._mode = False
            return
        self.is_open, self._start = True, time
        if was_open:
            self._measure("tSUSTA", self._scl_since, time)
        elif before and before[1]:
            self._measure("tBUF", before[0], time)

    def _measure(self, name: str, since: int, until: int, at: int | None = None) -> None:
        if until - since < self._surely_short[name] and self.is_open:
            self._short.append((until if at is None else at, name, until - since))

    def _close(self, time: int, ending: Ending, loss: Loss | None = None) -> bool:
        """End the message or the gap. Return whether it was a message."""
        stretch = Stretch(self._scl_edges, self._sda_edges, time)
        is_opening = self._condition is None and not self._overflowed
        if is_opening:
            whole = legibility.opens_with_whole_bytes(len(self._clocks))
            self.is_open &= whole and ending is not Ending.CUT
            if (self.is_open or ending is Ending.RESTART) and legibility.may_open_in_high_speed(
                stretch.clocks, self.is_open, self._timebase
            ):
                self._mode = None
        finding, was_open = None, self.is_open
        if was_open:
            self._emit(self._message(stretch, ending, loss)._replace(start_seen=not is_opening))
        else:
            for pin in self._pins:
                self._emit(pin)
            if is_opening:
                finding = self._legibility.judge_opening(stretch, ending is Ending.STOP)
            elif len(stretch.scl) + len(stretch.sda) > 2:
                finding = self._legibility.judge_gap(stretch, self._overflowed)
        self._report_faults(time, finding)
        if finding:
            self._emit(finding)
        self._scl_edges, self._sda_edges = (
            [(self._scl_since, self._scl)],
            [(self._sda_since, self._sda)],
        )
        self.is_open, self._high_speed_from = False, math.inf
        self._clocks, self._pins, self._short = [], [], []
        return was_open

    def _message(self, stretch: Stretch, ending: Ending, loss: Loss | None) -> Message:
        clocks = self._clocks
        # The last clock before a START or STOP only sets it up, unless it is a byte's ninth.
        interrupted = ending is not Ending.CUT and len(clocks) % 9 == 0 and len(clocks) > 0
        if ending is not Ending.CUT and len(clocks) % 9:
            clocks.pop()
        message = self.so_far(stretch.end, ending, 8 if interrupted else len(clocks) % 9)
        message = message._replace(
            high_speed=self._mode, breaches=self._breaches(), pins=self._pins or ()
        )
        self._mode = ending is Ending.RESTART and (message.is_master_code or self._mode)
        if message.wire and not self._tuning.clock_period:
            self._tuning = replace(self._tuning, clock_period=message.byte_span / PERIODS_PER_BYTE)
            self._stuck_after = self._tuning.stuck_after
        if loss:
            return message._replace(loss=loss._replace(readable=len(message.wire)))
        if self._legibility.is_suspect(message) or self._legibility.is_hasty(stretch):
            return self._legibility.judge_message(message, stretch, self._sda_before)
        return message

    def _breaches(self) -> list[Breach]:
        worst: dict[str, Breach] = {}
        for time, name, length in self._short:
            if (
                length + self._timebase.resolution
                < self._minimums[name][self.is_high_speed_at(time)]
            ):
                so_far = worst.get(name, Breach(name, 0, length, time))
                if length < so_far.shortest:
                    so_far = so_far._replace(shortest=length, time=time)
                worst[name] = so_far._replace(occurrences=so_far.occurrences + 1)
        return list(worst.values())

    def _report_faults(self, until: float, opening: Finding | None = None) -> None:
        """The spikes in a message make one finding a line. Any other spike makes its own."""
        found: list[Finding] = []
        spikes = [it for it in self._spikes if it[0] < until]
        self._spikes = [it for it in self._spikes if it[0] >= until]
        for line in LINES:
            ours = [(time, width) for time, name, width in spikes if name == line]
            for group in [ours] if self.is_open and ours else [[it] for it in ours]:
                widest = max(map(itemgetter(1), group))
                found.append(
                    wire_findings.glitch(line, group[0][0], len(group), widest, self._timebase)
                )
        for line, since, end in self._stuck:
            if end - since > self._stuck_after:
                stuck = wire_findings.stuck_line(line, since, end, self._timebase)
                if not wire_findings.is_part_of_cut(stuck, opening, until):
                    found.append(stuck)
        self._stuck = []
        for finding in found:
            self._emit(finding)
