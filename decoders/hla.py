"""A Saleae Logic 2 High Level Analyzer over the frames of its I2C analyzer."""

from __future__ import annotations

from typing import Any

from saleae.analyzers import AnalyzerFrame, ChoicesSetting, HighLevelAnalyzer, StringSetting

from bustrace.buf import describe
from bustrace.buf.board import Board
from bustrace.buf.state import Step
from bustrace.bus import NS, Ending, Message, MessageBuilder, Timebase

from .options import OPTIONS, assumptions, make_board
from .rows import annotate


def _setting(name: str) -> Any:
    label, choices = OPTIONS[name]
    return ChoicesSetting(choices=choices, label=label) if choices else StringSetting(label=label)


class TiBuf(HighLevelAnalyzer):  # type: ignore[misc]
    # Logic 2 finds the settings as class attributes, and puts their values in their place.
    part = _setting("part")
    address = _setting("address")
    vs = _setting("vs")
    refh = _setting("refh")
    refl = _setting("refl")
    ld_level = _setting("ld_level")
    bksel_level = _setting("bksel_level")
    en_level = _setting("en_level")
    ea0_level = _setting("ea0_level")
    ea1_level = _setting("ea1_level")
    power_on = _setting("power_on")
    otp = _setting("otp")

    # Three braces keep the text from being escaped as HTML.
    result_types = {kind: {"format": "{{{data.text}}}"} for kind in ("command", "finding", "done")}  # noqa: RUF012

    def __init__(self) -> None:
        self._given = {name: getattr(self, name) for name in OPTIONS}
        make_board(self._given, Timebase(NS))  # So that a bad setting is refused at once.
        self._board: Board | None = None
        self._builder = MessageBuilder()
        self._origin: Any = None
        #: The open message's start frame, then its bytes' frames.
        self._frames: list[Any] = []
        self._notes_shown = 0

    def decode(self, frame: Any) -> list[Any] | None:
        if self._origin is None:
            self._origin = frame.start_time
        start, end = (
            round(float(it - self._origin) * 1e9) for it in (frame.start_time, frame.end_time)
        )
        if frame.type in ("address", "data"):
            self._add_byte(frame, start, end)
        elif frame.type in ("start", "stop"):
            is_start = frame.type == "start"
            message = (
                self._builder.start(start) if is_start else self._builder.close(start, Ending.STOP)
            )
            frames, self._frames = self._frames, [frame] if is_start else []
            return self._results(message, frames) or None
        return None

    def _add_byte(self, frame: Any, start: int, end: int) -> None:
        if self._board is None:
            # A frame places its byte's bits to about one clock period.
            timebase = Timebase(NS, max((end - start) / 8, 1), has_edges=False)
            self._board = make_board(self._given, timebase)
        value = frame.data[frame.type][0]
        if frame.type == "address":
            value = (value << 1 | bool(frame.data["read"])) & 0xFF
        ack = None if "error" in frame.data else frame.data.get("ack")
        self._builder.byte(value, ack, start, start + (end - start) * 7 // 8)
        self._frames.append(frame)

    def _results(self, message: Message | None, frames: list[Any]) -> list[Any]:
        """Frames may not overlap, so what ended since the last message goes on this one's START."""
        if not (message and message.wire and self._board):
            return []
        steps = [step for step in self._board.feed(message) if step.is_shown]
        delays = [step for step in steps if not step.command]
        commands = [step for step in steps if step.command]
        return [
            self._frame(group, first.start_time, last.end_time)
            for group, first, last in (
                (delays, frames[0], frames[0]),
                (commands, frames[1], frames[-1]),
            )
            if group
        ]

    def _frame(self, steps: list[Step], start: Any, end: Any) -> Any:
        def texts(*kinds: str) -> str:
            found = (it for step in steps for it in annotate(step) if it.kind in kinds)
            return "; ".join(it.texts[0] for it in found)

        assert self._board
        notes = assumptions(self._board)[self._notes_shown :]
        self._notes_shown += len(notes)
        findings = texts("error", "warning", "note")
        data = {
            "text": "; ".join(filter(None, (texts("command"), findings))),
            "kind": describe.title(steps[0]),
            "words": texts("word"),
            "outputs": texts("output"),
            "findings": findings,
            "assumptions": "; ".join(map(str, notes)),
        }
        kind = "finding" if findings else "command" if steps[0].command else "done"
        return AnalyzerFrame(kind, start, end, data)
