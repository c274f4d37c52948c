"""`bustrace state`"""

from collections.abc import Iterator, Sequence

from bustrace.buf import describe
from bustrace.buf.state import State, Value
from bustrace.bus import Timebase
from bustrace.writers.text.style import Style, columns

_LEVELS = {True: "high", False: "low", None: "unknown"}
_LEGEND = {
    "*": "* written, not known to be latched",
    "?": "? unknown",
    "wear": "wear: OTP writes used, of 16",
}


def state_lines(
    time: int, states: Sequence[State], timebase: Timebase, style: Style
) -> Iterator[str]:
    for index, state in enumerate(states):
        part = state.chip.part
        facts = [f"{pin} {_LEVELS[state.pin(pin)]}" for pin in part.pins]
        facts += [f"bank {state.bank} selected"] * part.has_bksel
        yield from [""] * bool(index)
        yield f"{style('name', str(state.chip))} at {timebase.format_time(time)}"
        yield ", ".join(facts)
        rows = [_row(state, channel, timebase) for channel in range(len(part.channels))]
        alignments = "<" + ">" * (len(rows[0]) - 2) + "<"
        header, *body = columns([list(rows[0]), *(list(row.values()) for row in rows)], alignments)
        yield style("bold", "  ".join(header).rstrip())
        for cells in body:
            yield "  ".join(style(_role(cell), cell) for cell in cells).rstrip()
        table = "".join(cell for row in (header, *body) for cell in row)
        if legend := [text for mark, text in _LEGEND.items() if mark in table]:
            yield style("dim", "   ".join(legend))


def _role(cell: str) -> str | None:
    return "warning" if "*" in cell else "dim" if cell.strip() == "?" else None


def _row(state: State, channel: int, timebase: Timebase) -> dict[str, str]:
    chip, output = state.chip, state.outputs[channel]
    row = {"channel": chip.part.channels[channel].name, "output": _code(output)}
    if chip.part.span(chip.supplies):
        volts = chip.volts(output.code)
        row["volts"] = "?" if volts is None else f"{volts:.3f}"
    for bank, registers in enumerate(state.registers):
        pending = bank == state.active_bank and state.is_pending(channel)
        title = f"bank {bank} " if chip.part.banks > 1 else "register "
        row[title] = _code(registers[channel]) + ("*" if pending else " ")
    for bank, words in enumerate(state.otp):
        row[f"OTP {bank}"] = _code(words[channel])
        row[f"wear {bank}"] = describe.writes_text(*state.writes(bank, channel))
    if (guess := state.if_ld_low(channel)) is not None:
        row["output comes from"] = f"{describe.code_text(chip, guess)} if LD is low"
    else:
        row["output comes from"] = describe.origin_text(output, timebase)
    return row


def _code(value: Value) -> str:
    return "?" if value.code is None else str(value.code)
