"""The page of `export`."""

from pathlib import Path

from bustrace.analysis.check.expectations import Expectation
from bustrace.analysis.check.repeats import tally
from bustrace.analysis.check.requirements import at_fault, bounds
from bustrace.analysis.opened_capture import Session
from bustrace.buf import describe
from bustrace.buf.origins import output_origin
from bustrace.buf.parts import Chip
from bustrace.buf.state import Place, State, Value
from bustrace.bus import time_text
from bustrace.writers.html import write_page
from bustrace.writers.html.curves import Channel, Curve
from bustrace.writers.html.lanes import Lane
from bustrace.writers.html.summary import PageSummary
from bustrace.writers.html.timing import timing_rows


def write_report(session: Session, chips: list[Chip], path: Path) -> None:
    summary = PageSummary(session, chips)
    report = summary.report
    write_page(
        "report.html",
        path,
        summary=summary,
        report=report,
        verdict="incomplete" if report.error else "passed" if report.passed else "failed",
        tally=tally(report.groups),
        views=[_ChipView(summary, state) for state in summary.replay.states],
        timebase=session.timebase,
        timing=list(timing_rows(summary)),
        when=lambda time: time_text(time, report.has_time_base),
        describe=describe,
        output_origin=output_origin,
    )


class _ChipView:
    """What the report shows of one chip."""

    def __init__(self, summary: PageSummary, state: State) -> None:
        replay, chip = summary.replay, state.chip
        self.state, self.chip = state, chip
        entries = [it for it in replay.expectations if it.chip == chip]
        if "expect-mismatch" in replay.session.settings.ignore:
            entries = []
        self.has_timed_entries = any(it.time is not None for it in entries)
        self._final_entries: dict[Place, list[Expectation]] = {}
        for it in entries:
            if it.time is None:
                self._final_entries.setdefault(it.place(state), []).append(it)
        #: These channels break --curve or --limit in the end. Each has its rule.
        self.faults = at_fault(replay.requirements, state)
        self.limits = [bounds(replay.requirements, chip, it) for it in range(len(state.outputs))]
        self.curve = Curve(chip, list(map(self._channel, state.outputs)))
        self.lanes = [Lane(it, summary.start, replay.end) for it in summary.traces[chip]]

    @property
    def expects_outputs(self) -> bool:
        return any(map(self.expected, self.state.outputs))

    def expected(self, value: Value) -> str:
        """What the table has for this value at the end. It is empty if the table has nothing."""
        entries = self._final_entries.get(value.place, ())
        return " and ".join(dict.fromkeys(it.text for it in entries))

    def is_wrong(self, value: Value) -> bool:
        return any(it.mismatch(self.state) for it in self._final_entries.get(value.place, ()))

    def _channel(self, output: Value) -> Channel:
        index = output.place.channel
        return Channel(
            output.code,
            [it.code for it in self._final_entries.get(output.place, ())],
            self.is_wrong(output) or index in self.faults,
            self.limits[index],
        )
