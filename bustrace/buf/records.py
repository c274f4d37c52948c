"""A step as plain data: the one shape behind `decode`'s output and the plugins'.

Times are seconds, or sample numbers with no time base.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, Dict

from bustrace.buf import describe
from bustrace.buf.grammar import Word
from bustrace.buf.parts import Chip, Register
from bustrace.buf.rules import RULES
from bustrace.buf.state import Step
from bustrace.bus import Timebase

Record = Dict[str, Any]


def step_record(step: Step, timebase: Timebase) -> Record:
    """`kind` is None for a step that is no command, and `text` too if it is only findings."""
    command, chip = step.command, step.chip
    pin = command.pin if command else None
    value = command.value if command else None
    return {
        "time": timebase.seconds(step.time),
        "kind": command.kind.value if command else None,
        "address": chip.address if chip else None,
        "part": chip.part.name if chip else None,
        "text": describe.headline(step) if command or step.remark else None,
        "effect": describe.effect(step),
        "value": int(pin.level) if pin and pin.level is not None else value,
        "pin": pin.pin if pin else None,
        "words": [_word(chip, *entry) for entry in command.entries()] if command and chip else [],
        "outputs": _outputs(step, chip, timebase) if chip else [],
        "findings": finding_records(step, timebase),
    }


def finding_records(step: Step, timebase: Timebase) -> list[Record]:
    return [
        {
            "rule": rule,
            "severity": RULES[rule].severity.label,
            "time": timebase.seconds(time),
            "message": message,
            "address": step.chip.address if step.chip else None,
            "command": describe.headline(step) if step.command else None,
            "consequence": RULES[rule].consequence,
            "fix": RULES[rule].fix,
        }
        for rule, time, message in step.findings
    ]


@lru_cache(maxsize=4096)
def volts(chip: Chip, code: int | None) -> float | None:
    exact = chip.volts(code)
    return None if exact is None else round(exact, 9)


def _word(chip: Chip, word: Word, register: Register | None) -> Record:
    return {
        "channel": chip.part.channels[register.channel].name if register else None,
        "bank": register.bank if register else None,
        "code": word.code,
        "latch": word.latch,
        "volts": volts(chip, word.code),
    }


def _outputs(step: Step, chip: Chip, timebase: Timebase) -> list[Record]:
    return [
        {
            "time": timebase.seconds(time),
            "address": chip.address,
            "channel": chip.part.channels[channel].name,
            "was": was,
            "code": code,
            "volts": volts(chip, code),
        }
        for channel, was, code, time in step.moves()
    ]
