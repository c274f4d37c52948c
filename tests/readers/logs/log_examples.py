"""The session of `examples.py` in the formats with a line or a row for each message or byte."""

import json

from tests.readers.examples import BIT, PLACED, RATE, acks, in_hex, text


def _direction(wire):
    return "Read" if wire[0] & 1 else "Write"


def simple_log():
    lines = []
    for wire, start, _, _, stops in PLACED:
        marked = zip(wire[1:], acks(wire)[1:], strict=True)
        data = "".join(f" {value:02X}{'+' if ack else '-'}" for value, ack in marked)
        lines.append(f"{start} us 0x{wire[0] >> 1:02X} {_direction(wire)[0]}+{data}{' P' * stops}")
    return text(*lines)


def json_log():
    lines = (
        {"time": start / RATE, "end": end / RATE, "address": wire[0] >> 1, "read": wire[0] & 1 == 1}
        | {"address_ack": True, "data": wire[1:].hex(), "acks": acks(wire)[1:], "stop": stops}
        for wire, start, _, end, stops in PLACED
    )
    return text(*map(json.dumps, lines))


def aardvark():
    return text(
        *(
            f"(2026-01-05 09:00:01) [S] <{wire[0] >> 1:02x}:{_direction(wire)[0].lower()}> "
            f"{wire[1:].hex(' ')}{'*' * (wire[0] & 1)}{' [P]' * stops}"
            for wire, _, _, _, stops in PLACED
        )
    )


def kingst():
    rows = (
        f"{start / RATE:.7f},{n},0x{wire[0]:02X},{_direction(wire)},"
        + " ".join(map(in_hex, wire[1:]))
        for n, (wire, start, _, _, _) in enumerate(PLACED)
    )
    return text("Time[s],Packet ID,Address,Read/Write,Data", *rows)


def picoscope():
    rows = (
        f"1,{n},{start / RATE:.6f},{end / RATE:.6f},7,{wire[0] >> 1:02X},{wire[0]:02X},"
        f"{_direction(wire)},0,{wire[1:].hex(' ').upper()},"
        + " ".join(str(int(not ack)) for ack in acks(wire)[1:])
        for n, (wire, start, _, end, _) in enumerate(PLACED, 1)
    )
    return text(
        "Buffer Number,Packet,Start Time,End Time,Address Bits,Address,Address + R/W,R/W,"
        "Address ACK,Data,Data ACK",
        *rows,
    )


def tektronix():
    rows = (
        f"{n},{start / RATE},{wire[0]:02X}h:{_direction(wire)[0]},"
        f"{' '.join(f'{value:02X}h' for value in wire[1:])},"
        for n, (wire, start, _, _, _) in enumerate(PLACED)
    )
    return text("Index,Start Time,Address,Data,Error", *rows)


def saleae_list(show=in_hex):
    rows = ["Time [s], Analyzer Name, Decoded Protocol Result"]
    for wire, _, byte_starts, _, _ in PLACED:
        for n, (value, ack, at) in enumerate(zip(wire, acks(wire), byte_starts, strict=True)):
            shown = show(value) if n else f"Setup {_direction(wire)} to [{show(value)}]"
            rows.append(f"{at / RATE:.15f},I2C,{shown} + {'ACK' if ack else 'NAK'}")
    return text(*rows)


def dsview():
    rows = []
    for wire, start, byte_starts, end, stops in PLACED:
        rows.append((start, "Start"))
        for n, (value, ack, at) in enumerate(zip(wire, acks(wire), byte_starts, strict=True)):
            kind, shown = ("Data", value) if n else ("Address", value >> 1)
            rows.append((at, f"{kind} {_direction(wire).lower()}: {shown:02X}"))
            rows += [(at + 7 * BIT, _direction(wire))] * (not n)
            rows.append((at + 8 * BIT, "ACK" if ack else "NACK"))
        rows += [(end, "Stop")] * stops
    numbered = (f"{n},{time * 1000}.00,{what}" for n, (time, what) in enumerate(rows, 1))
    return text("Id,Time[ns],1:I2C: Address/Data", *numbered)


TABLES = [kingst, picoscope, tektronix, saleae_list, dsview]
LOGS = [simple_log, json_log, aardvark, *TABLES]
