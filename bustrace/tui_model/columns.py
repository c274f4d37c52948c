"""What a search or a filter can ask about each row, kept as one column for each question."""

from array import array

import numpy as np
from numpy.typing import NDArray

from bustrace.buf.parts import Chip
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Step
from bustrace.tui_model import rows
from bustrace.tui_model.history import NONE

_KIND_NUMBERS = {kind: number for number, kind in enumerate(rows.KINDS)}


class Columns:
    def __init__(self, chips: list[Chip]) -> None:
        self.chips = chips
        self.clear_columns()

    def clear_columns(self) -> None:
        self.kinds, self.chip_numbers, self.severities = array("b"), array("b"), array("b")
        #: These two have a bit for each channel of the row's chip.
        self.concerned, self.changed = array("i"), array("i")
        #: The texts are in lower case, for searching.
        self.texts: list[str] = []

    def add_to_columns(self, step: Step, detail: rows.Detail, effect: str) -> str:
        """It returns the row's summary."""
        kind, summary = rows.kind_and_summary(step, detail)
        concerned, changed = rows.channel_masks(step)
        self.kinds.append(_KIND_NUMBERS[kind])
        self.chip_numbers.append(self.chips.index(step.chip) if step.chip else NONE)
        self.severities.append(severity_of(detail.findings[0]) if detail.findings else 0)
        self.concerned.append(concerned)
        self.changed.append(changed)
        self.texts.append(f"{kind} {summary} {effect} {rows.hidden_text(step)}".lower())
        return summary

    def column(self, values: "array[int]", rows: range) -> NDArray[np.int64]:
        """It is a copy, since an array cannot grow while NumPy looks at it."""
        return np.array(values[rows.start : rows.stop], np.int64)
