"""However an input is cut into pieces, following it gives what the finished file gives."""

import subprocess
from functools import cache
from random import Random

import pytest

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.settings import Settings
from bustrace.readers.files import live
from tests.readers import examples
from tests.readers.files.scripted import Followed, Scripted, cut, file_records, live_session
from tests.support import cli, scratch_file, synthesised

BOARD = {"part": "BUF08821", "vs": "18"}
SCENARIO = (
    "part BUF08821; pin BKSEL low; write OUT1 100 latch; raw A0 01 02; raw 00 06; wait 1ms;"
    "write OUT1 900 800 700 600 500 400 300 200 448 latch; read OUT3 700; pin BKSEL high; wait 1ms;"
    "raw E8 00 83; raw E8-; otp-write OUT2 300; write OUT2 5; pin BKSEL low; write VCOM 400"
)
VCD = synthesised(SCENARIO)


@cache
def listed(*more):
    return cli("i2c", VCD, *more).stdout


def console():
    lines = (f"tick {n}\r\n[{n}] I2CLOG: {it}\r\n" for n, it in enumerate(listed().splitlines()))
    return "U-Boot\r\n\0" + "".join(lines) + "uart:~$ "


INPUTS = {
    "vcd": (VCD.read_text, {}),
    "unnamed": (lambda: VCD.read_text().replace("SCL", "D1").replace("SDA", "D0"), {}),
    "window": (VCD.read_text, {"from": "1.2ms", "to": "2.9ms"}),
    "simple": (listed, {}),
    "log window": (listed, {"from": "1.2ms", "to": "2.9ms"}),
    "bare returns": (lambda: listed().replace("\n", "\r"), {}),
    "utf-16": (lambda: listed().encode("utf-16"), {}),
    "json": (lambda: listed("--format", "jsonl"), {}),
    "console": (console, {"log-tag": "I2CLOG:"}),
    "kernel": (examples.ftrace, {}),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_random_pieces_give_the_same_commands_and_findings(kind):
    make, options = INPUTS[kind]
    data = it.encode() if isinstance(it := make(), str) else it
    wanted = file_records(scratch_file(".txt", data), **BOARD, **options)
    assert len([it for it in wanted if it.kind]) > 1
    # A VCD is long, so only the short one of the next test is cut into single bytes.
    sizes = [30, 400, 5000] if data.startswith(b"$") else [3, 20, 100, 400, 5000]
    for seed, longest in enumerate(sizes):
        found = Followed(cut(data, Random(seed), longest), **BOARD, **options)
        assert essence(found.records) == essence(wanted), seed
        assert "may be false" not in found.notes


def test_a_vcd_can_be_cut_after_any_byte():
    path = synthesised("part BUF08821; write OUT1 100 latch")
    found = Followed(cut(path.read_bytes(), Random(0), 3), **BOARD)
    assert essence(found.records) == essence(file_records(path, **BOARD))


def essence(records):
    return [
        (it.time, it.text, it.effect, it.outputs, [(x.rule, x.severity) for x in it.findings])
        for it in records
    ]


def test_real_captures_give_the_same_messages(corpus, tool, tmp_path):
    # sigrok-cli cannot write a VCD without a sample rate.
    captures = [it for it in (corpus / "sigrok").glob("*.sr") if "no_samplerate" not in it.name]
    captures = sorted(captures, key=lambda it: it.stat().st_size)[:12]
    for seed, capture in enumerate(captures):
        command = [tool("sigrok-cli"), "-i", capture, "-O", "vcd"]
        data = subprocess.run(command, capture_output=True, check=True).stdout
        finished = Session(str(scratch_file(".vcd", data)), Settings())
        followed = live_session(Scripted(cut(data, Random(seed), len(data) // 20)))
        assert list(followed.messages()) == list(finished.messages()), capture


@pytest.mark.parametrize("make", [VCD.read_text, listed])
def test_what_comes_after_the_head_is_read_too(make, monkeypatch):
    monkeypatch.setattr(live, "HEAD_BYTES", 1000 if make is not listed else 100)
    text = make()
    found = Followed(text.splitlines(keepends=True), **BOARD)
    assert essence(found.records) == essence(file_records(scratch_file(".txt", text), **BOARD))


def test_timed_entries_of_a_table_are_checked_when_they_are_due():
    table = scratch_file(".csv", "channel,code,at\nOUT1,100,2ms\nOUT1,100,4ms\nOUT1,1,9ms\n")
    lines = ["1 ms 0x74 W+ 00+ 80+ 64+ P\n", "3 ms 0x74 W+ 00+ 80+ C8+ P\n", "5 ms 0x50 W+ P\n"]
    found = Followed(lines, **BOARD, expect=str(table))
    assert [(given, it.time) for given, it in found.findings] == [(3, 0.004), (float("inf"), 0.009)]
    assert "the capture ends at 5.0000 ms" in found.notes
