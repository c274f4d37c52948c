"""The rules about what reaches the panel, which hold for every part."""

from __future__ import annotations

import math

from bustrace.buf.commands import Command
from bustrace.buf.models.context import TOO_COARSE, Context
from bustrace.buf.models.journal import Journal
from bustrace.buf.parts import CODES, Chip, OutputChannel
from bustrace.buf.state import EndCause, State, Step, Store, Value
from bustrace.bus import Finding, Pin, PinChange, Severity

_UNKNOWN_LEVEL = (
    "an output or the blanking level is unknown; give --pin LD, or begin later with --from"
)


def never_latched(state: State, context: Context, cause: EndCause) -> list[Finding]:
    if state.is_bank_lost:
        context.cannot_check("BKSEL has no level at the end; drive it", "never-latched")
        return []
    registers = state.registers[state.active_bank]
    pending = [value for value in registers if state.is_pending(value.place.channel)]
    stuck = [v for v in pending if state.ld or state.outputs[v.place.channel].code is not None]
    if len(stuck) < len(pending):
        context.cannot_check("LD is not known; give --pin LD=low|high|CH", "never-latched")
    if not stuck:
        return []
    names = tuple(state.chip.part.channels[value.place.channel].name for value in stuck)
    text = f"written but not latched when {cause.value}: {', '.join(names)}"
    return [Finding("never-latched", max(value.time or 0 for value in stuck), text, names)]


class SupplyCheck:
    """Finds given supplies that are outside the part's range."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._faults = _supply_faults(journal.chip)
        self._has_spoiled_a_burn = False

    def allows_burn(self, channel_name: str) -> bool:
        if "VS" not in self._faults:
            return True
        text = f"{self._faults['VS']} to write its OTP"
        self._journal.report("supply-range", text, channel_name, severity=Severity.ERROR)
        self._has_spoiled_a_burn = True
        return False

    def finish(self) -> None:
        for name, text in self._faults.items():
            if not (name == "VS" and self._has_spoiled_a_burn):
                self._journal.report("supply-range", text, name)


def _supply_faults(chip: Chip) -> dict[str, str]:
    """What is wrong with each given supply, by its name."""
    supplies, ranges = chip.supplies, {"vs": chip.part.supply}
    if references := chip.part.references:
        vs = math.inf if supplies.vs is None else supplies.vs
        for name, (least, margin) in references._asdict().items():
            ranges[name] = least, round(vs - margin, 9)
    faults = {}
    for name, (least, most) in ranges.items():
        volts = getattr(supplies, name)
        if volts is not None and not least <= volts <= most:
            limit = f"at least {least:g} V" if volts < least else f"at most {most:g} V"
            faults[name.upper()] = f"{name.upper()} is {volts:g} V; the {chip.part} needs {limit}"
    return faults


class SwingCheck:
    """Finds written codes that ask for a voltage closer to a rail than the channel can get."""

    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        span = chip.part.span(chip.supplies)
        self._reach = [self._codes_within_reach(channel, span) for channel in chip.part.channels]
        self._reaches_all = all(len(codes) == CODES for codes in self._reach)

    def _limits(self, channel: OutputChannel) -> tuple[float, float]:
        vs = self._chip.supplies.vs
        return channel.footroom, math.inf if vs is None else vs - channel.headroom

    def _codes_within_reach(
        self, channel: OutputChannel, span: tuple[float, float] | None
    ) -> range:
        if span is None or span[0] >= span[1]:
            return range(CODES)
        lowest, highest = (
            round((volts - span[0]) / (span[1] - span[0]) * CODES, 6)
            for volts in self._limits(channel)
        )
        return range(math.ceil(max(lowest, 0)), math.floor(min(highest, CODES - 1)) + 1)

    def check(self, command: Command) -> list[Finding]:
        if self._reaches_all:
            return []
        return [
            self._finding(command.time, register.channel, word.code)
            for word, register in zip(command.words, command.registers)
            if register and word.code not in self._reach[register.channel]
        ]

    def _finding(self, time: int, index: int, code: int) -> Finding:
        channel, volts = self._chip.part.channels[index], self._chip.volts(code) or 0
        lowest, highest = self._limits(channel)
        limit = f"below {lowest:.3f} V" if volts < lowest else f"above {highest:.3f} V"
        text = (
            f"code {code} asks {channel.name} for {volts:.3f} V, and it is not dependable {limit}"
        )
        return Finding("output-swing", time, text, (channel.name,))


class BlankingCheck:
    """Finds outputs that move while the BLANKING pseudo-pin is low."""

    RULE = "update-outside-blanking"

    def __init__(self, context: Context) -> None:
        self._context = context
        #: The first edge gives the level at the last check, and the others have come since.
        self._edges: list[PinChange] = []

    def see(self, edge: PinChange) -> None:
        self._edges.append(edge)

    def check(self, steps: list[Step]) -> None:
        if not self._edges and self.RULE in self._context.doubts:
            # Most captures have no blanking signal, and one doubt says all that there is to say.
            return
        for step in steps:
            if step.moves():
                self._check_step(step)
        del self._edges[:-1]

    def _check_step(self, step: Step) -> None:
        for value in step.changes:
            if value.place.store is not Store.OUTPUT or value.time is None or _by_supply(value):
                continue
            if value.code is not None and value.code == value.was:
                continue
            edge = next((e for e in reversed(self._edges) if e.time <= value.time), None)
            if edge is not None and edge.level:
                continue
            if edge is None or edge.level is None or value.code is None:
                self._context.cannot_check(_UNKNOWN_LEVEL, self.RULE)
                continue
            late = self._context.timebase.format_interval(value.time - edge.time)
            when = "before any blanking" if edge.initial else f"{late} after blanking ended"
            if not edge.initial and value.time - edge.time <= self._context.timebase.resolution:
                self._context.cannot_check(TOO_COARSE, self.RULE)
                continue
            verb = "are set" if value.was is None else "move"
            step.findings.append(Finding(self.RULE, value.time, f"the outputs {verb} {when}"))
            return


def _by_supply(value: Value) -> bool:
    return bool(value.origin and value.origin.pin and value.origin.pin.pin == Pin.POWER)
