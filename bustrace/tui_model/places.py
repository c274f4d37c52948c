"""Questions about the places of a chip: their names, what is expected, what has changed."""

import math
from collections.abc import Iterable, Iterator

from bustrace.analysis.check.expectations import Expectation
from bustrace.analysis.state_columns import Column, all_columns
from bustrace.buf import describe
from bustrace.buf.parts import Chip
from bustrace.buf.state import PIN_PLACES, Place, Store
from bustrace.bus import Pin, Timebase
from bustrace.tui_model.index import Snapshot

LEVELS = {0: "low", 1: "high", None: "?"}


def place_name(chip: Chip, place: Place) -> str:
    store, bank, channel = place
    return f"{chip.part.channels[channel].name} {Column(store, bank).name(chip.part)}"


def expected(expectations: Iterable[Expectation], at: Snapshot) -> dict[int, Expectation]:
    """By channel, the entry for the outputs or the selected bank that is next due, or the last."""

    def urgency(it: Expectation) -> tuple[bool, float, bool]:
        due = math.inf if it.time is None else it.time
        return due < at.time, abs(due - at.time), it.place(at.state).store is not Store.OUTPUT

    relevant = [
        it
        for it in expectations
        if it.chip == at.state.chip
        and it.place(at.state).bank == at.state.selected_bank(it.entry.target.store)
    ]
    return {it.channel: it for it in sorted(relevant, key=urgency, reverse=True)}


def due(expectations: Iterable[Expectation], timebase: Timebase) -> str:
    """When the entries should hold."""
    time, *others = {it.time for it in expectations}
    return "several times" if others else "the end" if time is None else timebase.format_time(time)


def differences(before: Snapshot, after: Snapshot) -> Iterator[tuple[str, str, str]]:
    """The name of each thing that differs or may differ, and its two values."""
    chip, both = after.state.chip, (before, after)
    for pin in (*chip.part.pins, Pin.POWER):
        old, new = (LEVELS[it.state[PIN_PLACES[pin]].code] for it in both)
        if old != new:
            yield pin, old, new
    for store, bank in all_columns(chip.part):
        for channel in range(len(chip.part.channels)):
            place = Place(store, bank, channel)
            if after.differs(before, place):
                old, new = (describe.code_text(chip, it.held[place].code) for it in both)
                yield place_name(chip, place), old, new
            if store is Store.OTP:
                old, new = (describe.writes_text(*it.state.writes(bank, channel)) for it in both)
                if old != new:
                    yield f"{place_name(chip, place)} writes", old, new
