"""A model that answers. The model alone decides what it holds, and when that is undefined."""

from collections.abc import Callable

from bustrace.analysis.replay.virtual_chips import NO_ANSWER
from bustrace.buf import grammar, parser
from bustrace.buf.models.chip import ChipModel
from bustrace.bus import Message

_GENERAL_CALL, _RESET = grammar.GENERAL_CALL_RESET.build({})


class AnsweringChip:
    def __init__(self, model: ChipModel, is_powered: Callable[[], bool]) -> None:
        self._model, self._is_powered = model, is_powered
        self._word = b""

    def acknowledges(self, so_far: Message) -> bool:
        model, wire = self._model, so_far.wire
        if not self._is_powered():
            return False
        if len(wire) == 1:
            model.wait_until(so_far.start)
            is_called = so_far.address == model.chip.address or wire[0] == _GENERAL_CALL
            return is_called and model.is_slave
        if wire[0] == _GENERAL_CALL:
            return bool(wire[-1] == _RESET)
        return parser.acknowledges(model.part, grammar.parse_pointer(model.part.pointer, wire[1]))

    def next_byte(self, so_far: Message) -> int:
        if len(so_far.wire) % 2 == 0:
            return self._word[1]
        word = self._model.next_word(so_far)
        self._word = bytes([NO_ANSWER] * 2) if word is None else word.to_bytes(2)
        return self._word[0]
