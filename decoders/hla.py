"""A Saleae Logic 2 High Level Analyzer over the frames of its I2C analyzer."""

from __future__ import annotations

import math
from typing import Any

from saleae.analyzers import AnalyzerFrame, ChoicesSetting, HighLevelAnalyzer, StringSetting

from bustrace.buf import describe
from bustrace.buf.board import Board
from bustrace.buf.state import Step
from bustrace.bus import NS, Ending, Finding, Message, Timebase
from bustrace.i2c.message_builder import MessageBuilder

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
        # A board is made now, so that a bad setting is refused at once.
        make_board(self._given, Timebase(NS))
        self._board: Board | None = None
        self._builder = MessageBuilder()
        self._origin: Any = None
        #: The open message's start frame comes first, then its bytes' frames.
        self._frames: list[Any] = []
        #: These START and STOP frames wait, since a byte from before them may still follow.
        self._held: list[Any] = []
        #: Whether the last message may have been for the chip, so that a late byte matters.
        self._may_be_ours = False
        self._notes_shown = 0

    def decode(self, frame: Any) -> list[Any] | None:
        """A byte whose ACK clock has a START or STOP in it comes after that START or STOP."""
        if self._origin is None:
            self._origin = frame.start_time
        results = []
        if frame.type in ("start", "stop"):
            self._held.append(frame)
            if frame.type == "stop" and not self._may_lack_a_byte(frame):
                results = self._release()
        elif frame.type in ("address", "data"):
            results = self._release(before=self._span(frame)[0])
            if self._frames:
                self._add_byte(frame)
                results += self._release(stray_bits=8)
            else:
                results += self._report_late(frame)
        return results or None

    def _span(self, frame: Any) -> tuple[int, int]:
        start, end = (float(it - self._origin) for it in (frame.start_time, frame.end_time))
        return round(start * 1e9), round(end * 1e9)

    def _may_lack_a_byte(self, stop: Any) -> bool:
        """A held STOP is lost if the capture ends, so it is held only after half a word."""
        if len(self._frames) < 4 or len(self._frames) % 2 or not self._frames[-1].data.get("ack"):
            return False
        start, end = self._span(self._frames[-1])
        return self._span(stop)[0] - end > 0.75 * (end - start)

    def _release(self, before: float = math.inf, stray_bits: int = 0) -> list[Any]:
        results = []
        while self._held and self._span(self._held[0])[0] <= before:
            frame = self._held.pop(0)
            time, is_start = self._span(frame)[0], frame.type == "start"
            ending = Ending.RESTART if is_start else Ending.STOP
            shown = self._results(self._builder.close(time, ending, stray_bits), self._frames)
            if self._frames:
                self._may_be_ours = bool(shown) or len(self._frames) == 1
            results += shown
            self._frames, stray_bits = [frame] if is_start else [], 0
            if is_start:
                self._builder.start(time)
        return results

    def _report_late(self, frame: Any) -> list[Any]:
        if not (self._may_be_ours and self._board):
            return []
        text = "a STOP comes in place of this byte's ACK clock; its message is shown without it"
        steps = self._board.feed(Finding("unreadable", self._span(frame)[0], text))
        shown = [step for step in steps if step.is_shown]
        return [self._frame(shown, frame.start_time, frame.end_time)] if shown else []

    def _add_byte(self, frame: Any) -> None:
        start, end = self._span(frame)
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
