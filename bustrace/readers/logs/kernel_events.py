"""One line of the Linux kernel's i2c and smbus trace events.

task-12 [000] .... 51.123456: i2c_write: i2c-2 #0 a=074 f=0000 l=3 [00-83-ff]
task-12 [000] .... 51.123890: i2c_result: i2c-2 n=1 ret=1
task-12 [000] .... 51.200000: smbus_write: i2c-2 a=074 f=0000 c=0 WORD_DATA l=2 [83-ff]
task-12 [000] .... 51.200400: smbus_result: i2c-2 a=074 f=0000 c=0 WORD_DATA wr res=0
"""

import re
from typing import NamedTuple

from bustrace.readers.logs.transcript import Unreadable

EVENT = re.compile(
    r"(?<![\d.:])(\d{1,10}[.,]\d{1,9})"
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
_BYTES = re.compile(r"(?:[0-9a-f]{2}(?:[- ][0-9a-f]{2})*)?")
#: With this flag of an SMBus client, a checksum byte that the log does not show follows the data.
_PEC = 0x0004
#: The flags that a client hands on to its messages: a 10-bit address, and NACKs ignored.
_SHARED_FLAGS = 0x1010


class KernelEvent(NamedTuple):
    time: int
    bus: str
    is_smbus: bool
    kind: str
    #: A message's place in its transfer; in a result, what the driver returned.
    number: int = 0
    address: int = 0
    flags: int = 0
    length: int = 0
    data: bytes = b""
    command: int = 0
    protocol: str = ""


def parse_event(time: int, family: str, kind: str, bus: str, details: str) -> KernelEvent:
    if not (match := re.fullmatch(_DETAILS[family, kind], details)):
        raise Unreadable(f"the {family}_{kind} event is incomplete")
    found = match.groupdict()
    if not _BYTES.fullmatch(shown := found.get("data", "")):
        raise Unreadable("it has a pointer for data, unlike /sys/kernel/tracing/trace")
    number, length = (int(found.get(key, 0)) for key in ("number", "length"))
    address, flags, command = (
        int(found.get(it, "0"), 16) for it in ("address", "flags", "command")
    )
    data = bytes.fromhex(shown.replace("-", " "))
    return KernelEvent(
        time, bus, family == "smbus", kind, number, address, flags, length, data,
        command, found.get("protocol", ""),
    )  # fmt: skip


def smbus_messages(request: KernelEvent, reply: KernelEvent | None) -> list[KernelEvent]:
    """The I2C messages that an SMBus transfer puts on the wire."""
    protocol, command = request.protocol, bytes([request.command])
    # An I2C block's count is only for the driver, whereas an SMBus block's is sent.
    skipped = int(protocol.startswith("i2c_block"))
    parts = []
    if request.kind == "write":
        sent = b"" if protocol == "quick" else command + request.data[skipped:]
        is_shown = len(request.data) >= request.length and protocol != "i2c_block_broken"
        has_checksum = sent and request.flags & _PEC and not skipped
        parts.append(("write", sent, is_shown and not has_checksum))
    elif protocol not in ("quick", "byte"):
        parts.append(("write", command, True))
    if request.kind == "read" or protocol.endswith("proc_call"):
        answer = reply.data[skipped:] if reply else b""
        is_shown = bool(reply and answer and len(reply.data) >= reply.length)
        parts.append(("read", answer, is_shown or protocol == "quick"))
    flags = request.flags & _SHARED_FLAGS
    return [
        request._replace(
            kind=kind, number=n, flags=flags, data=data, length=len(data) + (not whole)
        )
        for n, (kind, data, whole) in enumerate(parts)
    ]
