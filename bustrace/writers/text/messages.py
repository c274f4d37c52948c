"""`bustrace i2c`. This text is also read back, as the simple log."""

from collections.abc import Iterable, Iterator

from bustrace.common.errors import printable
from bustrace.writers.listing import ListedMessage
from bustrace.writers.text.style import Style

_MARKS = {True: "+", False: "-", None: "?"}


def message_lines(
    messages: Iterable[ListedMessage], has_time_base: bool, style: Style
) -> Iterator[str]:
    has_warned = False
    for message in messages:
        if message.not_shown and not has_warned and _claims_too_much(message):
            has_warned = True
            yield style("dim", f"# not shown: {', '.join(message.not_shown)}")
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
