"""A board's traffic as each kind of file. Nothing here uses bustrace's grammars or its master."""

import json
from itertools import pairwise
from typing import NamedTuple

from bustrace.synth.files import WRITERS
from tests.support import scratch_file

#: Times are microseconds. A waveform has four samples in each, and the bus runs at 250 kHz.
SAMPLES_PER_US, US_PER_BIT = 4, 4
TAG = "I2CLOG:"


class Sent(NamedTuple):
    start: int
    address: int
    read: bool
    data: bytes
    #: The address has the first of these.
    acks: list[bool]
    stop: bool
    us_per_bit: float = US_PER_BIT

    @property
    def end(self):
        return self.start + round(self.us_per_bit * (9 * len(self.acks) + 2))


class Wave(NamedTuple):
    """Each change is a sample, a channel's number and its level."""

    channels: list[str]
    changes: list[tuple[int, int, bool]]
    end: int
    name: str = "board"
    samplerate: int = SAMPLES_PER_US * 10**6

    def rows(self):
        levels, rows = 0b11, {0: 0b11}
        for sample, channel, level in sorted(self.changes, key=lambda change: change[0]):
            rows[sample] = levels = levels & ~(1 << channel) | level << channel
        return iter([*rows.items(), (self.end, levels)])


def waveform(suffix, messages, supply, end, line_delays=()):
    """`supply` has the time and the level of each edge of VSD, or is None.

    With `line_delays`, SCL and SDA each follow the supply, that many microseconds later.
    """
    changes = [change for message in messages for change in _edges(message)]
    changes += [(time * SAMPLES_PER_US, 2, level) for time, level in supply or ()]
    for line, delay in enumerate(line_delays):
        changes += [((time + delay) * SAMPLES_PER_US, line, it) for time, it in supply[1:]]
        changes.append((0, line, False))
    channels = ["SCL", "SDA", "VSD"][: 2 if supply is None else 3]
    WRITERS[suffix](Wave(channels, changes, end * SAMPLES_PER_US), path := scratch_file(suffix))
    return path


def _edges(message):
    scl, sda, quarter = 0, 1, round(message.us_per_bit * SAMPLES_PER_US / 4)
    wire = [message.address << 1 | message.read, *message.data]
    bits = [
        int(bit)
        for byte, ack in zip(wire, message.acks, strict=True)
        for bit in f"{byte:08b}{not ack:d}"
    ]
    now = message.start * SAMPLES_PER_US
    yield now, sda, False
    # The last clock prepares a STOP, or the next message's repeated START.
    for bit in [*bits, not message.stop]:
        now += 2 * quarter
        yield from [(now, scl, False), (now + quarter, sda, bit), (now + 2 * quarter, scl, True)]
        now += 2 * quarter
    yield now + 2 * quarter, sda, True


def console_lines(messages):
    for it in messages:
        marks = ["+" if ack else "-" for ack in it.acks]
        items = ["R" if it.read else "W", *(f"{byte:02X}" for byte in it.data)]
        text = " ".join(map("".join, zip(items, marks, strict=True)))
        yield it, [f"{TAG} {it.start} us 0x{it.address:02X} {text}{' P' if it.stop else ''}"]


def json_lines(messages):
    for it in messages:
        fields = {"time": it.start / 1e6, "end": it.end / 1e6, "address": it.address}
        fields |= {"read": it.read, "data": it.data.hex(), "stop": it.stop, "resolution": 1e-6}
        fields |= {"address_ack": it.acks[0], "acks": it.acks[1:]}
        yield it, [f"{TAG} {json.dumps(fields)}"]


def kernel_lines(messages):
    """A pointer and the read after it are one transfer."""
    for before, it in pairwise([None, *messages]):
        if it.stop:
            transfer = [before, it] if before and not before.stop else [it]
            yield transfer[0], list(_kernel_events(transfer))


def _kernel_events(transfer):
    def event(time, name, number, message, with_data=True):
        text = f"#{number} a={message.address:03x} f=000{message.read:d} l={len(message.data)}"
        data = f" [{message.data.hex('-')}]" if with_data else ""
        return f"[{time / 1e6:12.6f}] i2c_{name}: i2c-1 {text}{data}"

    start, end = transfer[0].start, transfer[-1].end
    for number, it in enumerate(transfer):
        yield event(start, "read" if it.read else "write", number, it, with_data=not it.read)
    is_taken = all(it.acks[0] if it.read else all(it.acks) for it in transfer)
    if is_taken and transfer[-1].read:
        yield event(end, "reply", len(transfer) - 1, transfer[-1])
    result = len(transfer) if is_taken else -6
    yield f"[{end / 1e6:12.6f}] i2c_result: i2c-1 n={len(transfer)} ret={result}"


LOGS = {"console": console_lines, "json": json_lines, "kernel": kernel_lines}
WAVEFORMS = (".vcd", ".sr")
