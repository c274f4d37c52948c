import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support import ROOT, Wires, cli, scratch_file, synthesised

BOARD = ["--part", "BUF08821"]
GOOD = synthesised("wait 1ms; raw E8 00 83 FF")
BAD = synthesised("repeat 120; raw E8 00 83; end; raw E8 01 00 01")


def has(record, expected):
    return {key: record[key] for key in expected} == expected


def test_i2c_jsonl_keys():
    record = json.loads(cli("i2c", GOOD, "--format", "jsonl").stdout)
    assert has(record, {"time": 0.001, "address": 116, "read": False, "address_ack": True})
    assert has(record, {"data": "0083ff", "acks": [True, True, True], "stop": True})


def test_decode_jsonl_keys():
    record = json.loads(cli("decode", GOOD, *BOARD, "--format", "jsonl").stdout)
    assert has(record, {"time": 0.001, "kind": "write", "address": 116})
    assert has(record["words"][0], {"channel": "OUT1", "bank": 0, "code": 1023, "latch": True})


def test_state_json_keys():
    state = json.loads(
        cli("state", GOOD, *BOARD, "--vs", 16, "--at", "20ms", "--format", "json").stdout
    )
    (device,) = state["devices"]
    assert state["time"] == 0.02
    assert has(device, {"part": "BUF08821", "address": 116, "bank": 0})
    assert has(device["outputs"]["OUT1"], {"code": 1023, "volts": 15.984375})
    assert [bank["OUT1"]["code"] for bank in device["registers"]] == [1023, None]
    assert has(device["otp"][1]["OUT1"], {"code": None, "writes": None})


def test_a_decode_line_says_when_who_what_and_whether_outputs_moved():
    result = cli("decode", GOOD, *BOARD, "--vs", 16, "--power-on", "--otp", "blank")
    words = "1.0000 ms BUF08821@0x74 write bank 0 OUT1=1023 (15.984 V) latch 1 output moved"
    assert result.stdout.splitlines()[0].split() == words.split()
    assert "SCL is board.SCL" in result.stderr
    assert "BKSEL is not known and is taken as low; --pin BKSEL" in result.stderr


def test_state_shows_what_an_output_would_be_with_ld_low():
    capture = synthesised("raw E8 00 01 00")
    assert "256 if LD is low" in cli("state", capture, "--part", "BUF12800").stdout
    assert "moves if LD low" in cli("decode", capture, "--part", "BUF12800").stdout


def test_findings_appear_in_place_and_text_groups_what_json_keeps():
    assert cli("decode", BAD, *BOARD).stdout.count("error[half-word]") == 120
    text = cli("check", BAD, *BOARD)
    assert (text.returncode, text.stdout.count("[half-word]")) == (1, 1)
    assert "120 times" in text.stdout
    report = json.loads(cli("check", BAD, *BOARD, "--format", "json").stdout)
    assert len(report["findings"]) == 121
    assert has(report["findings"][0], {"rule": "half-word", "severity": "error", "file": str(BAD)})
    assert "glitch" in report["not_checked"]


@pytest.mark.parametrize(("more", "status"), [([], 0), (["--fail-on", "warning"], 1)])
def test_ignore_and_fail_on(more, status):
    assert cli("check", BAD, *BOARD, "--ignore", "half-word", *more).returncode == status


def test_one_unreadable_file_does_not_hide_the_others():
    result = cli("check", GOOD, "missing.vcd", BAD, *BOARD, "--format", "junit")
    assert result.returncode == 2
    suites = ElementTree.fromstring(result.stdout)
    assert [(it.get("failures"), it.get("errors")) for it in suites] == [
        ("0", "0"),
        ("0", "1"),
        ("1", "0"),
    ]
    assert suites.find(".//testcase[@name='glitch']/skipped") is not None
    assert "missing.vcd" in result.stderr


def test_large_files_are_checked_in_parallel_and_reported_in_order():
    large = synthesised("repeat 400; raw E8 00 83 FF; end")
    lines = cli("check", large, BAD, large, *BOARD).stdout.splitlines()
    verdicts = [line.split()[0] for line in lines if line[:6] in ("PASSED", "FAILED")]
    assert verdicts == ["PASSED", "FAILED", "PASSED"]


def test_a_truncated_file_is_decoded_but_does_not_pass():
    whole = synthesised("raw E8 00 83 FF; raw E8 01 83 FF").read_bytes()
    cut = scratch_file(".vcd", whole[: whole.index(b"!\n", len(whole) * 4 // 5)])
    decoded = cli("decode", cut, *BOARD)
    assert (decoded.returncode, "OUT1=1023" in decoded.stdout) == (0, True)
    assert "warning:" in decoded.stderr
    checked = cli("check", cut, *BOARD)
    assert (checked.returncode, "INCOMPLETE" in checked.stdout) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["decode", "missing.vcd"], "missing.vcd"),
        (["decode", GOOD], "fits BUF12800, BUF20800, BUF12840, BUF08821"),
        (["decode", GOOD, "--prat", "x"], "--part"),
        (["decode", GOOD, *BOARD, "--pin", "LD=D9"], "no channel 'D9'"),
        (["state", GOOD, *BOARD, "--at", "noon"], "--at: 'noon' is not a time"),
        (["state", synthesised("raw A0")], "nothing addresses 0x74"),
        (["i2c", synthesised("wait 1ms")], "no I2C traffic"),
        (["check", GOOD, "--ignore", "otp-bussy"], "did you mean 'otp-busy'"),
        (["check", GOOD, "--config", "missing.toml"], "missing.toml"),
        (["rules", "halfword"], "did you mean 'half-word'"),
        (["synth", ROOT / "LICENSE", "-o", "x.wav"], "must end in .vcd"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments, words):
    result = cli(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    (line,) = result.stderr.splitlines()
    assert words in line


def test_standard_input():
    assert "OUT1=1023" in cli("decode", "-", *BOARD, input=GOOD.read_text()).stdout


def test_names_from_a_file_cannot_drive_the_terminal(tmp_path):
    capture = Wires().send("S E8 00 P").vcd({"SCL": "\x1b[31mc"}).rename(tmp_path / "\x1b[2J<&.vcd")
    for command in (
        ["info"],
        ["check", *BOARD],
        ["check", *BOARD, "--format", "junit"],
        ["decode"],
    ):
        result = cli(*command, capture)
        assert "\\x1b[" in result.stdout + result.stderr
        assert "\x1b" not in result.stdout + result.stderr


@pytest.mark.parametrize(("no_color", "coloured"), [("", True), ("1", False)])
def test_colour_on_a_terminal(no_color, coloured):
    ours, theirs = os.openpty()
    environment = os.environ | {"NO_COLOR": no_color, "TERM": "xterm"}
    command = [sys.executable, "-m", "bustrace", "decode", GOOD, *BOARD]
    subprocess.run(command, stdout=theirs, stderr=subprocess.DEVNULL, env=environment, check=True)
    assert (b"\x1b[" in os.read(ours, 4096)) == coloured
    os.close(ours)
    os.close(theirs)


def test_a_closed_pipe_is_silent():
    command = [sys.executable, "-m", "bustrace", "rules"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], "numpy construct rich textual"),
        (["check", GOOD, *BOARD], "rich textual jinja2"),
    ],
)
def test_commands_load_only_what_they_use(arguments, unwanted):
    result = cli(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & set(unwanted.split())


@pytest.mark.parametrize("command", ["i2c", "state"])
def test_commands_without_findings_still_warn_of_a_doubtful_decode(command):
    coarse = synthesised("samplerate 1.2MHz; raw E8 00 83 FF")
    assert "undersampled" in cli(command, coarse, *BOARD).stderr


def test_a_finding_with_no_command_names_its_chip():
    capture = synthesised("raw E8 00 01 00; raw EA 00 81 00")
    text = cli("decode", capture, "--part", "BUF08821").stdout
    assert "warning[never-latched] BUF08821@0x74: written but" in text


def test_an_unused_channel_that_moves_is_offered_as_the_unknown_pin():
    capture = synthesised("pin D2 high; pin D3 high; raw E8 00 01 00; pin D2 low; wait 1ms", ".sr")
    assert "also move  D2\n" in cli("info", capture).stdout
    assert "give --pin LD=D2" in cli("check", capture, "--part", "BUF12800").stderr
    assert "unused" not in cli("check", capture, "--part", "BUF12800", "--pin", "LD=low").stderr
