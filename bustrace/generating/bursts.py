"""The fewest messages that put the codes into the registers, with one latch for each chip."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bustrace.buf import grammar
from bustrace.buf.parts import Register
from bustrace.bus import Notes
from bustrace.generating.curves import Curves, Value


class Slot(NamedTuple):
    """One word of a burst. A dummy word has no channel and no value."""

    pointer: int
    channel: int | None = None
    value: Value | None = None


class Burst(NamedTuple):
    curves: Curves
    bank: int
    slots: Sequence[Slot]
    latches: bool = False

    @property
    def address(self) -> int:
        return self.curves.chip.address

    @property
    def data(self) -> bytes:
        """The bytes after the address byte."""
        part = self.curves.chip.part
        words = [{"code": slot.value.code if slot.value else 0} for slot in self.slots]
        words[-1]["latch"] = self.latches
        header, pointer = {"address": self.address}, {"register": self.slots[0].pointer}
        frame = grammar.write_frame(part.pointer, part.word)
        return bytes(frame.build({"header": header, "pointer": pointer, "words": words})[1:])

    def read_backs(self) -> list[list[Slot]]:
        """Each read has its own pointer, so that it proves where a step or a dummy word has led."""
        runs: list[list[Slot]] = []
        for slot in self.slots:
            if slot.value is None:
                continue
            if not runs or runs[-1][-1].pointer != slot.pointer - 1:
                runs.append([])
            runs[-1].append(slot)
        return runs


class Loads(NamedTuple):
    main: list[Burst]
    #: Where BKSEL picks the bank that is written, the other bank needs a load of its own.
    by_bank: Mapping[int, list[Burst]]


def plan_loads(chips: Sequence[Curves], notes: Notes) -> Loads:
    main: list[Burst] = []
    by_bank: dict[int, list[Burst]] = {}
    for curves in chips:
        together: list[Burst] = []
        for bank in sorted(curves.banks):
            bursts = list(_bursts(curves, bank))
            if curves.chip.part.bksel_picks_registers and bank != curves.shown:
                by_bank.setdefault(bank, []).extend(_latched(bursts))
            else:
                together += bursts
            if lacking := curves.lacking(bank):
                notes.add_warning(
                    f"the table leaves out {curves.names(lacking)} of {curves.title(bank)}, "
                    "so a latch puts out whatever those registers hold"
                )
        main += _latched(together)
    for bank in by_bank:
        text = f"only BKSEL can select bank {bank} for writing, so that bank is loaded separately"
        notes.add_warning(text, "the top of the file says how")
    return Loads(main, by_bank)


def _latched(bursts: list[Burst]) -> list[Burst]:
    return [*bursts[:-1], bursts[-1]._replace(latches=True)]


def _bursts(curves: Curves, bank: int) -> Iterator[Burst]:
    """A burst passes over dummy words, but not over a channel that has no value."""
    values = curves.banks[bank]
    slots: list[Slot] = []
    dummies: list[Slot] = []
    for pointer, register in _burst_order(curves, bank):
        if register is None:
            dummies.append(Slot(pointer))
            continue
        if register.channel in values:
            if slots:
                slots += dummies
            slots.append(Slot(pointer, register.channel, values[register.channel]))
        elif slots:
            yield Burst(curves, bank, slots)
            slots = []
        dummies = []
    if slots:
        yield Burst(curves, bank, slots)


def _burst_order(curves: Curves, bank: int) -> Iterator[tuple[int, Register | None]]:
    """The pointers and registers of the longest burst, which begins at the bank's first channel."""
    bursts = curves.chip.part.bursts
    firsts = Register(0, bank), Register(0, None)
    first = next(pointer for pointer, burst in bursts.items() if burst[0] in firsts)
    return zip((it for it in sorted(bursts) if it >= first), bursts[first], strict=False)
