"""`bustrace decode`"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from bustrace.buf.describe import Effect
from bustrace.buf.records import StepRecord
from bustrace.bus import time_text
from bustrace.writers.text.style import TIME_WIDTH, WIDTH, Style, wrapped

_CHIP_WIDTH = 13
_WHAT_WIDTH = 50
_INDENT = " " * (TIME_WIDTH + 2)


def step_lines(
    steps: Iterable[StepRecord], timed: bool, style: Style, brief: bool
) -> Iterator[str]:
    for step in steps:
        if step.text:
            yield _headline(step, timed, style)
            if not brief:
                yield from _values(step)
        for finding in step.findings:
            # A finding with no command above it needs its own time and chip.
            time = "" if step.text else time_text(finding.time, timed)
            label = f"{finding.severity}[{finding.rule}]"
            chip = f"{step.part}@0x{step.address:02X}: " if step.part and not step.text else ""
            first, *rest = wrapped(f"{label} {chip}{finding.message}", f"{time:>{TIME_WIDTH}}  ")
            yield first.replace(label, style(finding.severity, label), 1)
            yield from rest


def _headline(step: StepRecord, timed: bool, style: Style) -> str:
    time = style("dim", time_text(step.time, timed).rjust(TIME_WIDTH))
    name = f"{step.part}@0x{step.address:02X}" if step.part else "bus"
    title = step.kind or "done"
    summary = step.summary.ljust(_WHAT_WIDTH - len(title) - 1)
    role = "good" if Effect(step.effect_kind).gives_new_codes else "dim"
    chip, effect = style("name", name.ljust(_CHIP_WIDTH)), style(role, step.effect)
    return f"{time}  {chip}  {style('bold', title)} {summary}  {effect}".rstrip()


def _values(step: StepRecord) -> Iterator[str]:
    """A burst's words, or the new outputs of a step that carries none."""
    values = step.words or step.outputs
    if len(step.words) == 1 or all(value.code is None for value in values):
        return
    cells = [_cell(value.channel, value.code, value.volts) for value in values]
    width = max(map(len, cells)) + 2
    per_line = (WIDTH - len(_INDENT) + 2) // width
    for start in range(0, len(cells), per_line):
        yield (
            _INDENT + "".join([it.ljust(width) for it in cells[start : start + per_line]])
        ).rstrip()


@lru_cache(maxsize=1 << 15)
def _cell(channel: str | None, code: int | None, volts: float | None) -> str:
    text = f"{channel or '?':<5} {'?' if code is None else code:>4}"
    return text if volts is None else f"{text} {volts:6.3f} V"
