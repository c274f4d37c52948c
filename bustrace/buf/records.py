"""A step as a result: what `decode`, the Python API and the plugins give, key for key the JSON.

Times are seconds on the capture's own axis, or sample numbers if it has no time base.
None is unknown. Fields are only ever added.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from bustrace.buf import describe
from bustrace.buf.grammar import Word
from bustrace.buf.parts import Chip, Register
from bustrace.buf.rules import RULES, severity_of
from bustrace.buf.state import Step
from bustrace.bus import Finding, Timebase


@dataclass(frozen=True)
class FindingRecord:
    rule: str
    severity: str
    time: float
    #: The file is empty inside a plugin.
    file: str
    message: str
    address: int | None
    #: The command that the finding concerns is given in words.
    command: str | None
    consequence: str
    fix: str
    place: list[str]
    #: Some rules tell how long the fault is seen to last.
    duration: float | None = None
    #: Boots count from 1. A finding about the capture as a whole is in no boot.
    boot: int | None = None


@dataclass(frozen=True)
class WordRecord:
    channel: str | None
    bank: int | None
    code: int
    latch: bool
    volts: float | None


@dataclass(frozen=True)
class OutputChange:
    time: float
    address: int
    channel: str
    was: int | None
    code: int | None
    volts: float | None


@dataclass(frozen=True)
class StepRecord:
    time: float
    #: The kind is None for a step that is no command: the end of a delay, or findings alone.
    kind: str | None
    #: The Hs master code has no chip, and so no address.
    address: int | None
    words: list[WordRecord]
    part: str | None
    #: The text joins the kind and the summary. Findings alone have no text.
    text: str | None
    summary: str
    #: These two say whether the outputs moved: in words, and as a `describe.Effect`.
    effect: str
    effect_kind: str
    #: A command gives its own `value`, and a pin edge its level.
    value: int | None
    pin: str | None
    outputs: list[OutputChange]
    findings: list[FindingRecord]


def step_record(step: Step, timebase: Timebase, file: str = "") -> StepRecord:
    command, chip = step.command, step.chip
    pin = command.pin if command else None
    value = command.value if command else None
    summary, (effect_kind, effect) = describe.summary(step), describe.effect(step)
    return StepRecord(
        time=timebase.seconds(step.time),
        kind=command.kind.value if command else None,
        address=chip.address if chip else None,
        words=[_word(chip, *entry) for entry in command.entries()] if command and chip else [],
        part=chip.part.name if chip else None,
        text=f"{describe.title(step)} {summary}" if command or step.remark else None,
        summary=summary,
        effect=effect,
        effect_kind=effect_kind.value,
        value=int(pin.level) if pin and pin.level is not None else value,
        pin=pin.pin.name if pin else None,
        outputs=_outputs(step, chip, timebase) if chip else [],
        findings=[finding_record(it, step, timebase, file) for it in step.findings],
    )


def finding_record(finding: Finding, step: Step, timebase: Timebase, file: str) -> FindingRecord:
    rule = RULES[finding.rule]
    return FindingRecord(
        rule=rule.id,
        severity=severity_of(finding).label,
        time=timebase.seconds(finding.time),
        file=file,
        message=finding.message,
        address=step.chip.address if step.chip else None,
        command=describe.headline(step) if step.command else None,
        consequence=rule.consequence,
        fix=finding.fix or rule.fix_for(step.chip.part if step.chip else None),
        place=list(finding.place),
        duration=None if finding.duration is None else timebase.seconds(finding.duration),
        boot=step.boot,
    )


@lru_cache(maxsize=4096)
def volts(chip: Chip, code: int | None) -> float | None:
    exact = chip.volts(code)
    return None if exact is None else round(exact, 9)


@lru_cache(maxsize=1 << 15)
def _word(chip: Chip, word: Word, register: Register | None) -> WordRecord:
    name = chip.part.channels[register.channel].name if register else None
    bank = register.bank if register else None
    return WordRecord(name, bank, word.code, word.latch, volts(chip, word.code))


def _outputs(step: Step, chip: Chip, timebase: Timebase) -> list[OutputChange]:
    names, address = [channel.name for channel in chip.part.channels], chip.address
    return [
        OutputChange(timebase.seconds(time), address, names[channel], was, code, volts(chip, code))
        for channel, was, code, time in step.moves()
    ]
