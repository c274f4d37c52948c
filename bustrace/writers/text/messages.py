"""`bustrace i2c`. This text is also read back, as the simple log."""

from collections.abc import Iterable, Iterator

from bustrace.bus import time_text
from bustrace.common.errors import printable
from bustrace.common.units import counted
from bustrace.readers.logs.log_terms import BYTES_PER_LINE
from bustrace.writers.listing import ListedMessage
from bustrace.writers.text.style import TIME_WIDTH, Style

_MARKS = {True: "+", False: "-", None: "?"}


def message_lines(
    messages: Iterable[ListedMessage], has_time_base: bool, style: Style
) -> Iterator[str]:
    declared: list[str] = []
    for message in messages:
        if message.not_shown != declared and _claims_too_much(message):
            declared = message.not_shown
            yield style("dim", f"# not shown: {', '.join(message.not_shown)}")
        items = [
            style(None if ack else "warning", f"{byte:02X}{_MARKS[ack]}")
            for byte, ack in zip(bytes.fromhex(message.data), message.acks, strict=True)
        ]
        if _has_second_address_byte(message):
            del items[0]
        rows = [items[i : i + BYTES_PER_LINE] for i in range(0, len(items), BYTES_PER_LINE)]
        first, *more = rows or [[]]
        (more[-1] if more else first).append(style("dim", _ending(message)))
        time = time_text(message.time, has_time_base).rjust(TIME_WIDTH)
        address = style("name" if message.address_ack else "warning", _address(message).ljust(8))
        yield f"{style('dim', time)}  {address} {' '.join(first)}".rstrip()
        yield from (" " * (TIME_WIDTH + 11) + " ".join(row).rstrip() for row in more)


def _claims_too_much(message: ListedMessage) -> bool:
    """Whether the message's line claims what the source cannot show, with no mark to say so."""
    claimed = {"boundaries", "probes", "reads"} if message.read else {"boundaries", "probes"}
    return not claimed.isdisjoint(message.not_shown)


def _has_second_address_byte(message: ListedMessage) -> bool:
    return message.address10 is not None and not message.read


def _address(message: ListedMessage) -> str:
    if message.address is None:
        return "--"
    marks = _MARKS[message.address_ack]
    if message.hs_code:
        return f"Hs code{marks}"
    if _has_second_address_byte(message):
        marks += _MARKS[message.acks[0]]
    address = f"{message.address:02X}" if message.address10 is None else f"{message.address10:03X}"
    return f"0x{address} {'R' if message.read else 'W'}{marks}"


def _ending(message: ListedMessage) -> str:
    is_stop_unknown = message.stop is None and "stops" not in message.not_shown
    trusted = f" after {counted(message.readable, 'byte')}" if message.readable else ""
    remarks = {
        f"+{message.stray_bits} bits": 0 < message.stray_bits < 8,
        "P?": is_stop_unknown,
        "P": message.stop,
        f"(master {message.master})": message.master,
        "(no ACK clock)": message.stray_bits == 8,
        "(cut)": message.cut and not (message.is_gap or message.unreadable),
        "(START not seen)": not message.start_seen,
        "(after a jump in time)": message.after_jump,
        f"(failed: {printable(message.failure or '')})": message.failure,
        f"(unreadable{trusted})": message.unreadable,
    }
    return " ".join(remark for remark, applies in remarks.items() if applies)
