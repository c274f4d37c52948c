"""The page of `export`."""

from pathlib import Path

from bustrace.analysis.check.expectations import Expectation
from bustrace.analysis.check.repeats import tally
from bustrace.analysis.check.requirements import at_fault, bounds
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.state_columns import OUTPUTS, all_columns, hidden_text
from bustrace.buf import describe
from bustrace.buf.origins import output_origin
from bustrace.buf.parts import Chip
from bustrace.buf.state import Place, State, Value
from bustrace.bus import time_text
from bustrace.writers.html import write_page
from bustrace.writers.html.curves import Channel, Curve
from bustrace.writers.html.lanes import Lane
from bustrace.writers.html.summary import PageSummary, ShownFinding
from bustrace.writers.html.timing import timing_rows
from bustrace.writers.html.worst_instant import worst_instant
from bustrace.writers.note_order import most_important_first


def write_report(session: Session, chips: list[Chip], path: Path) -> None:
    summary = PageSummary(session, chips)
    report, replay = summary.report, summary.replay
    table = [] if "expect-mismatch" in session.settings.ignore else replay.expectations
    untimed = [it for it in table if it.time is None]
    opening = summary.entries[0] if report.failures else None
    worst = opening and worst_instant(replay, opening.excerpt.step, opening.finding)
    due = _due(table, opening) if opening else []
    write_page(
        "report.html",
        path,
        summary=summary,
        report=report,
        verdict="incomplete" if report.error else "passed" if report.passed else "failed",
        tally=tally(report.groups),
        opening=opening,
        worst=worst,
        worst_view=worst and _ChipView(summary, worst.state, due),
        views=[_ChipView(summary, state, untimed) for state in replay.states],
        timed_chips={it.chip for it in table if it.time is not None},
        notes=most_important_first(report.typed_notes),
        timebase=session.timebase,
        timing=list(timing_rows(summary)),
        when=lambda time: time_text(time, report.has_time_base),
        describe=describe,
        output_origin=output_origin,
    )


def _due(table: list[Expectation], entry: ShownFinding) -> list[Expectation]:
    """The entries of the table that hold at the time of a finding."""
    step = entry.excerpt.step
    is_at_an_end = step.boot_end is not None or step.boot is None
    timed = [it for it in table if it.time == step.time]
    return timed or [it for it in table if it.time is None and is_at_an_end]


class _ChipView:
    """What the report shows of one chip in one state. `entries` are the table's for that time."""

    def __init__(self, summary: PageSummary, state: State, entries: list[Expectation]) -> None:
        replay, chip = summary.replay, state.chip
        self.state, self.chip = state, chip
        self._entries: dict[Place, list[Expectation]] = {}
        for it in entries:
            if it.chip == chip:
                self._entries.setdefault(it.place(state), []).append(it)
        expected = {place[:2] for place in self._entries}
        shown = [
            it for it in all_columns(chip.part) if it in expected or it.is_worth_showing(state)
        ]
        #: The columns of the registers and the OTP words, each with its values.
        self.stored = {
            it: [state[Place(*it, channel)] for channel in range(len(state.outputs))]
            for it in shown
            if it != OUTPUTS
        }
        self.worn = [it for it in shown if it.has_wear(state)]
        self.hidden = hidden_text(chip.part, shown)
        self.expects_outputs = OUTPUTS in expected
        #: These channels break --curve or --limit. Each has its rule.
        self.faults = at_fault(replay.requirements, state)
        self.limits = [bounds(replay.requirements, chip, it) for it in range(len(state.outputs))]
        self.curve = Curve(chip, list(map(self._channel, state.outputs)))
        self.lanes = [Lane(it, summary.start, replay.end) for it in summary.traces[chip]]

    def expected(self, value: Value) -> str:
        """What the table has for this value, or an empty text."""
        entries = self._entries.get(value.place, ())
        return " and ".join(dict.fromkeys(it.text for it in entries))

    def is_wrong(self, value: Value) -> bool:
        return any(it.mismatch(self.state) for it in self._entries.get(value.place, ()))

    def _channel(self, output: Value) -> Channel:
        index = output.place.channel
        return Channel(
            output.code,
            [it.code for it in self._entries.get(output.place, ())],
            self.is_wrong(output) or index in self.faults,
            self.limits[index],
        )
