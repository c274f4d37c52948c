"""What the two sigrok decoders share. They take batches from `sigrok_host` and know no host."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any, Iterable, Mapping, Sequence

from bustrace.buf.records import step_record
from bustrace.buf.state import Step
from bustrace.bus import Timebase

from .options import OPTIONS, assumptions, make_board
from .rows import CLASS_TITLES, CLASSES, ROWS, annotate

#: Both decoder classes have these attributes. The hosts insist on these lists and tuples.
COMMON_ATTRIBUTES = {
    "api_version": 3,
    "license": "mit",
    "outputs": ["ti_buf"],
    "tags": ["Display", "IC"],
    "options": tuple(
        {"id": name, "desc": label, "default": ""}
        if not choices
        else {"id": name, "desc": label, "default": choices[0], "values": choices}
        for name, (label, choices) in OPTIONS.items()
    ),
    "annotations": CLASS_TITLES,
    "annotation_rows": tuple((*row, tuple(map(CLASSES.index, it))) for row, it in ROWS.items()),
    "binary": (("jsonl", "Steps and assumptions, as JSON lines"),),
}


class Decoding(ABC):
    """One run of a decoder. `wired` holds the indices of the channels that are connected."""

    def __init__(self, options: Mapping[str, object], samplerate: int, wired: Sequence[int]):
        # Tools write 0 or 1 Hz when they have no rate.
        self.timebase = Timebase(Fraction(1, samplerate) if samplerate > 1 else None)
        self.board = make_board(options, self.timebase)
        if self.timebase.tick is None:
            self.board.context.notes.add_warning("there is no sample rate, so no timing is checked")
        self.wired = wired
        self._notes_shown = 0
        self._annotations: list[tuple[int, int, int, list[str]]] = []
        self._records: list[tuple[int, int, str]] = []

    def exchange(self, batch: list[Any], end: int | None) -> tuple[Any, Any, int | None]:
        """The annotations and JSON records that the batch completes, and when to call again.

        `end` is the capture's last sample, once it is known.
        """
        due = self.take(batch)
        if end is not None:
            self.finish(end)
        answer = self._annotations, self._records, due
        self._annotations, self._records = [], []
        return answer

    def close(self) -> None:  # noqa: B027 (only the relay has something to release)
        pass

    @abstractmethod
    def take(self, batch: list[Any]) -> int | None:
        """The result is the sample at which there is more to show, even if no edge comes."""

    def finish(self, end: int) -> None:
        self.show(self.board.finish(end))

    def show(self, steps: Iterable[Step]) -> None:
        for step in steps:
            if step.is_shown:
                self._show_notes(step)
                self._annotations += [
                    (start, end, CLASSES.index(kind), texts)
                    for kind, start, end, texts in annotate(step)
                ]
                self._record(step, "STEP", step_record(step, self.timebase))

    def _show_notes(self, step: Step) -> None:
        notes = assumptions(self.board)
        for note in notes[self._notes_shown :]:
            texts = [str(note), note.text, "assumed"]
            self._annotations.append((step.time, step.end, CLASSES.index("assumption"), texts))
            self._record(step, "ASSUMPTION", str(note))
        self._notes_shown = len(notes)

    def _record(self, step: Step, kind: str, data: object) -> None:
        self._records.append((step.time, step.end, json.dumps([kind, data], default=vars)))
