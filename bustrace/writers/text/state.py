"""`bustrace state`"""

from collections.abc import Iterator, Sequence

from bustrace.analysis.state_columns import Column, all_columns, hidden_text
from bustrace.buf import describe
from bustrace.buf.origins import origin_text, output_origin
from bustrace.buf.state import State, Store, Value
from bustrace.bus import Timebase
from bustrace.writers.text.style import Style, columns

_LEVELS = {True: "high", False: "low", None: "unknown"}
_LEGEND = {
    "*": "* written, not known to be latched",
    "?": "? unknown",
    "wear": "wear: OTP writes used, of 16",
}
#: A row of a table has its cells by the titles of their columns. The last cell is a sentence.
_Row = dict[str, str]


def state_lines(
    time: int, states: Sequence[State], timebase: Timebase, style: Style
) -> Iterator[str]:
    for index, state in enumerate(states):
        if index:
            yield ""
        yield f"{style('name', str(state.chip))} at {timebase.format_time(time)}"
        yield from _chip(state, timebase, style)


def _chip(state: State, timebase: Timebase, style: Style) -> Iterator[str]:
    part, channels = state.chip.part, range(len(state.outputs))
    facts = [f"{pin} {_LEVELS[state.pin(pin)]}" for pin in part.pins]
    if part.has_bksel:
        facts.append(f"bank {state.bank} selected")
    shown = [it for it in all_columns(part) if it.is_worth_showing(state)]
    registers = [it for it in shown if it.store is Store.REGISTER]
    words = [it for it in shown if it.store is Store.OTP]
    rows = [_output_row(state, channel, registers, timebase) for channel in channels]
    otp = [_otp_row(state, channel, words, timebase) for channel in channels if words]
    yield ", ".join(filter(None, [*facts, hidden_text(part, shown)]))
    yield from _table(rows, style)
    if otp:
        yield ""
        yield from _table(otp, style)
    everything = "".join(title + cell for row in rows + otp for title, cell in row.items())
    if legend := [text for mark, text in _LEGEND.items() if mark in everything]:
        yield style("dim", "   ".join(legend))


def _table(rows: list[_Row], style: Style) -> Iterator[str]:
    alignments = "<" + ">" * (len(rows[0]) - 2) + "<"
    header, *body = columns([list(rows[0]), *(list(row.values()) for row in rows)], alignments)
    yield style("bold", "  ".join(header).rstrip())
    for cells in body:
        yield "  ".join(style(_role(cell), cell) for cell in cells).rstrip()


def _role(cell: str) -> str | None:
    return "warning" if "*" in cell else "dim" if cell.strip() == "?" else None


def _output_row(state: State, channel: int, shown: list[Column], timebase: Timebase) -> _Row:
    chip, output = state.chip, state.outputs[channel]
    row = {"channel": chip.part.channels[channel].name, "output": _code(output)}
    if any(chip.volts(it.code) is not None for it in state.outputs):
        volts = chip.volts(output.code)
        row["volts"] = "?" if volts is None else f"{volts:.3f}"
    for column in shown:
        pending = column.bank == state.active_bank and state.is_pending(channel)
        code = _code(state.registers[column.bank][channel])
        row[f"{column.name(chip.part)} "] = code + ("*" if pending else " ")
    row["output comes from"] = output_origin(state, channel, timebase)
    return row


def _otp_row(state: State, channel: int, shown: list[Column], timebase: Timebase) -> _Row:
    row, origins = {"channel": state.chip.part.channels[channel].name}, []
    for column in shown:
        bank, words = column.bank, state.otp[column.bank]
        row[f"OTP {bank}"] = _code(words[channel])
        if column.has_wear(state):
            row[f"wear {bank}"] = describe.writes_text(*state.writes(bank, channel))
        if words[channel].origin:
            origins.append(f"bank {bank} {origin_text(words[channel], timebase)}")
    return row | {"": "; ".join(origins)}


def _code(value: Value) -> str:
    return "?" if value.code is None else str(value.code)
