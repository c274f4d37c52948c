"""The bus's speed and timing limits: "Data Rates" of every part, and the BUF12840's Table 6."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple, Sequence

from bustrace.buf.models.context import Context
from bustrace.buf.parts import Part
from bustrace.bus import (
    FAST_HZ,
    NS,
    PERIODS_PER_BYTE,
    SAMPLES_PER_PERIOD,
    Breach,
    Finding,
    Message,
    Severity,
    Timebase,
    format_quantity,
)


class Minimum(NamedTuple):
    meaning: str
    fast: Fraction
    high_speed: Fraction


#: The data hold time's minimum is 0, and rise and fall times do not show in logic levels.
MINIMUMS = {
    "tBUF": Minimum("bus free time", 600 * NS, 160 * NS),
    "tHDSTA": Minimum("START hold time", 100 * NS, 100 * NS),
    "tSUSTA": Minimum("repeated START setup time", 100 * NS, 100 * NS),
    "tSUSTO": Minimum("STOP setup time", 100 * NS, 100 * NS),
    "tSUDAT": Minimum("data setup time", 100 * NS, 10 * NS),
    "tLOW": Minimum("SCL low period", 1300 * NS, 160 * NS),
    "tHIGH": Minimum("SCL high period", 600 * NS, 60 * NS),
}
#: A master that is set to the limit often runs a little over it, as its clock divider allows.
_SLIGHTLY_OVER = 1.02


def minimum_ticks(timebase: Timebase) -> dict[str, tuple[float, float]]:
    """Each minimum outside Hs mode and in it, in the form that the decoders take."""
    return {
        name: (timebase.ticks(limit.fast), timebase.ticks(limit.high_speed))
        for name, limit in MINIMUMS.items()
    }


def clock_rate(span: float, timebase: Timebase) -> float:
    """The rate for a byte of `span` ticks: in hertz, or per sample if there is no time base."""
    return PERIODS_PER_BYTE / timebase.seconds(max(span, 1))


class TimingCheck:
    """Judges the clock and the edges of messages."""

    def __init__(self, context: Context) -> None:
        self._context, self._timebase = context, context.timebase
        self._spans: dict[int, float] = {}
        self._worst: dict[tuple[str, bool], Breach] = {}
        self._saw_high_speed = False
        self._undersampled = False

    def check_sampling(self, time: int, byte_span: int) -> list[Finding]:
        """Report undersampling once. Any chip's message counts, as its address may be misread."""
        if self._undersampled or not self._timebase.has_edges:
            return []
        samples = byte_span / self._timebase.resolution
        if samples + 1.5 >= SAMPLES_PER_PERIOD * PERIODS_PER_BYTE:
            return []
        self._undersampled = True
        text = (
            f"there are {samples / PERIODS_PER_BYTE:.1f} samples per clock period; "
            f"{SAMPLES_PER_PERIOD} is the least that can be trusted"
        )
        return [Finding("undersampled", time, text)]

    def check(self, message: Message, byte_span: int, parts: Sequence[Part]) -> list[Finding]:
        """Judge a message that concerns these parts. For an Hs master code, `parts` is empty."""
        if not self._timebase.has_edges:
            return []
        high_speed = message.may_be_high_speed
        self._saw_high_speed |= high_speed
        for breach in message.breaches:
            self._tally(breach, high_speed)
        rule = "hs-code-too-fast" if message.is_master_code else "clock-too-fast"
        limit = min(it.fastest_clock for it in parts) if high_speed else FAST_HZ
        if message.high_speed is None and byte_span < self._span_at(FAST_HZ):
            self._context.cannot_check(
                "the capture begins too late to show Hs mode; start before the master code", rule
            )
        if not self._context.too_short(rule, byte_span, self._span_at(limit)):
            return []
        rate = format_quantity(clock_rate(byte_span, self._timebase), "Hz")
        mode = "in Hs mode" if high_speed else "outside Hs mode"
        text = f"SCL runs at {rate}; {format_quantity(limit, 'Hz')} is the most {mode}"
        place = ("Hs mode",) if high_speed else ()
        if self._timebase.is_shorter(byte_span, self._span_at(limit) / _SLIGHTLY_OVER):
            return [Finding(rule, message.start, text, place)]
        return [Finding(rule, message.start, text, place, Severity.WARNING)]

    def _span_at(self, hertz: int) -> float:
        if hertz not in self._spans:
            self._spans[hertz] = self._timebase.ticks(Fraction(PERIODS_PER_BYTE, hertz))
        return self._spans[hertz]

    def _tally(self, breach: Breach, high_speed: bool) -> None:
        key = breach.parameter, high_speed
        earlier = self._worst.get(key, breach._replace(occurrences=0))
        worst = breach if breach.shortest < earlier.shortest else earlier
        self._worst[key] = worst._replace(occurrences=earlier.occurrences + breach.occurrences)

    def finish(self) -> list[Finding]:
        """Give one finding for each timing parameter that was broken."""
        setup = MINIMUMS["tSUDAT"]
        finest = setup.high_speed if self._saw_high_speed else setup.fast
        if self._timebase.resolution >= self._timebase.ticks(finest):
            time, rate = (
                format_quantity(float(finest), "s"),
                format_quantity(float(1 / finest), "Hz"),
            )
            reason = f"the capture does not resolve {time}; sample above {rate}"
            self._context.cannot_check(reason, "bus-timing")
        return self.tallied

    @property
    def tallied(self) -> list[Finding]:
        return [finding for name in MINIMUMS for finding in self._finding(name)]

    def _finding(self, name: str) -> list[Finding]:
        limit, parts, times = MINIMUMS[name], [], []
        for high_speed, minimum in ((False, limit.fast), (True, limit.high_speed)):
            if breach := self._worst.get((name, high_speed)):
                times.append(breach.time)
                mode = " in Hs mode" if high_speed else ""
                parts.append(
                    f"under {format_quantity(float(minimum), 's')}{mode} "
                    f"{breach.occurrences} times, at worst "
                    f"{self._timebase.format_interval(breach.shortest)}"
                )
        text = f"the {limit.meaning} ({name}) is {', and '.join(parts)}"
        return [Finding("bus-timing", times[0], text, (name,))] if parts else []
