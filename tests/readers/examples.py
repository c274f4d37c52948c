"""One session of literal bytes, written in every format without the help of bustrace."""

import io
import zipfile

import numpy as np

from bustrace.edges import NO_EDGES, join
from tests.readers import saleae_files

# Each message is its bytes on the wire, and whether a STOP ends it. All bytes are acknowledged
# but the last of a read.
SESSION = [
    (bytes.fromhex("e8 00 02 32 83 ff"), True),
    (bytes.fromhex("e8 03 80 2c"), True),
    (bytes.fromhex("e8 01"), False),
    (bytes.fromhex("e9 03 ff"), True),
    (bytes.fromhex("e8 02 01 20 00 09 80 0a"), True),
]
RATE = 1_000_000
BIT = 10


def acks(wire):
    return [True] * (len(wire) - 1) + [not wire[0] & 1]


TRAFFIC = [(wire, acks(wire)) for wire, _ in SESSION]


def _lay_out():
    levels, placed = [(1, 1)] * 50, []
    for wire, stops in SESSION:
        start, byte_starts = len(levels), []
        levels += [(1, 0)] * 5
        for value, ack in zip(wire, acks(wire), strict=True):
            byte_starts.append(len(levels) + 5)
            for bit in [*map(int, f"{value:08b}"), int(not ack)]:
                levels += [(0, levels[-1][1])] * 2 + [(0, bit)] * 3 + [(1, bit)] * 5
        levels += [(0, levels[-1][1])] * 2 + [(0, int(not stops))] * 3 + [(1, int(not stops))] * 5
        placed.append((wire, start, byte_starts, len(levels), stops))
        levels += [(1, 1)] * (300 if stops else 0)
    return levels, placed


#: (SCL, SDA) each microsecond; and (wire, start, starts of bytes, end, stops) of each message.
SAMPLES, PLACED = _lay_out()
CHANGES = [(t, *now) for t, now in enumerate(SAMPLES) if t == 0 or now != SAMPLES[t - 1]]


def true_edges(line):
    levels = [sample[line] for sample in SAMPLES]
    return [(t, level) for t, level in enumerate(levels) if t == 0 or level != levels[t - 1]]


def edges(capture, *names):
    """(tick, level) of each edge of each named channel."""
    indices = [capture.require(name, "test")[0] for name in names]
    chunks = list(capture.chunks(indices))
    lines = (join(NO_EDGES, *(c.lines[i] for c in chunks)).tidy() for i in range(len(names)))
    return [list(zip(line.times.tolist(), line.levels.tolist(), strict=True)) for line in lines]


def traffic(messages):
    return [(message.wire, list(message.acks)) for message in messages]


def text(*lines):
    return "".join(f"{line}\n" for line in lines).encode()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return file.getvalue()


def members_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def volts(line):
    noise = np.random.default_rng(line).normal(0, 0.05, len(SAMPLES))
    return np.array(SAMPLES)[:, line] * 3.3 + noise


def sr(rate="1 MHz", unitsize=1, probes=(1, 2), member_bytes=250):
    units = (scl << probes[0] - 1 | sda << probes[1] - 1 for scl, sda in SAMPLES)
    data = b"".join(unit.to_bytes(unitsize, "little") for unit in units)
    metadata = text(
        "[device 1]", "capturefile=logic-1", f"samplerate={rate}", f"unitsize={unitsize}",
        f"total probes={8 * unitsize}", f"probe{probes[0]}=SCL", f"probe{probes[1]}=SDA",
    )  # fmt: skip
    starts = range(0, len(data), member_bytes)
    parts = {f"logic-1-{n}": data[at : at + member_bytes] for n, at in enumerate(starts, 1)}
    return zipped({"version": "2", "metadata": metadata, **parts})


def analog_sr():
    metadata = text("[device 1]", "samplerate=1 MHz", "analog1=SCL", "analog2=SDA")
    parts = {f"analog-1-{n + 1}-1": volts(n).astype("<f4").tobytes() for n in (0, 1)}
    return zipped({"version": "2", "metadata": metadata, **parts})


def dsl():
    header = text(
        "[header]", f"total samples = {len(SAMPLES)}", "samplerate = 1 MHz",
        "probe0 = SCL", "probe3 = SDA",
    )  # fmt: skip
    members = {"header": header}
    for line, probe in enumerate((0, 3)):
        data = np.packbits(np.array(SAMPLES)[:, line], bitorder="little").tobytes()
        members |= {f"L-{probe}/0": data[:100], f"L-{probe}/1": data[100:]}
    return zipped(members)


#: Each line as its opening level and the samples at which it flips.
FLIPS = {name: (1, [t for t, _ in true_edges(n)[1:]]) for n, name in enumerate(("SCL", "SDA"))}


def sal(version=3, **options):
    return saleae_files.sal(FLIPS, len(SAMPLES), RATE, version, chunk_samples=700, **options)


def indexed_sal():
    return sal(version=1)


def vcd():
    return text(
        "$timescale 1 us $end", "$scope module tb $end", "$var wire 1 ! SCL $end",
        "$var wire 1 # SDA $end", "$upscope $end", "$enddefinitions $end",
        *(f"#{t}\n{scl}!\nb{sda} #" for t, scl, sda in CHANGES), f"#{len(SAMPLES)}",
    )  # fmt: skip


def logic_csv(header="Time [s],SCL,SDA", row=lambda t, scl, sda: f"{t / RATE:.9f},{scl},{sda}"):
    return text(header, *(row(*change) for change in CHANGES))


def sigrok_csv():
    return text(
        "; CSV generated by libsigrok 0.5.2", "; Channels (2/8): SCL, SDA", "; Samplerate: 1 MHz",
        "logic,logic", *(f"{scl},{sda}" for scl, sda in SAMPLES),
    )  # fmt: skip


def _volt_rows():
    return enumerate(zip(volts(0), volts(1), strict=True))


def rigol_csv():
    return text(
        "X,SCL,SDA,Start,Increment,", "Sequence,Volt,Volt,0.000000e+00,1.000000e-06",
        *(f"{t},{scl:.2e},{sda:.2e}," for t, (scl, sda) in _volt_rows()),
    )  # fmt: skip


def keysight_csv():
    return text(
        "x-axis,SCL,SDA", "second,Volt,Volt",
        *(f"{t / RATE:+.6E},{scl:+.4E},{sda:+.4E}" for t, (scl, sda) in _volt_rows()),
    )  # fmt: skip


def preamble_csv():
    return text(
        "Model,DSO", "Time base,50", "Record length,3000", "Source,CH1,CH2", "",
        "Time(nS),SCL,raw1,SDA,raw2,",
        *(f"{t}000,{a:.3f},{a * 50:.0f},{b:.3f},{b * 50:.0f}," for t, (a, b) in _volt_rows()),
    )  # fmt: skip


def in_hex(value):
    return f"0x{value:02X}"


def in_ascii(value):
    named = {0x20: "' '", 0x2C: "COMMA", 9: r"\t", 10: r"\n"}
    return named.get(value, chr(value) if 32 < value < 127 else f"'{value}'")


def saleae_table(show=in_hex):
    rows = ['name,type,start_time,duration,"ack","address","read","data"']
    for wire, start, byte_starts, end, stops in PLACED:
        rows.append(f'"I2C","start",{start / RATE},2e-08,,,,')
        for index, (value, ack, at) in enumerate(zip(wire, acks(wire), byte_starts, strict=True)):
            cells = f"{at / RATE},8.5e-05,{str(ack).lower()}"
            if index:
                rows.append(f'"I2C","data",{cells},,,{show(value)}')
            else:
                is_read = str(bool(value & 1)).lower()
                rows.append(f'"I2C","address",{cells},{show(value >> 1)},{is_read},')
        rows += [f'"I2C","stop",{end / RATE},2e-08,,,,'] * stops
    return text(*rows)


def saleae_export(show=in_hex, address_bits=7, packets=True):
    rows = ["Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK"]
    for packet, (wire, _, byte_starts, _, _) in enumerate(PLACED):
        address, direction = wire[0] >> 8 - address_bits, "Read" if wire[0] & 1 else "Write"
        rows += [
            f"{at / RATE:.15f},{packet * packets},{show(address)},{show(value)},{direction},"
            + ("ACK" if ack else "NAK")
            for value, ack, at in zip(wire[1:], acks(wire)[1:], byte_starts[1:], strict=True)
        ]
    return text(*rows)


def total_phase():
    rows = [
        "# Total Phase Data Center(tm) v6.73", "#",
        "# Level,Index,m:s.ms.us,Dur,Len,Err,S/P,Addr,Record,Data",
        "0,0,0:00.000.000,,,,,,Capture started,[01/02/24 10:00:00]",
    ]  # fmt: skip
    for index, (wire, start, _, end, stops) in enumerate(PLACED, 1):
        rows.append(
            f"0,{index},0:00.{start // 1000:03}.{start % 1000:03},{end - start}.000 us,"
            f"{len(wire) - 1} B,,{'SP' if stops else 'S'},{wire[0] >> 1:02X},"
            f"{'Read' if wire[0] & 1 else 'Write'} Transaction,"
            f"{wire[1:].hex(' ').upper()}{'*' * (wire[0] & 1)}"
        )
    return text(*rows)


def sigrok_text(prefix="i2c-1: "):
    lines = []
    for wire, start, byte_starts, end, stops in PLACED:
        lines.append(f"{start}-{start} {prefix}Start")
        direction = "read" if wire[0] & 1 else "write"
        for index, (value, ack, at) in enumerate(zip(wire, acks(wire), byte_starts, strict=True)):
            kind, shown = ("Data", value) if index else ("Address", value >> 1)
            lines.append(f"{at}-{at + 8 * BIT} {prefix}{kind} {direction}: {shown:02X}")
            lines.append(f"{at + 8 * BIT}-{at + 9 * BIT} {prefix}{'ACK' if ack else 'NACK'}")
        lines += [f"{end}-{end} {prefix}Stop"] * stops
    return text(*lines)


def ftrace():
    lines, transfer = ["# tracer: nop", "#"], []

    def log(time, event, details):
        lines.append(f"  gamma-12  [000] .... {time / RATE:.6f}: i2c_{event}: i2c-2 {details}")

    for wire, start, _, end, stops in PLACED:
        transfer.append((wire, start))
        if stops:
            replies = []
            for index, (part, _) in enumerate(transfer):
                head = f"#{index} a={part[0] >> 1:03x} f={part[0] & 1:04x} l={len(part) - 1}"
                whole = f"{head} [{part[1:].hex('-')}]"
                log(transfer[0][1], *(("read", head) if part[0] & 1 else ("write", whole)))
                replies += [whole] * (part[0] & 1)
            for reply in replies:
                log(end, "reply", reply)
            log(end, "result", f"n={len(transfer)} ret={len(transfer)}")
            transfer = []
    return text(*lines)


ARCHIVES = [sr, analog_sr, dsl, sal, indexed_sal]
TEXT_WAVEFORMS = [vcd, logic_csv, sigrok_csv, rigol_csv, keysight_csv, preamble_csv]
TRANSCRIPTS = [saleae_table, saleae_export, total_phase, sigrok_text, ftrace]
WAVEFORMS = ARCHIVES + TEXT_WAVEFORMS
TEXTS = TEXT_WAVEFORMS + TRANSCRIPTS
EVERY_FORMAT = ARCHIVES + TEXTS


def holds_the_session(capture):
    if hasattr(capture, "messages"):
        return traffic(capture.messages()) == TRAFFIC
    microseconds = capture.timebase.tick * RATE
    return [
        [(time * microseconds, level) for time, level in line]
        for line in edges(capture, "SCL", "SDA")
    ] == [true_edges(0), true_edges(1)]
