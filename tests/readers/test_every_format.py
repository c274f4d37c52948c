"""What must hold for all formats alike."""

import gzip
import os
import random
import re
import subprocess
import sys
import threading
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

import pytest

from bustrace.common.errors import BustraceError
from bustrace.readers import Transcript, UnknownFormat, open_capture
from tests.readers import examples
from tests.readers.examples import EVERY_FORMAT, TEXTS, TRAFFIC, holds_the_session

FUZZ_ROUNDS = int(os.environ.get("BUSTRACE_FUZZ_ROUNDS", 60))
TABLES = [w for w in TEXTS if w not in (examples.vcd, examples.sigrok_text, examples.ftrace)]


@pytest.mark.parametrize("size", [23, 300, 1 << 16])
@pytest.mark.parametrize("write", EVERY_FORMAT)
def test_the_session_is_read_wherever_blocks_are_cut(write, size, opened, block_size):
    block_size(size if write in examples.TRANSCRIPTS or write is examples.vcd else 8 * size + 1)
    capture = opened(write())
    assert holds_the_session(capture)
    assert holds_the_session(capture), "a second time"
    assert capture.damage is None
    assert capture.progress > 0.9


@pytest.mark.parametrize("write", examples.WAVEFORMS)
def test_chunks_are_in_order_and_a_channel_can_be_asked_for_twice(write, opened, block_size):
    block_size(256)
    chunks = list(opened(write()).chunks([1, 0, 1]))
    assert len(chunks) > 1
    for before, after in pairwise(chunks):
        assert all((line.times <= before.until).all() for line in before.lines)
        assert all((line.times >= before.until).all() for line in after.lines)
        assert after.lines[0].times.tolist() == after.lines[2].times.tolist()


@pytest.mark.parametrize("write", examples.WAVEFORMS)
def test_a_stream_that_is_dropped_closes_its_files(write, opened, block_size):
    block_size(2048 if write in TABLES else 64)
    chunks = opened(write()).chunks([0, 1])
    before = set(os.listdir("/dev/fd"))
    next(chunks)
    assert set(os.listdir("/dev/fd")) > before
    del chunks
    assert set(os.listdir("/dev/fd")) <= before


@pytest.mark.parametrize("write", examples.TRANSCRIPTS)
def test_transcripts_are_in_order_and_as_near_the_truth_as_they_claim(write, opened):
    options = {"samplerate": Fraction(examples.RATE)} if write is examples.sigrok_text else {}
    capture = opened(write(), **options)
    messages = list(capture.messages())
    assert all(before.end <= after.start for before, after in pairwise(messages))
    assert not capture.timebase.has_edges
    ticks = 1 / (capture.timebase.tick * examples.RATE)
    for message, (_, start, byte_starts, _, _) in zip(messages, examples.PLACED, strict=True):
        assert abs(message.start - start * ticks) <= capture.timebase.resolution
        eighth_bit = (byte_starts[-1] + 7 * examples.BIT) * ticks
        assert abs(message.last_bits[-1] - eighth_bit) <= capture.timebase.resolution


@pytest.mark.parametrize("write", EVERY_FORMAT)
def test_gzip_also_of_several_members(write, opened):
    data = write()
    assert holds_the_session(opened(gzip.compress(data[:99]) + gzip.compress(data[99:])))


AS_SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: text.replace("\n", "\n\n").encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "title": lambda text: f"Prüfung 7\n\n{text}".encode("cp1252"),
    "lower case": lambda text: text.lower().encode(),
}
AS_SPREADSHEET = {
    "decimal commas": lambda line: line.replace(",", ";").replace(".", ","),
    "tabs": lambda line: line.replace(",", "\t"),
    "quotes": lambda line: ",".join(f'"{cell}"' for cell in line.replace('"', "").split(",")),
    "padding": lambda line: line.replace(",", ", "),
    "added column": lambda line: f"{line},remark",
    "upper case": str.upper,
}


@pytest.mark.parametrize("form", AS_SAVED)
@pytest.mark.parametrize("write", TEXTS)
def test_text_as_editors_save_it(write, form, opened):
    capture = opened(AS_SAVED[form](write().decode()))
    assert holds_the_session(capture)
    assert capture.damage is None


@pytest.mark.parametrize("form", AS_SPREADSHEET)
@pytest.mark.parametrize("write", TABLES)
def test_tables_as_spreadsheets_save_them(write, form, opened):
    lines = map(AS_SPREADSHEET[form], write().decode().splitlines())
    assert holds_the_session(opened(examples.text(*lines)))


def assert_is_a_beginning_of_the_session(capture):
    if isinstance(capture, Transcript):
        found = b"".join(message.wire for message in capture.messages())
        assert len(found) >= len(TRAFFIC[0][0])
        assert b"".join(wire for wire, _ in TRAFFIC).startswith(found)
    else:
        (line,) = examples.edges(capture, "SCL")
        found = [(time * capture.timebase.tick * examples.RATE, level) for time, level in line]
        assert len(found) > 20
        assert found == examples.true_edges(0)[: len(found)]
    assert capture.damage


@pytest.mark.parametrize("write", TEXTS)
def test_a_cut_inside_a_line_keeps_what_is_before_it(write, opened):
    data = write()
    cut = re.compile(rb"\n *\S.").search(data, len(data) * 2 // 3).end()
    assert_is_a_beginning_of_the_session(opened(data[:cut]))
    assert_is_a_beginning_of_the_session(opened(data[:cut] + bytes(2 << 20)))


@pytest.mark.parametrize("write", TEXTS)
def test_a_cut_gzip_keeps_what_is_before_it(write, opened):
    data = gzip.compress(write(), compresslevel=0)
    assert_is_a_beginning_of_the_session(opened(data[: len(data) * 3 // 4]))


@pytest.mark.parametrize("write", examples.TRANSCRIPTS)
def test_no_cut_makes_up_a_byte(write, opened):
    data, whole = write(), b"".join(wire for wire, _ in TRAFFIC)
    for length in range(len(data) - 150, len(data)):
        found = b"".join(message.wire for message in opened(data[:length]).messages())
        assert whole.startswith(found), data[:length][-40:]


def mutated(data, rng):
    data = bytearray(data)
    words = [
        b"\n",
        b",",
        b'"',
        b"-",
        b"$end",
        b"#",
        b"9" * 25,
        b"1e999",
        b"nan",
        b"\0",
        b"\xb2",
        b"",
    ]
    for _ in range(rng.choice([1, 1, 2, 8])):
        data += b" " * (not data)
        at = rng.randrange(min(len(data), rng.choice([200, len(data)])))
        patch = rng.choice([*words, rng.randbytes(1), data[rng.randrange(len(data)) :][:30]])
        data[at : at + rng.choice([0, 1, 1, 5])] = patch
    return bytes(data[: rng.choice([None, None, rng.randrange(len(data) + 1)])])


def read_all(capture):
    if isinstance(capture, Transcript):
        messages = list(capture.messages())
        assert all(a.start <= a.end <= b.start for a, b in pairwise(messages))
    else:
        for _ in capture.chunks(range(min(4, len(capture.channels)))):
            pass


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", EVERY_FORMAT)
def test_only_our_error_comes_out_of_a_mutated_file(write, opened):
    rng, data = random.Random(1), write()[:6000]
    for _ in range(FUZZ_ROUNDS):
        with suppress(BustraceError):
            read_all(opened(mutated(data, rng)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", examples.ARCHIVES)
def test_only_our_error_comes_out_of_a_mutated_member(write, opened):
    rng, members = random.Random(1), examples.members_of(write())
    for _ in range(FUZZ_ROUNDS):
        name = rng.choice([*members, *[name for name in members if name.isalpha()] * 5])
        with suppress(BustraceError):
            read_all(opened(examples.zipped(members | {name: mutated(members[name] * 2, rng)})))


AARDVARK_BATCH = """<?xml version="1.0"?>
<aardvark>
  <configure i2c="1" spi="0" gpio="0" tpower="1" pullups="1"/>
  <i2c_write addr="0x74" count="3" radix="16">00 83 FF</i2c_write>
</aardvark>
"""


@pytest.mark.parametrize("write", [examples.logic_csv, examples.ftrace, examples.vcd])
def test_a_capture_may_quote_the_command_that_caused_it(write, opened):
    assert holds_the_session(opened(b"# i2cset -y 2 0x74 0x00 0x02\n" + write()))


def test_logic_1s_own_file_is_known_by_its_name_too(tmp_path):
    (file := tmp_path / "boot.logicdata").write_bytes(bytes(range(256)))
    with pytest.raises(BustraceError, match="open it in Logic 1"):
        open_capture(file)


@pytest.mark.parametrize(
    ("data", "remedy"),
    [
        (b"", "is empty"),
        (b" \n\n", "is empty"),
        (examples.zipped({"meta.json": "{}", "digital-0.bin": ""}), "Export Raw Data"),
        (examples.zipped({"xl/workbook.xml": ""}), "save it as CSV"),
        pytest.param(
            b"\0" * 7 + b"\x01\x49" + bytes(400),
            "let the simulation finish",
            marks=pytest.mark.posix_only("pywellen"),
        ),
        (b"<SALEAE>\0\0\0\0", "give the folder"),
        (b"\x7f\1\x0a\1\x0aData save2\1\x08\0", "Logic 1 .logicdata.*Export Data"),
        (b"i2ctransfer -y 1 w3@0x74 0x00 0x83 0xff\n" * 50, "script of i2ct.* no capture"),
        (b"#!/bin/sh\nfor r in 0 1; do\n  sudo i2cset -y $BUS 0x74 $r 0xff83 w\ndone\n", "script"),
        (b"# gamma\n/usr/sbin/i2cset 1 0x74 0 0x83 0xff i\r\nsleep 0.1\r\n" * 30, "script"),
        (b'run(["i2cset", "-y", "1", "0x74", "0", "131", "255", "i"])\n' * 30, "script"),
        (AARDVARK_BATCH.encode(), "Aardvark batch script, and no capture"),
        (AARDVARK_BATCH.encode("utf-16"), "Aardvark batch script"),
        (gzip.compress(examples.vcd())[:20] + bytes(range(255, 0, -1)), "gzip data is corrupt"),
        (examples.logic_csv() + b"1" * (3 << 20), "line of over 1 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_gets_a_remedy(data, remedy, opened):
    with pytest.raises(BustraceError, match=remedy):
        read_all(opened(data))


@pytest.mark.parametrize(
    "data", [b"Dear Sir,\nhello\n", bytes(range(256)), examples.zipped({"a": "b"}), b"a,b\n1,2\n"]
)
def test_other_files_are_of_an_unknown_format(data, opened):
    with pytest.raises(UnknownFormat):
        opened(data)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(BustraceError, match=r"^mine: cannot be read"):
        open_capture(tmp_path / "absent", name="mine")
    with pytest.raises(BustraceError, match="is a folder"):
        open_capture(tmp_path)


@pytest.mark.parametrize("write", [examples.sr, examples.sal, examples.vcd])
def test_standard_input_is_read_and_leaves_nothing_behind(write, tmp_path):
    script = (
        "from bustrace.readers import open_capture; from tests.readers import examples\n"
        "capture = open_capture('-'); assert examples.holds_the_session(capture)"
    )
    environment = os.environ | {"TMPDIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script], input=write(), env=environment, check=True)
    assert not list(tmp_path.iterdir())


def test_a_pipe_can_be_read_twice():
    reading, writing = os.pipe()

    def feed():
        with open(writing, "wb") as pipe:
            pipe.write(examples.vcd())

    threading.Thread(target=feed).start()
    capture = open_capture(f"/dev/fd/{reading}")
    os.close(reading)
    assert holds_the_session(capture)
    assert holds_the_session(capture)
