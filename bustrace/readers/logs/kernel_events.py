"""The lines of the Linux kernel's i2c and smbus trace events.

task-12 [000] .... 51.123456: i2c_write: i2c-2 #0 a=074 f=0000 l=3 [00-83-ff]
task-12 [000] .... 51.123890: i2c_result: i2c-2 n=1 ret=1
task-12 [000] .... 51.200000: smbus_write: i2c-2 a=074 f=0000 c=0 WORD_DATA l=2 [83-ff]
task-12 [000] .... 51.200400: smbus_result: i2c-2 a=074 f=0000 c=0 WORD_DATA wr res=0
"""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from bustrace.readers.capture import Transcript
from bustrace.readers.logs.lines import Lines, Unreadable
from bustrace.readers.logs.lost_lines import find_loss_of_events

SIGN = re.compile(r"\b(?:i2c|smbus)_(?:write|read|reply|result): +i2c-\d", re.IGNORECASE)
_LOST = re.compile(r"\[lost (?:\d+ )?events\]|\[\d* ?events dropped\]")
_EVENT = re.compile(
    # A pattern that begins with a digit is searched much more quickly than one that looks behind.
    r"([0-9](?<![\d.:].)(?:\d{0,8}+|(?<=[0-3])\d{9}))[.,](\d{1,9}+)"
    r"(?::|\](?:\[ *[tc]\d+\])?)\s+"  # dmesg has the time, and perhaps the caller, in brackets.
    r"(?:(?:i2c|smbus):)?(i2c|smbus)_(write|read|reply|result):\s+(i2c-\d{1,9})\s+(.*)"
)
_TARGET = r"a=(?P<address>0?[0-3]?[0-9a-f]{1,2})\s+f=(?P<flags>[0-9a-f]{1,4})"
_LENGTH, _DATA = r"\s+l=(?P<length>\d{1,5})", r"\s+\[(?P<data>.*)\]"
_I2C = rf"#(?P<number>\d{{1,4}})\s+{_TARGET}{_LENGTH}"
_SMBUS = (
    rf"{_TARGET}\s+c=(?P<command>[0-9a-f]{{1,2}})\s+(?P<protocol>quick|byte|(?:byte|word|block)_data"
    r"|(?:block_)?proc_call|i2c_block_(?:data|broken))"
)
_DETAILS = {
    ("i2c", "write"): _I2C + _DATA,
    ("i2c", "read"): _I2C,
    ("i2c", "reply"): _I2C + _DATA,
    ("i2c", "result"): r"n=\d{1,4}\s+ret=(?P<number>-?\d{1,9})",
    ("smbus", "write"): _SMBUS + _LENGTH + _DATA,
    ("smbus", "read"): _SMBUS,
    ("smbus", "reply"): _SMBUS + _LENGTH + _DATA,
    ("smbus", "result"): _SMBUS + r"\s+(?:wr|rd)\s+res=(?P<number>-?\d{1,9})",
}
_PATTERNS = {event: re.compile(details) for event, details in _DETAILS.items()}
_BYTES = re.compile(r"(?:[0-9a-f]{2}(?:[- ][0-9a-f]{2})*)?")


class KernelEvent(NamedTuple):
    line: int
    time: int
    bus: str
    is_smbus: bool
    kind: str
    #: A message's place in its transfer; in a result, what the driver returned.
    number: int
    address: int
    flags: int
    length: int
    data: bytes
    command: int
    protocol: str

    @property
    def begins(self) -> bool:
        """A write or a read is logged before its message is sent."""
        return self.kind in ("write", "read")


def kernel_events(source: Iterable[str], log: Transcript) -> Iterator[KernelEvent]:
    """The events of every bus, each as soon as its line is in."""
    with Lines(source, log) as lines:
        for text in map(str.lower, lines):
            if match := _EVENT.search(text):
                seconds, fraction, family, kind, bus, details = match.groups()
                time = int(seconds + fraction.ljust(9, "0"))
                yield KernelEvent(
                    lines.number, time, bus, family == "smbus", kind,
                    *_details(family, kind, details.rstrip()),
                )  # fmt: skip
            elif _LOST.search(text) or find_loss_of_events(text):
                log.report_damage("the kernel lost events", "raise buffer_size_kb and trace again")
            elif SIGN.search(text):
                raise Unreadable("the event has no time in seconds")
            elif lines.is_unended and not text.lstrip().startswith("#"):
                raise Unreadable("the line is incomplete")


@lru_cache(maxsize=1024)
def _details(family: str, kind: str, text: str) -> tuple[int, int, int, int, bytes, int, str]:
    """The fields of a KernelEvent from `number` on."""
    if not (match := _PATTERNS[family, kind].fullmatch(text)):
        raise Unreadable(f"the {family}_{kind} event is incomplete")
    field = match.groupdict().get
    if not _BYTES.fullmatch(shown := field("data", "")):
        raise Unreadable("it has a pointer for data, unlike /sys/kernel/tracing/trace")
    return (
        int(field("number", "0")),
        int(field("address", "0"), 16),
        int(field("flags", "0"), 16),
        int(field("length", "0")),
        bytes.fromhex(shown.replace("-", " ")),
        int(field("command", "0"), 16),
        field("protocol", ""),
    )
