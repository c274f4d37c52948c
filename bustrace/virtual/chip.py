"""A model that answers. The model alone decides what it holds, and when that is undefined."""

from collections.abc import Callable
from copy import deepcopy

from bustrace.buf import grammar, parser
from bustrace.buf.models.chip import ChipModel
from bustrace.buf.models.no_answer import NO_ANSWER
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
        index, half = divmod(len(so_far.wire) - 1, 2)
        if half == 0:
            word = self._word_held(so_far, index)
            self._word = bytes([NO_ANSWER] * 2) if word is None else word.to_bytes(2)
        return self._word[half]

    def _word_held(self, so_far: Message, index: int) -> int | None:
        """A model takes whole messages, so a copy of it is given the read up to this word."""
        model, now = self._model, [so_far.end] * 2
        read = so_far._replace(
            wire=so_far.wire + bytes([NO_ANSWER] * 2),
            acks=[*so_far.acks, True, False],
            first_bits=[*so_far.first_bits, *now],
            last_bits=[*so_far.last_bits, *now],
        )
        shared = (*model.state, model.initial_state, model.chip, model.part, model.context)
        twin = deepcopy(model, {id(it): it for it in shared})
        commands = (step.command for step in twin.feed(read) if step.command)
        return twin.word_held(next(it for it in commands if it.message is read), index)
