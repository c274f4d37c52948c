"""What is kept of each distinct command, and what differs between two commands that are alike."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bustrace.buf import describe
from bustrace.buf.commands import Kind
from bustrace.buf.grammar import Word
from bustrace.buf.parts import Chip, Register
from bustrace.buf.state import Step
from bustrace.common.interning import interned


class Meaning(NamedTuple):
    chip: Chip | None
    kind: Kind
    text: str
    words: Sequence[Word]
    registers: Sequence[Register | None]
    wire: bytes
    #: The positions of the bytes that got no ACK.
    refused: tuple[int, ...]

    @property
    def words_by_register(self) -> dict[Register, Word]:
        return {it: word for it, word in zip(self.registers, self.words, strict=False) if it}


def identity_of(step: Step) -> object:
    """Two commands are the same if their identities are equal."""
    command, address = step.command, step.chip.address if step.chip else None
    assert command
    if command.pin:
        return address, command.pin.pin, command.pin.level
    banks = interned(frozenset(register.bank for _, register in command.reached()))
    assert command.message
    return address, command.kind, command.message.wire, _refused(step), banks, command.pointer


def meaning_of(step: Step) -> Meaning:
    command = step.command
    assert command
    wire = command.message.wire if command.message else b""
    text, registers = interned(describe.headline(step)), interned(tuple(command.registers))
    words = tuple(command.words)
    return Meaning(step.chip, command.kind, text, words, registers, wire, _refused(step))


def _refused(step: Step) -> tuple[int, ...]:
    message = step.command.message if step.command else None
    if message is None or all(message.acks):
        return ()
    return tuple(index for index, ack in enumerate(message.acks) if ack is False)


def changes_within(old: Sequence[Meaning], new: Sequence[Meaning]) -> Iterator[str]:
    """The commands that are most alike are paired first, and each has at most one partner."""
    pairs = [(_likeness(a, b), x, y) for x, a in enumerate(old) for y, b in enumerate(new)]
    partners: dict[int, int] = {}
    for likeness, x, y in sorted(pairs, key=lambda pair: -pair[0]):
        if likeness and x not in partners and y not in partners.values():
            partners[x] = y
    for x, y in sorted(partners.items()):
        yield from _changes(old[x], new[y])


def _likeness(old: Meaning, new: Meaning) -> int:
    """There is a point for the same text, for each shared register, and for each equal word."""
    if old.kind != new.kind or (old.chip and new.chip and old.chip.address != new.chip.address):
        return 0
    was, now = old.words_by_register, new.words_by_register
    shared = was.keys() & now.keys()
    return sum([old.text == new.text, len(shared), *(was[it] == now[it] for it in shared)])


def _changes(old: Meaning, new: Meaning) -> list[str]:
    now = new.words_by_register
    words = [
        f"{describe.word_text(old.chip, was, it)} -> {describe.word_text(new.chip, now[it], it)}"
        for it, was in old.words_by_register.items()
        if old.chip and new.chip and it in now
        if (was.code, was.latch) != (now[it].code, now[it].latch)
    ]
    if old.text == new.text and not words:
        return [f"bytes {_bytes(old)} -> {_bytes(new)}"]
    return words


def _bytes(meaning: Meaning) -> str:
    return " ".join(
        f"{byte:02X}-" if index in meaning.refused else f"{byte:02X}"
        for index, byte in enumerate(meaning.wire)
    )
