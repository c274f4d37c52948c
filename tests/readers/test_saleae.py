"""Logic 2's .sal: real files against Logic's own exports, and made ones against each check."""

import csv
import json
import random
import struct
import tracemalloc

import numpy as np
import pytest

from bustrace import BustraceError, analyse
from bustrace.readers import open_capture
from bustrace.readers.saleae import member
from tests.readers import examples, saleae_files
from tests.readers.examples import FLIPS, RATE, edges, members_of, true_edges, zipped
from tests.readers.test_end_to_end import expected, listing
from tests.support import Wires

END = len(examples.SAMPLES)
SESSION = ["E8+ 00+ 02+ 32+ 83+ FF+", "E8+ 03+ 80+ 2C+", "E8+ 01+", "E9+ 03+ FF-"]


def notes(capture):
    return " ".join(map(str, capture.notes))


def test_every_real_capture_of_i2c(corpus):
    captures = sorted((corpus / "saleae").glob("m*.sal"))
    assert len(captures) >= 12
    assert [capture.name for capture in captures if listing(capture) != expected(capture)] == []


def as_nanoseconds(nine_decimals):
    return int(nine_decimals.replace(".", ""))


def exported_edges(file, name):
    """(nanoseconds, level) of each edge in Logic's own CSV."""
    found = []
    for row in csv.DictReader(file.read_text().splitlines()):
        if not found or found[-1][1] != int(row[name]):
            found.append((as_nanoseconds(row["Time [s]"]), int(row[name])))
    return found


@pytest.mark.parametrize(
    "name", ["v1-cap1.sal", "v2-trigger.sal", "v3-sent.sal", "v1-cap1.digital_1.bin"]
)
def test_real_files_have_the_edges_of_logics_own_csv(name, corpus):
    capture = open_capture(corpus / "saleae" / f"no-i2c-{name}")
    table = corpus / "saleae" / f"no-i2c-{name.split('.')[0]}.csv"
    rows = table.read_text().splitlines()
    names, end = rows[0].split(",")[1:], as_nanoseconds(rows[-1].split(",")[0])
    nanoseconds = int(capture.timebase.tick * 10**9)
    for channel, line in zip(names, edges(capture, *names), strict=True):
        found = [(time * nanoseconds, level) for time, level in line if time * nanoseconds <= end]
        assert found == exported_edges(table, channel)


def test_a_real_capture_has_the_bytes_and_times_of_logics_i2c_analyzer(corpus):
    table = (corpus / "saleae/m11-bno080-sf.export.csv").read_text().splitlines()
    rows = [row for row in csv.DictReader(table) if row["Data"]]
    messages = list(analyse(corpus / "saleae/m11-bno080-sf.sal", config=False).messages())
    found = [(m, byte) for m in messages for byte in bytes.fromhex(m.data)]
    assert len(rows) > 400
    for (message, byte), row in zip(found, rows, strict=True):
        assert (message.address, byte) == (int(row["Address"], 16), int(row["Data"], 16))
        assert message.time < float(row["Time [s]"]) < message.end


def one_chunk(code, samples):
    """A .sal whose only channel has these runs."""
    chunk = struct.pack("<QQHQ", 0, samples, 1, len(code)) + code
    data = saleae_files.member([chunk], RATE, 3)
    return zipped({"digital-0.bin": data, "meta.json": saleae_files.meta(["A"])})


def test_runs_as_saleae_describes_them(opened):
    capture = opened(one_chunk(bytes.fromhex("05 41 22 5f 9f 7f 3f 40 40 00"), 512_299))
    starts = [0, 6, 169, 512_169, 512_233, 512_298]
    assert edges(capture, "A") == [list(zip(starts, [1, 0] * 3, strict=True))]


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("size", [64, 1 << 16])
def test_runs_of_every_length(version, size, opened, block_size):
    block_size(size)
    rng, first = random.Random(version), 1 << 33
    lengths = [(1 << bits) + more for bits in (6, 13, 20, 27, 34) for more in (0, 1)]
    lengths += [1 + rng.getrandbits(rng.choice([3, 7, 14, 22, 30])) for _ in range(300)]
    *flips, end = (first + np.cumsum(lengths)).tolist()
    data = saleae_files.sal({"A": (0, flips)}, end, RATE, version, 1 << 30, first)
    assert edges(opened(data), "A") == [[(t, n % 2) for n, t in enumerate([first, *flips])]]


@pytest.mark.parametrize("version", [1, 3])
@pytest.mark.parametrize("trim", [(700, None), (None, 1399), (55, 55), (56, 64), (690, 10**9)])
def test_only_what_the_trim_keeps_is_read(trim, version, opened, block_size):
    block_size(256)
    capture = opened(examples.sal(version, trim=trim))
    first, last = trim[0] or 0, min(trim[1] or END, END - 1)
    for line, found in enumerate(edges(capture, "SCL", "SDA")):
        inside = [edge for edge in true_edges(line) if first < edge[0] <= last]
        assert found == [(first, examples.SAMPLES[first][line]), *inside]
    assert list(capture.chunks([0, 1]))[-1].until == last + 1
    assert "trimmed" in notes(capture)


@pytest.mark.parametrize(
    ("zero", "trigger", "first"),
    [("trigger", 0.00009999999, -50e-6), ("trigger", -1, 50e-6), ("startOfCapture", 1e-4, 50e-6)],
)
def test_the_trigger_is_time_zero_where_it_is_in_logic(zero, trigger, first, saved):
    data = examples.sal(digitalTriggerTime=trigger, timeManager={"t0": {"type": zero}})
    assert next(iter(analyse(saved(data), config=False).messages())).time == pytest.approx(first)


def test_a_channel_answers_to_its_name_and_number(opened):
    lines = {"clock": FLIPS["SCL"], "0": FLIPS["SDA"], "": (0, []), "\x1b[2J": (1, [])}
    capture = opened(saleae_files.sal(lines, END, RATE))
    assert [it.name for it in capture.channels] == ["clock", "0", "Channel 2", r"\x1b[2J"]
    assert [capture.named(it) for it in ("Channel 0", "0", "3")] == [[0], [1], [3]]


def test_what_is_not_read_or_not_real_is_said(corpus, opened):
    assert "'VCC' was saved with no" in notes(
        open_capture(corpus / "saleae/m11-as7341-emptych.sal")
    )
    demo = notes(open_capture(corpus / "saleae/no-i2c-v1-cap1.sal"))
    assert "analog channels are not read" in demo
    assert "demo data" in demo
    assert "glitch" in notes(
        opened(examples.sal(legacySettings={"glitchFilter": {"enabled": True}}))
    )
    assert not notes(opened(examples.sal()))


def buses(*traffic, analyzers, delay=0):
    """Channels 0 and 1 are SCL and SDA of the first bus, 2 and 3 of the second."""
    lines, end = {}, 0
    for number, text in enumerate(traffic):
        wires = Wires().wait(number * delay + 300 * number).send(text)
        end = max(end, wires.now)
        for name in ("SCL", "SDA"):
            levels = sorted((t, int(level)) for t, line, level in wires.changes if line == name)
            flips = [
                t for (t, new), (_, old) in zip(levels[1:], levels, strict=False) if new != old
            ]
            lines[f"Channel {len(lines)}"] = (1, flips)
    return saleae_files.sal(lines, end, 10**9, analyzers=analyzers)


OURS, TWIN, EEPROM = "S E8 00 83 FF P " * 2, "S E8 01 81 23 P " * 2, "S A0 12 34 56 P "


@pytest.mark.parametrize(
    ("traffic", "analyzers", "first"),
    [
        ((OURS, TWIN), [(2, 3)], "E8+ 01+ 81+ 23+"),
        ((OURS, TWIN), [(0, 1), (3, 2)], "E8+ 00+ 83+ FF+"),
        ((EEPROM * 3, EEPROM.replace("A0", "A2")), [(2, 3)], "A2+ 12+ 34+ 56+"),
        ((EEPROM * 3, OURS), [(0, 1)], "E8+ 00+ 83+ FF+"),
        ((OURS,), [(1, 0)], "E8+ 00+ 83+ FF+"),
        ((OURS, ""), [(2, 1), (0, 0), (0, 9), (None, "x")], "E8+ 00+ 83+ FF+"),
        (("S A0", ""), [(0, 1)], "A0+"),
    ],
    ids=["picks", "picks of two", "other chips", "wrong bus", "swapped", "dead", "little traffic"],
)
def test_the_saved_analyzer_is_a_hint(traffic, analyzers, first, saved):
    assert listing(saved(buses(*traffic, analyzers=analyzers)))[0] == first


def test_a_hinted_bus_is_found_however_late_it_begins(saved):
    busy = "".join(f"S A0 {n:02X} 5A P " for n in range(200))
    analysis = analyse(saved(buses(busy, OURS, analyzers=[(2, 3)], delay=10**8)), config=False)
    assert analysis.info().scl == "Channel 2"
    assert "Channel 0 and Channel 1 carry another I2C bus" in " ".join(analysis.notes)


def test_the_user_outranks_the_hint_and_two_hints_settle_nothing(saved):
    assert listing(saved(buses(OURS, TWIN, analyzers=[(2, 3)])), scl="0")[0] == "E8+ 00+ 83+ FF+"
    for analyzers in ([], [(0, 1), (2, 3)]):
        with pytest.raises(BustraceError, match="not clear which lines"):
            listing(saved(buses(OURS, TWIN, analyzers=analyzers)))


def patched(offset, patch):
    return lambda data: data[:offset] + patch + data[offset + len(patch) :]


def u64(value):
    return struct.pack("<Q", value)


def plain_member(*chunks):
    """Each chunk is its first sample, end, level and runs."""
    packed = [struct.pack("<QQHQ", *it[:3], len(it[3])) + it[3] for it in chunks]
    return lambda _: saleae_files.member(packed, RATE, 3)


# The first chunk begins at byte 51.
@pytest.mark.parametrize(
    ("version", "change", "cause"),
    [
        (3, patched(0, b"<saleae>"), "unknown header"),
        (3, patched(8, b"\4"), "version 4, and only 1 to 3"),
        (3, patched(8, b"\0"), "version 0"),
        (3, patched(8, b"\2"), "differ in their version"),
        (3, patched(12, b"\x65"), "no digital channel"),
        (3, patched(16, b"\2"), "unknown header"),
        (3, patched(16, b"\0"), "goes on after"),
        (3, patched(17, struct.pack("<d", 2e6)), "differ in their version, rate"),
        (3, patched(17, struct.pack("<d", float("nan"))), "no usable sample rate"),
        (3, patched(25, b"\1"), "differ in their version, rate, start"),
        (3, patched(43, u64(1)), "goes on after"),
        (3, patched(43, u64(1 << 60)), "ends too early"),
        (3, patched(69, u64(member.MAX_CHUNK_BYTES)), "ends too early"),
        (3, patched(69, u64(member.MAX_CHUNK_BYTES + 1)), "chunk of over 64 MB"),
        (3, lambda data: data[:-1], "ends too early"),
        (3, lambda data: data + b"\0", "goes on after"),
        (3, plain_member((0, 6, 1, b"\5")), "differ in length"),
        (3, plain_member((0, 6, 2, b"\5")), "neither 0 nor 1"),
        (3, plain_member((0, 7, 1, b"\5")), "disagree with its sample counts"),
        (3, plain_member((0, 5, 1, b"\5")), "disagree with its sample counts"),
        (3, plain_member((0, 6, 1, b"\x85\5")), "not coded as runs"),
        (3, plain_member((0, 6, 1, b"\5\x40")), "does not end"),
        (3, plain_member((0, 6, 1, b"\x40" + b"\x80" * 7 + b"\5")), "does not end"),
        (3, plain_member((0, 0, 1, b"")), "empty chunk"),
        (3, plain_member((0, 1 << 55, 1, b"\5")), "impossible sample numbers"),
        (3, plain_member((0, 6, 1, b"\5"), (7, 13, 0, b"\5")), "gap between chunks"),
        (3, plain_member((0, 6, 1, b"\5"), (6, 12, 1, b"\5")), "levels that disagree"),
        (3, plain_member((0, 3, 1, b"\x40"), (3, 6, 0, b"\5")), "disagree with its sample counts"),
        (1, patched(67, u64(699)), "disagree with its sample counts"),
        (1, patched(75, u64(RATE + 1)), "several rates"),
        (1, patched(83, u64(2)), "several rates"),
    ],
)
def test_a_failed_check_is_refused_with_the_way_out(version, change, cause, opened):
    members = members_of(examples.sal(version))
    members["digital-1.bin"] = change(members["digital-1.bin"])
    with pytest.raises(BustraceError, match=f"{cause}.*; export it from Logic 2 with File"):
        edges(opened(zipped(members)), "SCL", "SDA")


@pytest.mark.parametrize("version", [1, 3])
def test_a_changed_bit_in_any_byte_is_refused(version, opened):
    flips = list(range(70, 700, 9))
    lines = {"A": (1, flips), "B": (1, flips)}
    members = members_of(saleae_files.sal(lines, 700, RATE, version, 1000 if version == 1 else 400))
    whole = members["digital-0.bin"]
    for index, byte in enumerate(whole):
        members["digital-0.bin"] = patched(index, bytes([byte ^ 1 << index % 8]))(whole)
        with pytest.raises(BustraceError, match="Export Raw Data"):
            edges(opened(zipped(members)), "A", "B")


def with_meta(**changes):
    members = members_of(examples.sal())
    return members | {"meta.json": json.dumps(json.loads(members["meta.json"]) | changes)}


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        (with_meta(version=4), "version '4', and only 5 to 22"),
        (with_meta(version=23), "version '23'"),
        (with_meta(data={}), "differ in their start time"),
        (with_meta(binData=[]), "lists other channels"),
        ({k: v for k, v in with_meta().items() if k != "digital-1.bin"}, "lists other channels"),
        (with_meta() | {"meta.json": "[" * 100_000}, "no JSON"),
        (with_meta() | {"meta.json": " " * (4 << 20) + "{}"}, "over 4 MB"),
        (with_meta() | {"instrument-0.bin": ""}, "Logic MSO"),
        (with_meta() | {f"digital-{n}.bin": "" for n in range(65)}, "over 64 digital"),
        ({"meta.json": '{"version": 22}', "analog-0.bin": ""}, "no digital samples"),
        (members_of(examples.sal(trim=(9, 8))), "leaves no samples"),
        (members_of(examples.sal(trim=(END, None))), "leaves no samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_description_that_does_not_fit_is_refused(members, cause, opened):
    with pytest.raises(BustraceError, match=f"{cause}.*; export .* as CSV"):
        edges(opened(zipped(members)), "SCL", "SDA")


@pytest.mark.parametrize("odd", [None, 7, "text", [], [[]], {"a": [1]}, float("inf"), True])
def test_meta_json_may_have_anything_anywhere(odd, opened):
    def variants(value):
        yield odd
        if isinstance(value, dict):
            yield from (value | {key: it} for key in value for it in variants(value[key]))
        elif isinstance(value, list):
            yield from ([it, *value[1:]] for it in variants(value[0]))

    members = members_of(examples.sal(analyzers=[(0, 1)], timeManager={"t0": {"type": "trigger"}}))
    read = 0
    for document in variants(json.loads(members["meta.json"])):
        try:
            read += len(opened(zipped(members | {"meta.json": json.dumps(document)})).channels) == 2
        except BustraceError as error:
            assert "Export Raw Data" in str(error)
    assert read > 10


def test_a_cut_file_keeps_what_is_before_the_cut_and_cannot_pass(saved):
    data = zipped(members_of(examples.sal()), method=0)
    cut = saved(data[: data.index(b"meta.json") - 60])
    assert listing(cut)[:4] == SESSION
    assert not analyse(cut, config=False, part="BUF08821").check().passed
    with pytest.raises(BustraceError, match="the archive is cut off"):
        listing(saved(data[:400]))
    with pytest.raises(BustraceError, match="cut off before its first samples"):
        listing(saved(data[:60]))


def test_memory_stays_flat_with_a_fast_clock_beside_a_quiet_line(opened):
    size = 3 << 20
    clock = [struct.pack("<QQHQ", n * size, (n + 1) * size, 1, size) + bytes(size) for n in (0, 1)]
    members = members_of(saleae_files.sal({"A": (1, []), "B": (1, [])}, 2 * size, RATE))
    capture = opened(zipped(members | {"digital-0.bin": saleae_files.member(clock, RATE, 3)}))
    tracemalloc.start()
    count = sum(len(chunk.lines[0].times) for chunk in capture.chunks([0, 1]))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert count == 2 * size
    assert peak < 45 << 20
