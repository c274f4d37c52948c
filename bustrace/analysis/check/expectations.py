"""An expected table held against the chips' states."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay.instants import ticks_of
from bustrace.analysis.settings.values import Target
from bustrace.buf.describe import code_text
from bustrace.buf.origins import origin_text
from bustrace.buf.parts import CODES, Chip
from bustrace.buf.state import Place, State, Store
from bustrace.bus import Finding, Timebase
from bustrace.common.errors import BustraceError
from bustrace.common.units import counted

if TYPE_CHECKING:
    from bustrace.analysis.gamma_tables.entry import Entry

#: Tables give volts to the millivolt.
_ROUNDING = 0.0005
#: Floating point can be off by so many volts.
_NOISE = 1e-9


class Expectation(NamedTuple):
    """A table entry, tied to a chip's channel."""

    entry: "Entry"
    chip: Chip
    channel: int
    #: None stands for the end of the capture.
    time: int | None
    #: With a time base, a mismatch also names the commands that are behind it.
    timebase: Timebase | None = None

    @property
    def name(self) -> str:
        return self.chip.part.channels[self.channel].name

    def place(self, state: State) -> Place:
        store, bank = self.entry.target
        return Place(store, state.selected_bank(store) if bank is None else bank, self.channel)

    @property
    def code(self) -> float:
        """For plotting: the code, or the fraction of one that the volts come to."""
        entry, span = self.entry, self.chip.part.span(self.chip.supplies)
        if entry.code is None and entry.volts is not None and span:
            return (entry.volts - span[0]) / (span[1] - span[0]) * CODES
        return entry.code or 0

    @property
    def text(self) -> str:
        """The value as the table gives it."""
        entry = self.entry
        return f"{entry.volts:.3f} V" if entry.code is None else code_text(self.chip, entry.code)

    def with_output(self, state: State) -> Iterator["Expectation"]:
        """A heading such as `Bank 0` must not excuse a curve that was never latched."""
        yield self
        is_selected = self.entry.target.bank == state.active_bank and not state.is_bank_lost
        if self.entry.is_also_output and is_selected:
            yield self._replace(entry=replace(self.entry, target=Target(Store.OUTPUT)))

    def mismatch(self, state: State) -> str | None:
        """What differs from the table, if anything does."""
        place = self.place(state)
        has_two = state.has_two_banks(place.store)
        is_lost = has_two and self.entry.target.bank is None and state.is_bank_lost
        code = None if is_lost else state[place].code
        noun = "OTP word" if place.store is Store.OTP else place.store.value
        if place in state.about_to_change:
            return (
                f"the capture ends while a load may replace the {self.name} {noun}, so record for "
                f"longer; the table has {self.text}"
            )
        if (wanted := self._unmet(code)) is None:
            return None
        if is_lost:
            return f"the {self.name} {noun} of the selected bank is unknown; the table has {wanted}"
        bank = f" of bank {place.bank}" if has_two else ""
        actual = "unknown" if code is None else code_text(self.chip, code)
        text = f"the {self.name} {noun}{bank} is {actual}; the table has {wanted}"
        if self.timebase is None:
            return text
        if origin := origin_text(state[place], self.timebase):
            text += f"; the {noun} was {origin}"
        if place.store is Store.OUTPUT and state.is_pending(self.channel):
            register = state.registers[state.active_bank][self.channel]
            origin = origin_text(register, self.timebase)
            text += f"; {register.code} was {origin}, but is not known to be latched"
        return text

    def _unmet(self, code: int | None) -> str | None:
        """What the table asks for, unless this code meets it."""
        entry, chip, slack = self.entry, self.chip, 0.0
        if entry.code is not None:
            if entry.tolerance and entry.tolerance.unit != "v":
                slack = self._slack(entry.code, lsb=1)
            if entry.volts is None and entry.has_bounds:
                return self._outside_bounds(code, entry.code, slack, "{:g}")
            if code is None or abs(code - entry.code) > slack:
                text = code_text(chip, entry.code)
                return f"{text} +-{slack:g} codes" if slack else text
        span, volts = chip.part.span(chip.supplies), chip.volts(code)
        if entry.volts is None or span is None:
            return None
        lsb = (span[1] - span[0]) / CODES
        tolerance = self._slack(entry.volts, lsb) if entry.tolerance else lsb / 2 + _ROUNDING
        if entry.has_bounds:
            return self._outside_bounds(volts, entry.volts, tolerance, "{:.3f} V")
        if volts is not None:
            excess = entry.volts - volts
            if abs(excess) <= tolerance + _NOISE:
                return None
            # Volts beside a code only restate it, rounded or cut off at their last digit.
            beyond = math.copysign(max(abs(excess) - slack * lsb, 0), excess)
            digit = 0 if entry.code is None else entry.last_digit
            if _NOISE - digit < beyond <= digit / 2 + _NOISE:
                return None
        return f"{entry.volts:.3f} V +-{tolerance:.3f} V"

    def _outside_bounds(
        self, actual: float | None, typical: float, slack: float, form: str
    ) -> str | None:
        """The tolerance holds on a side that has no bound."""
        least = typical - slack if self.entry.least is None else self.entry.least
        most = typical + slack if self.entry.most is None else self.entry.most
        if actual is not None and least - _NOISE <= actual <= most + _NOISE:
            return None
        return f"{form.format(least)} to {form.format(most)}"

    def _slack(self, expected: float, lsb: float) -> float:
        """The tolerance, in the unit that the expected value and one step are given in."""
        assert self.entry.tolerance
        amount, unit = self.entry.tolerance
        return amount * {"v": 1, "lsb": lsb, "%": abs(expected) / 100}[unit]


def load_expectations(session: Session, chips: Sequence[Chip]) -> list[Expectation]:
    """Empty if the settings name no table."""
    settings, found = session.settings, []
    for name in ("expect_in", "expect_at", "tolerance") if not settings.expect else ():
        if getattr(settings, name) is not None:
            text = f"--{name.replace('_', '-')} is about an expected table, and there is none"
            if name != "tolerance" and name not in settings.from_config:
                raise BustraceError(f"{session.name}: {text}; give --expect TABLE")
            session.notes.add_warning(text, "give --expect TABLE")
    has_table = settings.expect or isinstance(settings.otp, Path)
    if settings.select and not has_table and "select" not in settings.from_config:
        raise BustraceError(f"{session.name}: --select picks from a table; give --expect TABLE")
    for path in settings.expect:
        # Most runs have no table, and start sooner without its readers.
        from bustrace.analysis.gamma_tables import read_table

        entries = read_table(path, settings, chips, session.notes)
        session.notes.add_fact(
            f"the expected table is {path}, with {counted(len(entries), 'entry', 'entries')}"
        )
        for entry, chip, channel in entries:
            time = None if entry.at is None else ticks_of(session, entry.at, entry.place)
            if time is not None and time not in session.window:
                raise BustraceError(f"{entry.place}: is for a time before --from; move one of them")
            found.append(Expectation(entry, chip, channel, time, session.timebase))
    return found


def mismatches(expectations: Iterable[Expectation], state: State, time: int) -> list[Finding]:
    """The expectations are those of the state's chip."""
    findings = []
    for expectation in expectations:
        for it in expectation.with_output(state):
            if text := it.mismatch(state):
                store, bank, _ = it.place(state)
                place = it.name, store.value, f"bank {bank}"
                findings.append(Finding("expect-mismatch", time, text, place))
                break
    return findings
