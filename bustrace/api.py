"""The Python API. What `bustrace/__init__.py` exports from here keeps working in later releases."""

import copy
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypedDict, Unpack

from bustrace import synth
from bustrace.analysis import check
from bustrace.analysis.check import CheckedReplay, Report
from bustrace.analysis.diff import Diff, compare
from bustrace.analysis.replay import parse_instant, records, states_at
from bustrace.analysis.session import Session
from bustrace.analysis.session.info import Info, gather_info
from bustrace.analysis.settings.config import load_settings
from bustrace.buf.rules import RULES
from bustrace.common.errors import BustraceError as BustraceError
from bustrace.common.errors import printable
from bustrace.writers.text.findings import report_lines
from bustrace.writers.text.style import PLAIN

StrPath = str | os.PathLike[str]


class Options(TypedDict, total=False):
    """The command line's options. A number is in volts, seconds or hertz; text may have a unit."""

    part: str | Sequence[str]
    scl: str
    sda: str
    pin: Mapping[str, str] | Sequence[str]
    power_on: bool
    otp: str
    vs: float | str
    refh: float | str
    refl: float | str
    samplerate: float | str
    glitch: float | str
    threshold: float | str
    address_bits: int
    bus: str
    blanking: str
    expect: str | Path
    expect_at: float | str
    expect_in: str
    tolerance: float | str
    ignore: str | Sequence[str]
    fail_on: str


class Analysis:
    """One capture, from `analyse`. Each method reads the file again, so memory stays flat."""

    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def notes(self) -> list[str]:
        """The assumptions and warnings behind the results so far."""
        return self._session.all_notes()

    def info(self) -> Info:
        return gather_info(self._session)

    def messages(self) -> Iterator[records.Message]:
        return records.message_records(self._session.messages(noting=True), self._session.timebase)

    def commands(self) -> Iterator[records.Command]:
        session = self._session
        session.require_chips()
        commands = records.whole_commands(CheckedReplay(session).plain_steps(), session.name)
        return map(records.command_record, commands)

    def state(self, at: float | str | None = None) -> records.State:
        """At a time such as 0.0125 or "12.5ms"; else at the end."""
        session = self._session
        session.require_chips()
        time, states = states_at(session, None if at is None else parse_instant(session, str(at)))
        return records.state_record(time, states, session.timebase)

    def check(self) -> Report:
        return check.check(self._session)

    def diff(self, other: "Analysis") -> Diff:
        return compare(self._session, other._session)

    def export(self, path: StrPath) -> None:
        """Write a .vcd, .csv or .html file, as `bustrace export` does."""
        from bustrace.writers.export import export

        export(self._session, Path(path))

    def assert_clean(self, *, ignore: str | Sequence[str] = (), fail_on: str | None = None) -> None:
        """Raise an AssertionError that reads like `bustrace check`, unless the check passes."""
        __tracebackhide__ = True
        _require(check.check(self._with(ignore=ignore, fail_on=fail_on)))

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
        session = self._with(expect=Path(table), expect_at=at, expect_in=store, tolerance=tolerance)
        session.require_chips()
        others = tuple(RULES.keys() - {"expect-mismatch"})
        session.settings = replace(session.settings, ignore=others)
        _require(replace(check.check(session), not_checked={}, ignored=[]))

    def _with(self, **options: object) -> Session:
        session = copy.copy(self._session)
        session.settings = session.settings.updated(options, label="{}")
        return session


def _require(report: Report) -> None:
    __tracebackhide__ = True
    if not report.passed:
        *details, verdict = report_lines(report, PLAIN)
        notes = [f"note: {printable(note)}" for note in report.notes]
        raise AssertionError("\n".join([verdict, "", *details, *notes]))


def analyse(
    file: StrPath, *, config: StrPath | bool = True, **options: Unpack[Options]
) -> Analysis:
    """Open a capture. `config` is a bustrace.toml, True to look for one, or False for none."""
    name = os.fspath(file)
    source = config if isinstance(config, bool) else Path(config)
    return Analysis(Session(name, load_settings(name, options, source, label="{}")))


def synthesise(scenario: StrPath, output: StrPath) -> None:
    """Turn a scenario file into a .vcd, .csv or .sr capture."""
    synth.synthesise(Path(scenario), Path(output))
