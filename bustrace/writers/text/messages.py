"""`bustrace i2c`"""

from collections.abc import Iterable, Iterator

from bustrace.analysis.replay.records import MessageRecord
from bustrace.writers.text.style import TIME_WIDTH, Style, time_text

_MARKS = {True: "+", False: "-", None: "?"}
_BYTES_PER_LINE = 16


def message_lines(
    messages: Iterable[MessageRecord], has_time_base: bool, style: Style
) -> Iterator[str]:
    for message in messages:
        items = [
            style(None if ack else "warning", f"{byte:02X}{_MARKS[ack]}")
            for byte, ack in zip(bytes.fromhex(message.data), message.acks, strict=True)
        ]
        rows = [items[i : i + _BYTES_PER_LINE] for i in range(0, len(items), _BYTES_PER_LINE)]
        first, *more = rows or [[]]
        (more[-1] if more else first).append(style("dim", _ending(message)))
        time = time_text(message.time, has_time_base).rjust(TIME_WIDTH)
        address = style("name" if message.address_ack else "warning", _address(message).ljust(8))
        yield f"{style('dim', time)}  {address} {' '.join(first)}".rstrip()
        yield from (" " * (TIME_WIDTH + 11) + " ".join(row) for row in more)


def _address(message: MessageRecord) -> str:
    if message.address is None:
        return "--"
    mark = _MARKS[message.address_ack]
    if message.hs_code:
        return f"Hs code{mark}"
    address = f"{message.address:02X}" if message.address10 is None else f"{message.address10:03X}"
    return f"0x{address} {'R' if message.read else 'W'}{mark}"


def _ending(message: MessageRecord) -> str:
    stray = f"+{message.stray_bits} bits" if 0 < message.stray_bits < 8 else ""
    remarks = [
        "(START not seen)" * (not message.start_seen),
        f"(failed: {message.failure})" * bool(message.failure),
        "(unreadable)" * bool(message.unreadable),
    ]
    return " ".join(filter(None, [stray, "P" * bool(message.stop), *remarks]))
