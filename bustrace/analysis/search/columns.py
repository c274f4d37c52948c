"""What a search or a filter can ask about each row, kept as one column for each question."""

from array import array

import numpy as np
from numpy.typing import NDArray

from bustrace.analysis.search import rows
from bustrace.buf.parts import Chip
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Step

NO_CHIP = -1
_KIND_NUMBERS = {kind: number for number, kind in enumerate(rows.KINDS)}


class Columns:
    def __init__(self, chips: list[Chip]) -> None:
        self.chips = chips
        self.clear_columns()

    def clear_columns(self) -> None:
        self.kinds, self.chip_numbers, self.severities = array("b"), array("b"), array("b")
        #: Both masks have a bit for each channel of the row's chip.
        self.concerned, self.changed = array("i"), array("i")
        #: The texts are in lower case, for searching.
        self.texts: list[str] = []

    def add_to_columns(self, step: Step, effect: str) -> str:
        """Add a row, and return its summary."""
        kind, summary = rows.kind_and_summary(step)
        concerned, changed = rows.channel_masks(step)
        self.kinds.append(_KIND_NUMBERS[kind])
        self.chip_numbers.append(self.chips.index(step.chip) if step.chip else NO_CHIP)
        self.severities.append(max(map(severity_of, step.findings)) if step.findings else 0)
        self.concerned.append(concerned)
        self.changed.append(changed)
        self.texts.append(f"{kind} {summary} {effect} {rows.hidden_text(step)} ".lower())
        return summary

    def column(self, values: "array[int]", rows: range) -> NDArray[np.int64]:
        """The result is a copy, since an array cannot grow while NumPy looks at it."""
        return np.array(values[rows.start : rows.stop], np.int64)
