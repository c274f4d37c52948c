"""What the two libsigrokdecode decoders share: options, rows and outputs."""

from __future__ import annotations

import json
from dataclasses import asdict
from fractions import Fraction
from typing import Any, Iterable

import sigrokdecode as srd

from bustrace.buf.records import step_record
from bustrace.buf.state import Step
from bustrace.bus import Timebase

from .options import OPTIONS, assumptions, make_board
from .rows import CLASSES, ROWS, annotate


class BufDecoder(srd.Decoder):  # type: ignore[misc]
    api_version = 3
    license = "mit"
    outputs = ["ti_buf"]  # noqa: RUF012 (the host insists on lists)
    tags = ["Display", "IC"]  # noqa: RUF012
    # The host replaces this with the chosen values.
    options: Any = tuple(
        {"id": name, "desc": label, "default": ""}
        if not choices
        else {"id": name, "desc": label, "default": choices[0], "values": choices}
        for name, (label, choices) in OPTIONS.items()
    )
    annotations = tuple(pair for row in ROWS.values() for pair in row.items())
    annotation_rows = tuple((*row, tuple(map(CLASSES.index, it))) for row, it in ROWS.items())
    binary = (("jsonl", "Steps and assumptions, as JSON lines"),)

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.samplerate = 0
        self.has_begun = False

    def metadata(self, key: int, value: int) -> None:
        if key == srd.SRD_CONF_SAMPLERATE:
            self.samplerate = value

    def start(self) -> None:
        self._rows, self._stacked, self._binary = (
            self.register(it) for it in (srd.OUTPUT_ANN, srd.OUTPUT_PYTHON, srd.OUTPUT_BINARY)
        )

    def begin(self) -> None:
        """At the first data, since hosts differ in whether the rate comes before `start`."""
        # Tools write 0 or 1 Hz when they have no rate.
        self.timebase = Timebase(Fraction(1, self.samplerate) if self.samplerate > 1 else None)
        self.board = make_board(self.options, self.timebase)
        if self.timebase.tick is None:
            self.board.context.notes.add("there is no sample rate, so no timing is checked")
        self._notes_shown, self.has_begun = 0, True

    def show(self, steps: Iterable[Step]) -> None:
        for step in steps:
            if step.is_shown:
                self._show_notes(step)
                for kind, start, end, texts in annotate(step):
                    self.put(start, end, self._rows, [CLASSES.index(kind), texts])
                self._send(step, "STEP", asdict(step_record(step, self.timebase)))

    def _show_notes(self, step: Step) -> None:
        notes = assumptions(self.board)
        for note in notes[self._notes_shown :]:
            texts = [str(note), note.text, "assumed"]
            self.put(step.time, step.end, self._rows, [CLASSES.index("assumption"), texts])
            self._send(step, "ASSUMPTION", str(note))
        self._notes_shown = len(notes)

    def _send(self, step: Step, kind: str, data: object) -> None:
        self.put(step.time, step.end, self._stacked, [kind, data])
        self.put(step.time, step.end, self._binary, [0, f"{json.dumps([kind, data])}\n".encode()])
