"""`bustrace decode`"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from bustrace.buf.describe import Effect
from bustrace.buf.records import StepRecord
from bustrace.bus import time_text
from bustrace.common.units import counted
from bustrace.writers.text.style import TIME_WIDTH, WIDTH, Style

_CHIP_WIDTH = 13
#: A command is padded to one of these widths: on a full line, and in a narrow terminal.
_WHAT_WIDTH, _NARROW_WHAT_WIDTH = 50, 39
_INDENT = " " * (TIME_WIDTH + 2)


class _Fold(NamedTuple):
    """So many steps are not shown."""

    repeats: int
    last_time: float


def step_lines(
    steps: Iterable[StepRecord], timed: bool, style: Style, brief: bool, folds: bool = False
) -> Iterator[str]:
    for step in _folded(steps) if folds else steps:
        if isinstance(step, _Fold):
            repeats, last = counted(step.repeats, "repeat"), time_text(step.last_time, timed)
            yield style("dim", f"{_INDENT}and {repeats}, until {last} (-v lists them)")
            continue
        if step.text:
            yield _headline(step, timed, style)
            if not brief:
                yield from _values(step, style.width)
        for finding in step.findings:
            # A finding with no command above it needs its own time and chip.
            time = "" if step.text else time_text(finding.time, timed)
            label = f"{finding.severity}[{finding.rule}]"
            chip = f"{step.part}@0x{step.address:02X}: " if step.part and not step.text else ""
            boot = f"in boot {finding.boot}: " if (finding.boot or 1) > 1 else ""
            text = f"{label} {boot}{chip}{finding.message}"
            first, *rest = style.wrapped(text, f"{time:>{TIME_WIDTH}}  ")
            yield first.replace(label, style(finding.severity, label), 1)
            yield from rest


def _folded(steps: Iterable[StepRecord]) -> Iterator[StepRecord | _Fold]:
    """Between two steps that carry a command or a new code, each kind of remark comes once."""
    seen: set[object] = set()
    fold = None
    for step in steps:
        if step.kind is None and all(output.code is None for output in step.outputs):
            findings = ((it.rule, it.severity, it.boot, *it.place) for it in step.findings)
            remark = step.address, step.text, *findings
            if remark in seen:
                fold = _Fold(fold.repeats + 1 if fold else 1, step.time)
                continue
            seen.add(remark)
        else:
            seen.clear()
        if fold:
            yield fold
            fold = None
        yield step
    if fold:
        yield fold


def _headline(step: StepRecord, timed: bool, style: Style) -> str:
    time = style("dim", time_text(step.time, timed).rjust(TIME_WIDTH))
    if style.width < WIDTH:
        name, width = f"0x{step.address:02X}" if step.part else "bus ", _NARROW_WHAT_WIDTH
    else:
        name = f"{step.part}@0x{step.address:02X}" if step.part else "bus"
        name, width = name.ljust(_CHIP_WIDTH), _WHAT_WIDTH
    what = step.summary.ljust(width)
    if step.kind:
        what = f"{style('bold', step.kind)} {step.summary.ljust(width - len(step.kind) - 1)}"
    role = "good" if Effect(step.effect_kind).gives_new_codes else "dim"
    chip, effect = style("name", name), style(role, step.effect)
    return f"{time}  {chip}  {what}  {effect}".rstrip()


def _values(step: StepRecord, line_width: int) -> Iterator[str]:
    """A burst's words, or the new outputs of a step that carries none."""
    values = step.words or step.outputs
    if len(step.words) == 1 or all(value.code is None for value in values):
        return
    cells = [_cell(value.channel, value.code, value.volts) for value in values]
    width = max(map(len, cells)) + 2
    per_line = (line_width - len(_INDENT) + 2) // width
    for start in range(0, len(cells), per_line):
        yield (
            _INDENT + "".join([it.ljust(width) for it in cells[start : start + per_line]])
        ).rstrip()


@lru_cache(maxsize=1 << 15)
def _cell(channel: str | None, code: int | None, volts: float | None) -> str:
    text = f"{channel or '?':<5} {'?' if code is None else code:>4}"
    return text if volts is None else f"{text} {volts:6.3f} V"
