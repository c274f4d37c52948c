"""Ways in which a capture loses information. They share no code with bustrace's readers."""

import json
from bisect import bisect_right

import bustrace
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.settings.config import load_settings
from bustrace.writers.json import line as json_line
from bustrace.writers.listing import listing, one_for_each_start
from bustrace.writers.text.messages import message_lines
from bustrace.writers.text.style import PLAIN
from tests.support import scratch_file, synthesised


class Recording:
    """A scenario's levels, as rows of nanoseconds and a character per channel."""

    def __init__(self, scenario):
        path = synthesised(scenario, ".csv")
        header, *lines = path.read_text().splitlines()
        self.names = header.split(",")[1:]
        cells = [line.split(",") for line in lines]
        self.rows = [(round(float(time) * 1e9), "".join(levels)) for time, *levels in cells]
        self.messages = list(bustrace.analyse(path, config=False, scl="SCL", sda="SDA").messages())

    def _at(self, time):
        return self.rows[max(bisect_right(self.rows, (time, "~")) - 1, 0)][1]

    def vcd(self, rows=None, rate=10**9):
        text = [f"$comment Acquisition with 2/2 channels at {rate} Hz $end $timescale 1 ns $end"]
        text += [f"$var wire 1 s{n} {name} $end" for n, name in enumerate(self.names)]
        text.append("$enddefinitions $end")
        for time, levels in rows or self.rows:
            text.append(f"#{time} " + " ".join(f"{it}s{n}" for n, it in enumerate(levels)))
        return scratch_file(".vcd", "\n".join([*text, ""]))

    def sampled(self, period, phase=0):
        """Each change shows at the next sample, so a pulse between two samples is lost."""
        rows = {-((phase - time) // period) * period if time else 0: it for time, it in self.rows}
        return self.vcd(list(rows.items()), 10**9 // period)

    def cropped(self, start=0, end=None):
        end = self.rows[-1][0] if end is None else end
        inside = [row for row in self.rows if start < row[0] < end]
        return self.vcd([(start, self._at(start)), *inside, (end, self._at(end))])

    def blotted(self, line, start, end):
        """With x on one line for a while."""
        rows = sorted({**dict(self.rows), start: self._at(start), end: self._at(end)}.items())
        return self.vcd(
            [(t, it[:line] + "x" + it[line + 1 :] if start <= t < end else it) for t, it in rows]
        )

    def decoded(self):
        """Each message's start, end, bytes with their times and ACKs, and whether STOP ends it."""
        for m in self.messages:
            if m.address is not None:
                wire = [m.address << 1 | m.read, *bytes.fromhex(m.data)]
                step = (m.end - m.time) / (9 * len(wire) + 1.5)
                times = [(m.time + step * (9 * n + 1), 8 * step) for n in range(len(wire))]
                acks = [m.address_ack, *m.acks]
                yield m.time, m.end, list(zip(wire, acks, times, strict=True)), m.stop


def _file(lines):
    return scratch_file(".txt", "".join(f"{line}\n" for line in lines))


def sigrok_text(recording, acks=True, times=True, stops=True):
    lines = []

    def add(start, end, text):
        lines.append(f"{round(start * 1e9)}-{round(end * 1e9)} " * times + f"i2c-1: {text}")

    for start, end, items, stop in recording.decoded():
        if stops:
            add(start, start, "Start")
        direction = "read" if items[0][0] & 1 else "write"
        for n, (byte, ack, (at, length)) in enumerate(items):
            add(at, at + length, f"{'Data' if n else 'Address'} {direction}: {byte >> (not n):02X}")
            if acks and ack is not None:
                add(at + length, at + length * 9 / 8, "ACK" if ack else "NACK")
        if stop and stops:
            add(end, end, "Stop")
    return _file(lines), {"address_bits": 7, "samplerate": "1GHz" if times else None}


def saleae_table(recording, acks=True):
    rows = ["name,type,start_time,duration,ack,address,read,data"]
    for start, end, items, stop in recording.decoded():
        rows.append(f"I2C,start,{start:.9f},0,,,,")
        for n, (byte, ack, (at, length)) in enumerate(items):
            cells = f"{at:.9f},{length:.9f},{ack if acks and ack is not None else ''}"
            kind = (
                f"data,{cells},,,{byte:#04x}"
                if n
                else f"address,{cells},{byte >> 1:#04x},{byte & 1},"
            )
            rows.append(f"I2C,{kind}")
        rows += [f"I2C,stop,{end:.9f},0,,,,"] * stop
    return _file(rows), {}


def saleae_export(recording, acks=True, packets=True):
    rows = ["Time [s],Packet ID,Address,Data,Read/Write" + ",ACK/NAK" * acks]
    for number, (_, _, items, _) in enumerate(recording.decoded()):
        (first, answered, (start, _)), *data = items
        direction = "Read" if first & 1 else "Write"
        if not answered:
            rows.append(f"{start:.9f},,{first >> 1:#04x},,{direction}" + ",NAK" * acks)
        for byte, ack, (at, _) in data:
            cells = f"{at:.9f},{number * packets},{first >> 1:#04x},{byte:#04x},{direction}"
            rows.append(cells + (",ACK" if ack else ",NAK") * acks)
    return _file(rows), {"address_bits": 7}


def total_phase(recording):
    rows = ["# Level,Index,m:s.ms.us,Dur,Len,Err,S/P,Addr,Record,Data"]
    for start, end, ((first, answered, _), *data), stop in recording.decoded():
        micro = int(start * 1e6)
        rows.append(
            f"0,0,0:{micro // 10**6:02}.{micro // 1000 % 1000:03}.{micro % 1000:03},"
            f"{(end - start) * 1e6:.3f} us,{len(data)} B,,{'SP' if stop else 'S'},"
            f"{first >> 1:02X}{'*' * (not answered)},{'Read' if first & 1 else 'Write'}"
            + " Transaction,"
            + " ".join(f"{byte:02X}{'*' * (not ack)}" for byte, ack, _ in data)
        )
    return _file(rows), {}


def ftrace(recording, results=True):
    """The host's own view, so without the Hs master code and the BUF12840's download."""
    lines, transfer = [], []
    for start, end, items, stop in recording.decoded():
        if items[0][0] >> 3 != 1 and items[0][0] >> 2 != 0b101000:
            transfer.append((start, items))
        if not (stop and transfer):
            continue
        result, events = len(transfer), []
        for n, (_, ((first, answered, _), *data)) in enumerate(transfer):
            head = f"#{n} a={first >> 1:03x} f={first & 1:04x} l={len(data)}"
            whole = f"{head} [{bytes(it[0] for it in data).hex('-')}]"
            events.append(
                (transfer[0][0], f"read: i2c-1 {head}" if first & 1 else f"write: i2c-1 {whole}")
            )
            events += [(end, f"reply: i2c-1 {whole}")] * (first & 1)
            if not answered or (not first & 1 and not all(it[1] for it in data)):
                result = min(result, -121 if answered else -6)
        events += [(end, f"result: i2c-1 n={len(transfer)} ret={result}")] * results
        events.sort(key=lambda event: event[0])
        lines += [f"t-1 [000] {time:.6f}: i2c_{text}" for time, text in events]
        transfer = []
    return _file(lines), {}


def _messages(recording):
    """Each message's start, end, address byte, data, ACKs, and whether STOP ends it."""
    for start, end, items, stop in recording.decoded():
        first, *data = (byte for byte, _, _ in items)
        yield start, end, first, data, [ack for _, ack, _ in items], stop


def simple_log(recording, acks=True, times=True, stops=True):
    lines, marks = [], {True: "+" * acks, False: "-" * acks, None: ""}
    for start, _, first, data, (answered, *taken), stop in _messages(recording):
        words = [f"{int(start * 1e6)} us"] * times
        words.append(f"0x{first >> 1:02X} {'WR'[first & 1]}{marks[answered]}")
        words += [f"{byte:02X}{marks[ack]}" for byte, ack in zip(data, taken, strict=True)]
        lines.append(" ".join(words + ["P"] * (stop and stops)))
    return _file(lines), {}


def json_log(recording):
    lines = (
        {"time": start, "end": end, "address": first >> 1, "read": bool(first & 1), "stop": stop}
        | {"address_ack": acks[0], "data": bytes(data).hex(), "acks": acks[1:]}
        for start, end, first, data, acks, stop in _messages(recording)
    )
    return _file(map(json.dumps, lines)), {}


def aardvark(recording):
    lines = []
    for _, _, first, data, (answered, *taken), stop in _messages(recording):
        words = [f"[S] <{first >> 1:02x}:{'wr'[first & 1]}>{'*' * (not answered)}"]
        words += [f"{byte:02x}{'*' * (not ack)}" for byte, ack in zip(data, taken, strict=True)]
        lines.append(" ".join(["(2026-01-05 09:00:01)", *words] + ["[P]"] * stop))
    return _file(lines), {}


def kingst(recording):
    rows = ["Time[s],Packet ID,Address,Read/Write,Data"]
    for n, (start, _, first, data, _, _) in enumerate(_messages(recording)):
        shown = " ".join(f"0x{byte:02X}" for byte in data)
        rows.append(f"{start:.7f},{n},0x{first:02X},{'Read' if first & 1 else 'Write'},{shown}")
    return _file(rows), {"address_bits": 8}


def picoscope(recording):
    rows = ["Start Time,End Time,Address,R/W,Address ACK,Data,Data ACK"]
    for start, end, first, data, (answered, *taken), _ in _messages(recording):
        rows.append(
            f"{start:.7f},{end:.7f},{first >> 1:02X},{'Read' if first & 1 else 'Write'},"
            f"{int(not answered)},{bytes(data).hex(' ')},{' '.join(str(int(not a)) for a in taken)}"
        )
    return _file(rows), {}


def tektronix(recording):
    rows = ["Index,Start Time,Address,Data,Error"]
    for n, (start, _, first, data, acks, _) in enumerate(_messages(recording)):
        answers = acks[:1] if first & 1 else acks
        errors = [f"Nak: ({at}) Unexpected Nak" for at, ack in enumerate(answers, 1) if not ack]
        shown = " ".join(f"{byte:02X}h" for byte in data)
        rows.append(f"{n},{start},{first:02X}h:{'WR'[first & 1]},{shown},{'; '.join(errors)}")
    return _file(rows), {"address_bits": 8}


def saleae_list(recording):
    rows = ["Time [s], Analyzer Name, Decoded Protocol Result"]
    for _, _, items, _ in recording.decoded():
        for n, (byte, ack, (at, _)) in enumerate(items):
            shown = f"{byte:#04x}"
            text = shown if n else f"Setup {'Read' if byte & 1 else 'Write'} to [{shown}]"
            rows.append(f"{at:.9f},I2C,{text} + {'ACK' if ack else 'NAK'}")
    return _file(rows), {"address_bits": 8}


def dsview(recording):
    lines = sigrok_text(recording)[0].read_text().splitlines()
    rows = (f"{n},{it.split('-')[0]}.00,{it.split(': ', 1)[1]}" for n, it in enumerate(lines))
    return _file(["Id,Time[ns],1:I2C: Address/Data", *rows]), {"address_bits": 7}


def listed(path, as_json=False, **options):
    """What `bustrace i2c` prints for a file, without the time that a process takes to start."""
    session = Session(str(path), load_settings(str(path), options, False))
    messages = listing(session)
    has_time_base = session.timebase.tick is not None
    if as_json:
        return _file(map(json_line, one_for_each_start(messages)))
    return _file(message_lines(messages, has_time_base, PLAIN))


EXPORTS = {
    "sigrok": sigrok_text,
    "sigrok without ACKs": lambda it: sigrok_text(it, acks=False),
    "sigrok without times": lambda it: sigrok_text(it, times=False),
    "sigrok with bytes alone": lambda it: sigrok_text(it, False, False, False),
    "Saleae table": saleae_table,
    "Saleae table without ACKs": lambda it: saleae_table(it, acks=False),
    "Saleae export": saleae_export,
    "Saleae export without ACKs": lambda it: saleae_export(it, acks=False),
    "Saleae export without packets": lambda it: saleae_export(it, packets=False),
    "Total Phase": total_phase,
    "ftrace": ftrace,
    "ftrace without results": lambda it: ftrace(it, results=False),
    "simple log": simple_log,
    "simple log without times": lambda it: simple_log(it, times=False),
    "simple log with bytes alone": lambda it: simple_log(it, False, False, False),
    "JSON log": json_log,
    "Aardvark": aardvark,
    "Kingst": kingst,
    "PicoScope": picoscope,
    "Tektronix": tektronix,
    "Saleae list": saleae_list,
    "DSView": dsview,
}
