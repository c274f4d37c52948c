"""The Python API. What `bustrace/__init__.py` exports from here keeps working in later releases."""

import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bustrace import synth
from bustrace.analysis import check
from bustrace.analysis.check import step_records
from bustrace.analysis.check.report import Report
from bustrace.analysis.diff import Diff, compare
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.opened_capture.info import Info, gather_info
from bustrace.analysis.replay import records
from bustrace.analysis.replay.instants import parse_at, states_at
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.config import load_settings
from bustrace.buf.records import StepRecord
from bustrace.buf.rules import RULES
from bustrace.common.errors import BustraceError as BustraceError
from bustrace.writers.text.notes import note_lines
from bustrace.writers.text.style import PLAIN
from bustrace.writers.text.verdict import report_lines

StrPath = str | os.PathLike[str]


class Analysis:
    """One capture, from `analyse`. Each method reads the file again, and keeps only its result."""

    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def notes(self) -> list[str]:
        """The assumptions and warnings behind the results so far."""
        return self._session.all_notes()

    def info(self) -> Info:
        return gather_info(self._session)

    def messages(self) -> Iterator[records.MessageRecord]:
        return records.message_records(self._session.messages(noting=True), self._session.timebase)

    def commands(self) -> Iterator[StepRecord]:
        return records.whole_commands(step_records(self._session))

    def state(self, at: float | str | None = None) -> records.StateRecord:
        """At a time such as 0.0125 or "12.5ms"; else at the end."""
        session = self._session
        time, states = states_at(session, None if at is None else parse_at(session, str(at)))
        return records.state_record(time, states, session.timebase)

    def check(self) -> Report:
        return check.check(self._session)

    def diff(self, other: "Analysis") -> Diff:
        return compare(self._session, other._session)

    def export(self, path: StrPath) -> None:
        """Write a .vcd, .csv or .html file, as `bustrace export` does."""
        from bustrace.writers.export import export

        export(self._session, Path(path))

    def export_diff(self, other: "Analysis", path: StrPath) -> Diff:
        """Write a .html page, as `bustrace diff -o` does, and give the differences."""
        from bustrace.writers.export import export_diff

        return export_diff(self._session, other._session, Path(path))

    def assert_clean(self, *, ignore: str | Sequence[str] = (), fail_on: str | None = None) -> None:
        """Raise an AssertionError that reads like `bustrace check`, unless the check passes."""
        __tracebackhide__ = True
        options = {"ignore": ignore, "fail_on": fail_on}
        settings = self._session.settings.updated(options, label="{}")
        _require(check.check(self._under(settings)))

    def assert_same(self, other: "Analysis") -> None:
        """Raise an AssertionError that reads like `bustrace diff`, unless nothing differs."""
        __tracebackhide__ = True
        from bustrace.writers.text.diff import diff_lines

        if not (result := self.diff(other)).same:
            ours, theirs = (it._session.timebase.tick is not None for it in (self, other))
            lines = diff_lines(result, (ours, theirs), PLAIN)
            raise AssertionError("\n".join([result.error or "the captures differ", "", *lines]))

    def assert_matches(
        self,
        table: StrPath,
        *,
        at: float | str | None = None,
        store: str | None = None,
        tolerance: float | str | None = None,
    ) -> None:
        """Raise an AssertionError that lists each channel that differs from the table."""
        __tracebackhide__ = True
        others = tuple(RULES.keys() - {"expect-mismatch", "no-traffic"})
        options = {
            "expect": Path(table),
            "expect_at": at,
            "expect_in": store,
            "tolerance": tolerance,
        }
        # The table alone decides, whatever the policy of `check` is.
        settings = replace(self._session.settings, ignore=others, severity=())
        settings = settings.updated(options, label="{}")
        session = self._under(settings)
        session.require_chips()
        _require(replace(check.check(session), not_checked={}, ignored=[], findings_ignored=0))

    def _under(self, settings: Settings) -> Session:
        return Session(self._session.file, settings, self._session.capture)


def session_of(analysis: Analysis) -> Session:
    """This function serves our own layers above this one, and is no part of the API."""
    return analysis._session


def _require(report: Report) -> None:
    __tracebackhide__ = True
    if not report.passed:
        *details, verdict = report_lines(report, PLAIN)
        notes = (line for note in report.typed_notes for line in note_lines(note))
        raise AssertionError("\n".join([verdict, "", *details, *notes]))


def analyse(file: StrPath, *, config: StrPath | bool = True, **options: Any) -> Analysis:
    """Open a capture. `config` is a bustrace.toml, True to look for one, or False for none.

    The options are the command line's. A number is volts, seconds or hertz; text can have a unit.
    """
    name = os.fspath(file)
    settings = load_settings(name, options, config, label="{}")
    if missed := settings.missed_config:
        text = f"{name} is outside the working folder, so that folder's {missed} is not used"
        warnings.warn(f"{text}; give config={str(missed)!r}, or config=False", stacklevel=2)
    return Analysis(Session(name, settings))


def synthesise(scenario: StrPath, output: StrPath) -> None:
    """Turn a scenario file into a .vcd, .csv or .sr capture."""
    synth.synthesise(Path(scenario), Path(output))
