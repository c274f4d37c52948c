"""Streams SCL and SDA into messages.

Edges are decoded in batches. A batch is cut where the bus is at rest and no later edge can
change the outcome; the rest is carried into the next. So results do not depend on the chunks.
"""

from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from bustrace.bus import LINES, Finding, Message
from bustrace.edges import HIGH, LOW, RELEASED, UNKNOWN, Edges, join
from bustrace.i2c import faults, legibility, measuring, spikes, wire_findings
from bustrace.i2c.framing import BREAK, END, START, STOP, Conditions, Framing, mode_after
from bustrace.i2c.measuring import Shortest, Spans
from bustrace.i2c.spikes import Spikes
from bustrace.i2c.tuning import MOST_EDGES, Tuning

LONG_AGO = -(1 << 62)
NOT_YET_KNOWN = Edges(np.array([LONG_AGO]), np.array([UNKNOWN], np.uint8))

#: A message's start and the message, or the time at which a finding is known and the finding.
Timed = tuple[int, Message | Finding]


class _Batch(NamedTuple):
    framing: Framing
    spikes: tuple[Spikes, ...]
    conditions: Conditions
    messages: list[Message]
    spans: Spans
    #: The edges are settled before the horizon, and all is decoded before the cut.
    horizon: int
    cut: int
    #: Whether the next message is in Hs mode.
    high_speed: bool | None


class Decoder:
    def __init__(self, tuning: Tuning, shortest: Shortest | None = None) -> None:
        """If `shortest` is given, it collects the shortest interval of each timing parameter."""
        self._tuning, self._shortest = tuning, shortest
        self._legibility = legibility.Legibility(tuning)
        self._lines: tuple[list[Edges], ...] = ([NOT_YET_KNOWN], [NOT_YET_KNOWN])
        self._carried = self._waiting = 0
        #: Everything before this time has been returned.
        self.done_until = self._horizon = LONG_AGO + 1
        self._opened: int | None = None
        #: The time and kind of the last border before the batch. The kind is None at first.
        self._previous: tuple[int, int | None] = (0, None)
        self._high_speed: bool | None = False
        self._is_resumed = False

    def feed(self, scl: Edges, sda: Edges, until: int) -> list[Timed]:
        for parts, line in zip(self._lines, (scl, sda), strict=True):
            if len(line.times):
                parts.append(_pulled_up(line))
                self._waiting += len(line.times)
                self._opened = int(line.times[0]) if self._opened is None else self._opened
        return self._decode(until, final=False) if self._is_worth_decoding() else []

    def _is_worth_decoding(self) -> bool:
        """Wait for as many new edges as are carried, or a long message takes quadratic time."""
        if self._waiting >= self._carried:
            return True
        longest = max(sum(len(part.times) for part in parts) for parts in self._lines)
        return longest > MOST_EDGES and self._waiting >= MOST_EDGES // 8

    def catch_up(self, until: int, is_idle: bool) -> list[Timed]:
        """For a live bus: decode what has come, however little.

        On an idle bus, no edge comes soon enough after the last ones to make spikes of them.
        """
        # If SDA is low, its last edge may only seem to be a START.
        if is_idle and self._lines[1][-1].levels[-1] == HIGH:
            until += self._tuning.spikes.fast + 1
        return self._decode(until, final=False)

    @property
    def is_in_message(self) -> bool:
        return self._is_resumed

    @property
    def no_message_before(self) -> int:
        """No later message starts before this time, which can lie in a gap past `done_until`."""
        opening = [parts[0].levels[1:2].tolist() for parts in self._lines]
        may_be_triggered = self._previous[1] is None and opening == [[HIGH], [LOW]]
        return self.done_until if self._is_resumed or may_be_triggered else self._horizon

    def finish(self, end: int) -> list[Timed]:
        return self._decode(end, final=True)

    def framed(self, scl: Edges, sda: Edges, end: int) -> list[Message]:
        """The messages of two whole lines. Judging is left out, as it is slow on noise."""
        lines = (_pulled_up(it) if len(it.times) else it for it in (scl, sda))
        return self._batch([join(NOT_YET_KNOWN, it).tidy() for it in lines], end, True).messages

    def _decode(self, until: int, final: bool) -> list[Timed]:
        raw = [join(*parts).tidy() for parts in self._lines]
        for parts in self._lines:
            parts.clear()
        batch = self._batch(raw, until, final)
        events = [*self._judged(batch), *self._glitches(batch)]
        events += self._stuck_lines(batch, until, events)
        if final:
            events = self._with_supply_off(batch, until, events)
        self._carry_over(raw, batch)
        return sorted(events, key=itemgetter(0))

    def _batch(self, raw: list[Edges], until: int, final: bool) -> _Batch:
        widths = self._tuning.spikes
        settled = min(spikes.run_start(line, widths.fast, until) for line in raw)
        horizon = max(until + 1 if final else settled, self.done_until)
        pulses = [spikes.find(line, widths.fast) for line in raw]
        batch = self._frame(raw, pulses, horizon, final)
        # The filter is narrower in Hs mode, and only decoding tells where that is.
        narrowed = [
            spikes.narrow(line, found, widths.high_speed, batch.spans.in_high_speed)
            for line, found in zip(raw, pulses, strict=True)
        ]
        if sum(map(len, narrowed)) < sum(map(len, pulses)):
            batch = self._frame(raw, narrowed, horizon, final)
        return batch

    def _frame(
        self, raw: list[Edges], pulses: list[spikes.Pulses], horizon: int, final: bool
    ) -> _Batch:
        lines, removed = zip(*map(spikes.remove, raw, pulses), strict=True)
        framing = Framing(*lines)
        times, kinds = framing.conditions
        new = slice(*np.searchsorted(times, [self.done_until, horizon]))
        conditions = Conditions(times[new], kinds[new])
        conditions = framing.with_overflows(conditions, self.done_until, horizon).borders
        if final:
            conditions = conditions.plus(horizon, END)
        high_speed, is_triggered = self._high_speed, False
        if self._previous[1] is None and len(conditions.times) and not self._is_resumed:
            is_triggered, high_speed = self._judge_trigger(framing, conditions)
        if is_triggered:
            conditions = conditions.plus(int(framing.sda.times[1]), START)
        messages = framing.messages(conditions, high_speed)
        if is_triggered:
            messages[0] = messages[0]._replace(start_seen=False)
        if final and messages and messages[-1].end == horizon:
            messages[-1] = messages[-1]._replace(end=horizon - 1)
        times, kinds = conditions
        if len(kinds) and kinds[-1] == START:
            cut = int(times[-1])
        else:
            last = int(times[-1]) if len(times) else self.done_until - 1
            cut = framing.first_edge_after(last, default=horizon)
        mode = mode_after(messages[-1]) if messages else high_speed
        return _Batch(framing, removed, conditions, messages, Spans(messages), horizon, cut, mode)

    def _judge_trigger(self, framing: Framing, conditions: Conditions) -> tuple[bool, bool | None]:
        """Whether the capture opens with a START, and whether its first message is in Hs mode."""
        scl, sda, kind = framing.scl, framing.sda, conditions.kinds[0]
        clocks = framing.clocks[: np.searchsorted(framing.clocks, conditions.times[0])]
        is_triggered = bool(
            kind < BREAK
            and legibility.opens_with_whole_bytes(len(clocks))
            and scl.times[1] == sda.times[1]
            and (scl.levels[1], sda.levels[1]) == (HIGH, LOW)
        )
        is_unsure = (is_triggered or kind == START) and legibility.may_open_in_high_speed(
            clocks[:9].tolist(), is_triggered, self._tuning.timebase
        )
        return is_triggered, None if is_unsure else False

    def _judged(self, batch: _Batch) -> Iterator[Timed]:
        """The messages, and what is wrong with the gaps between them."""
        framing, judge = batch.framing, self._legibility
        ends, kinds = batch.conditions
        starts = np.append(self.done_until - 1, ends[:-1])[: len(ends)]
        busy = framing.edges_between(starts, ends) > 0
        messages, before = iter(self._measured(batch)), self._previous[1]
        is_repeat, least_span = self._is_resumed, framing.least_span
        hasty = framing.in_short_highs(ends, judge.hasty_high)
        for start, end, kind, is_busy in zip(
            starts.tolist(), ends.tolist(), kinds.tolist(), busy.tolist(), strict=True
        ):
            finding = None
            if is_repeat:
                is_repeat = False
            elif before == START:
                message = next(messages)
                if judge.is_suspect(message, least_span) or (start in hasty and not message.loss):
                    message = judge.judge_message(
                        message, framing.stretch(start, end), framing.data_edge_before(start)
                    )
                yield start, message
            elif before is None:
                finding = judge.judge_opening(framing.stretch(start, end), kind == STOP)
            # The rest of a lost message is reported already, unless its clock becomes unknown.
            elif is_busy and (before == STOP or not framing.is_clock_known):
                finding = judge.judge_gap(framing.stretch(start, end), before != STOP)
            if finding:
                yield end - 1, finding
            before = kind

    def _measured(self, batch: _Batch) -> list[Message]:
        messages, tuning = list(batch.messages), self._tuning
        if not messages:
            return messages
        time, kind = self._previous
        where = (
            batch.framing,
            batch.conditions,
            (time, BREAK if kind is None else kind),
            batch.spans,
        )
        if self._shortest is not None:
            measuring.collect_shortest(*where, self._shortest)
        if tuning.minimums:
            found = measuring.breaches(*where, tuning.minimums, tuning.timebase.resolution)
            for index, breaches in found.items():
                messages[index] = messages[index]._replace(breaches=breaches)
        return messages

    def _glitches(self, batch: _Batch) -> list[Timed]:
        found: list[Timed] = []
        for name, removed in zip(LINES, batch.spikes, strict=True):
            found += faults.glitches(name, removed, batch.spans, self._tuning.timebase)
        return [it for it in found if self.done_until <= it[0] < batch.cut]

    def _stuck_lines(self, batch: _Batch, until: int, judged: list[Timed]) -> list[Timed]:
        timebase, limit = self._tuning.timebase, self._tuning.stuck_after
        scl, sda = batch.framing.scl, batch.framing.sda
        opened_until, first = judged[0] if judged else (0, None)
        opening = first if isinstance(first, Finding) else None
        return [
            (time, stuck)
            for time, stuck in faults.stuck_lines(scl, sda, until, limit, timebase)
            if self.done_until <= time < batch.cut
            # A line that starts low and later comes up is a bus being powered.
            and (stuck.time != self._opened or time == until)
            and not wire_findings.is_part_of_cut(stuck, opening, min(opened_until + 1, until))
        ]

    def _with_supply_off(self, batch: _Batch, until: int, events: list[Timed]) -> list[Timed]:
        """One note stands for the stuck lines, and for the START that a falling SDA seems to be."""
        borders = [self._previous, *zip(*(it.tolist() for it in batch.conditions), strict=True)]
        since, kind = borders[-2]
        stretch = batch.framing.stretch(since, until + 1)._replace(end=until)
        off = wire_findings.supply_off(stretch, self._tuning.stuck_after, self._tuning.timebase)
        if kind not in (START, STOP) or not off:
            return events
        return [*(it for it in events if not _is_from_power_off(it, since)), (until, off)]

    def _carry_over(self, raw: list[Edges], batch: _Batch) -> None:
        self._high_speed = batch.high_speed
        times, kinds = batch.conditions
        if done := np.searchsorted(times, batch.cut):
            self._previous = int(times[done - 1]), int(kinds[done - 1])
        # An open message is decoded again, from its START.
        self._is_resumed = bool(len(kinds) > done)
        self._carried = self._waiting = 0
        cleaned = batch.framing.scl, batch.framing.sda
        for parts, line, clean in zip(self._lines, raw, cleaned, strict=True):
            since = spikes.run_start(line, self._tuning.spikes.fast, batch.cut)
            level = max(int(np.searchsorted(clean.times, since)) - 1, 0)
            rest = line.pick(slice(max(int(np.searchsorted(line.times, since)), 1), None))
            parts[:] = [join(clean.pick(slice(level, level + 1)), rest)]
            self._carried += len(rest.times)
        self.done_until, self._horizon = batch.cut, batch.horizon


def _is_from_power_off(timed: Timed, since: int) -> bool:
    time, event = timed
    if isinstance(event, Message):
        return time >= since
    return time > since and event.rule == "stuck-line"


def _pulled_up(line: Edges) -> Edges:
    if line.levels.max() < RELEASED:
        return line
    return Edges(line.times, np.where(line.levels == RELEASED, np.uint8(HIGH), line.levels))
