"""An expected table held against the chips' states."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from bustrace.analysis.check.tables import Entry, read_table
from bustrace.analysis.replay import to_ticks
from bustrace.analysis.session import Session
from bustrace.buf.describe import code_text
from bustrace.buf.parts import CODES, Chip
from bustrace.buf.state import Place, State, Step, Store
from bustrace.bus import Finding
from bustrace.common.errors import BustraceError, suggestion

#: Tables give volts to the millivolt.
_ROUNDING = 0.0005


class Expectation(NamedTuple):
    """A table entry, tied to a chip's channel."""

    entry: Entry
    chip: Chip
    channel: int
    #: None for the end of the capture.
    time: int | None

    def place(self, state: State) -> Place:
        store, bank = self.entry.target
        selected = 0 if store is Store.OUTPUT else state.bank
        return Place(store, selected if bank is None else bank, self.channel)

    @property
    def code(self) -> float:
        """For plotting: the code, or the fraction of one that the volts come to."""
        entry, span = self.entry, self.chip.part.span(self.chip.supplies)
        if entry.code is None and entry.volts is not None and span:
            return (entry.volts - span[0]) / (span[1] - span[0]) * CODES
        return entry.code or 0

    def mismatch(self, state: State) -> str | None:
        entry, chip, place = self.entry, self.chip, self.place(state)
        code = state[place].code
        bank = f" of bank {place.bank}" * (place.store is not Store.OUTPUT and chip.part.banks > 1)
        store = "OTP word" if place.store is Store.OTP else place.store.value
        actual = "unknown" if code is None else code_text(chip, code)
        text = f"the {entry.channel} {store}{bank} is {actual}; the table has"
        if entry.code is not None and code != entry.code:
            return f"{text} {code_text(chip, entry.code)}"
        span, volts = chip.part.span(chip.supplies), chip.volts(code)
        if entry.volts is None or span is None:
            return None
        half_step = (span[1] - span[0]) / CODES / 2 + _ROUNDING
        tolerance = half_step if entry.tolerance is None else entry.tolerance
        if volts is None or abs(volts - entry.volts) > tolerance + 1e-9:
            return f"{text} {entry.volts:.3f} V +-{tolerance:.3f} V"
        return None


def load_expectations(session: Session) -> list[Expectation]:
    """Empty if the settings name no table."""
    path = session.settings.expect
    entries = read_table(path, session.settings, session.notes) if path else []
    if path:
        session.notes.add(f"the expected table is {path}, with {len(entries)} entries")
    return [_bind(entry, session) for entry in entries if session.chips]


def _bind(entry: Entry, session: Session) -> Expectation:
    chips = [chip for chip in session.chips if entry.address in (None, chip.address)]
    if not chips:
        raise BustraceError(f"{entry.place}: no part is at that address; correct it or give --part")
    having = [(c, i) for c in chips if (i := c.part.channel_index(entry.channel)) is not None]
    if len(having) > 1:
        raise BustraceError(f"{entry.place}: two chips have {entry.channel}; add an address")
    if not having:
        remedy = suggestion(entry.channel, [it.name for it in chips[0].part.channels])
        raise BustraceError(f"{entry.place}: the {chips[0].part} has no {entry.channel}; {remedy}")
    ((chip, channel),) = having
    store, bank = entry.target
    if (store is Store.OTP and not chip.part.has_otp) or (bank or 0) >= chip.part.banks:
        missing = "OTP" if store is Store.OTP else f"bank {bank}"
        raise BustraceError(f"{entry.place}: the {chip.part} has no {missing}; correct the table")
    if entry.volts is not None and chip.part.span(chip.supplies) is None:
        if entry.code is None:
            raise BustraceError(f"{entry.place}: is in volts; give {chip.part.supply_options}")
        session.notes.add(f"only the table's codes are checked without {chip.part.supply_options}")
    return Expectation(
        entry, chip, channel, None if entry.at is None else to_ticks(session, entry.at)
    )


def mismatches(
    expectations: Iterable[Expectation], states: Sequence[State], time: int
) -> Iterator[Step]:
    by_chip = {state.chip: state for state in states}
    for expectation in expectations:
        if text := expectation.mismatch(by_chip[expectation.chip]):
            store, bank, _ = expectation.place(by_chip[expectation.chip])
            place = expectation.entry.channel, store.value, f"bank {bank}"
            finding = Finding("expect-mismatch", time, text, place)
            yield Step(time, expectation.chip, findings=[finding])
