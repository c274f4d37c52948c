"""The pointers and burst lengths that the firmware sends to one address.

They put the candidate parts in order. They never select one, since the firmware may be wrong.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from bustrace.buf import grammar, parser
from bustrace.buf.parts import Part
from bustrace.bus import Ending, Message
from bustrace.common.units import counted

_MOST_LENGTHS = 4


@dataclass(frozen=True, kw_only=True)
class PointerInfo:
    pointer: int
    messages: int
    #: The lengths are in data bytes. A bare pointer is a write of 0.
    write_lengths: list[int]
    read_lengths: list[int]


@dataclass(frozen=True, kw_only=True)
class Candidate:
    part: str
    #: So many messages have a pointer or a length that the part does not take.
    misfits: int
    #: The messages that do fit reach so many of its channels.
    channels_used: int
    #: The remark says in words how well the part fits.
    remark: str


class PointerUse:
    def __init__(self) -> None:
        #: The messages are counted by pointer, by whether they read, and by their data bytes.
        self._seen: Counter[tuple[int, bool, int]] = Counter()
        self._pointer: int | None = None

    def see(self, message: Message) -> None:
        wire = message.wire
        if len(wire) < parser.HEADER_BYTES or message.acks[0] is False:
            return
        pointer, self._pointer = self._pointer, None
        if not message.read:
            length = len(wire) - parser.HEADER_BYTES
            if length % 2 and message.ending is Ending.CUT:
                # The capture broke the last word off, and the firmware did not.
                length -= 1
            self._seen[wire[1], False, length] += 1
            if not length:
                self._pointer = wire[1]
        elif pointer is not None:
            self._seen[pointer, True, len(wire) - 1] += 1

    @property
    def pointers(self) -> list[PointerInfo]:
        by_pointer: dict[int, list[tuple[bool, int, int]]] = {}
        for (pointer, read, length), count in sorted(self._seen.items()):
            by_pointer.setdefault(pointer, []).append((read, length, count))
        return [
            PointerInfo(
                pointer=pointer,
                messages=sum(count for _, _, count in rows),
                write_lengths=[length for read, length, _ in rows if not read],
                read_lengths=[length for read, length, _ in rows if read],
            )
            for pointer, rows in by_pointer.items()
        ]

    def ranked(self, parts: Iterable[Part]) -> dict[Part, Candidate]:
        """The best fit comes first. Parts that fit equally well keep their order."""

        def rank(entry: tuple[Part, Candidate]) -> tuple[int, float]:
            part, fit = entry
            # To use under half of a part's channels says nothing for it.
            return fit.misfits, -max(fit.channels_used / len(part.channels), 0.5)

        return dict(sorted(((part, self._candidate(part)) for part in parts), key=rank))

    def _candidate(self, part: Part) -> Candidate:
        objections: Counter[str] = Counter()
        used: set[int] = set()
        for (byte, read, length), count in self._seen.items():
            pointer = grammar.parse_pointer(part.pointer, byte)
            if objection := _objection(part, pointer, read, length):
                objections[objection] += count
            else:
                registers = part.bursts.get(pointer.register, ())[: length // 2]
                used.update(it.channel for it in registers if it)
        remark = f"fits, with {len(used)} of its {len(part.channels)} channels in use"
        if misfits := objections.total():
            ((objection, _),) = objections.most_common(1)
            verb = "does" if misfits == 1 else "do"
            remark = f"{counted(misfits, 'message')} {verb} not fit: {objection}"
        elif not self._seen:
            remark = "no pointer is sent that could tell"
        return Candidate(part=part.name, misfits=misfits, channels_used=len(used), remark=remark)


def _objection(part: Part, pointer: grammar.Pointer, read: bool, length: int) -> str | None:
    if pointer.has_unused or not parser.is_valid(part, pointer):
        return f"it has no {pointer.name}"
    registers = part.bursts.get(pointer.register, ()) if pointer.action == "access" else ()
    words, room = length // 2, 1 if pointer.register in part.specials else len(registers)
    if words > room:
        return f"{pointer.name} takes {counted(room, 'word')}, not {words}"
    if length % 2 and not read:
        return "a write ends in half a word"
    if words and registers and registers[words - 1] is None:
        return "a burst ends at an empty register"
    return None


def bursts_text(pointers: Iterable[PointerInfo]) -> str:
    """`writes of 1 or 9 words; reads of 1 word`"""
    writes: set[int] = set()
    reads: set[int] = set()
    for it in pointers:
        writes.update(filter(None, it.write_lengths))
        reads.update(it.read_lengths)
    kinds = {"writes": writes, "reads": reads}
    texts = [f"{kind} of {_lengths_text(sorted(it))}" for kind, it in kinds.items() if it]
    return "; ".join(texts) or "no data"


def _lengths_text(lengths: list[int]) -> str:
    unit = "byte"
    if not any(length % 2 for length in lengths):
        unit, lengths = "word", [length // 2 for length in lengths]
    *shorter, longest = lengths
    if len(lengths) > _MOST_LENGTHS:
        return f"{shorter[0]} to {counted(longest, unit)}"
    start = f"{', '.join(map(str, shorter))} or " if shorter else ""
    return start + counted(longest, unit)
