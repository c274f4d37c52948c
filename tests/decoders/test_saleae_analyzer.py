"""The High Level Analyzer, and with it the portable core, under a bare Python 3.8."""

import csv
import json
import subprocess
from itertools import pairwise
from pathlib import Path

import pytest

import bustrace
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.settings import Settings
from tests.support import EXAMPLES, cli, scratch_file


@pytest.fixture(scope="module")
def logic2(old_python, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saleae")
    assert cli("plugins", "install", "--host", "saleae", "--dir", folder).returncode == 0

    def run(frames, **settings):
        command = [
            old_python,
            "-I",
            "-S",
            Path(__file__).with_name("logic2_stand_in.py"),
            folder / "ti_buf",
        ]
        job = json.dumps({"settings": settings, "frames": frames})
        result = subprocess.run(command, input=job, capture_output=True, text=True)
        assert result.stderr == ""
        results = [json.loads(line) for line in result.stdout.splitlines()]
        assert all(a[1] < a[2] <= b[1] for a, b in pairwise(results))
        return [data for _, _, _, data in results]

    return run


def frames_of(capture):
    session, frames = Session(str(capture), Settings()), []
    seconds = session.timebase.seconds
    for message in session.messages():
        frames.append(["start", seconds(message.start), seconds(message.start + 1), {}])
        for n, (byte, ack, first, last) in enumerate(zip(*message[2:6], strict=True)):
            data = {"data": byte} if n else {"address": byte >> 1, "read": message.read}
            span = seconds(first), seconds(last + (last - first) / 7)
            frames.append([next(iter(data)), *span, data | {"ack": ack}])
        if message.ending.value == "stop":
            frames.append(["stop", seconds(message.end), seconds(message.end + 1), {}])
    return frames


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.parent.name)
def test_the_examples_give_the_analysers_commands_and_findings(example, logic2):
    text = example.with_name("scenario.txt").read_text()
    lines = [line for line in text.splitlines() if not line.strip().startswith("pin ")]
    bustrace.synthesise(scratch_file(".txt", "\n".join(lines)), capture := scratch_file(".vcd"))
    part = bustrace.analyse(example).state().devices[0].part
    results = logic2(frames_of(capture), part=part, vs="18", power_on="yes")
    analysis = bustrace.analyse(
        capture, part=f"{part}@0x74", vs=18, power_on=True, ignore="never-latched"
    )
    commands = [it for it in results if it["kind"] != "done"]
    for result, command in zip(commands, analysis.commands(), strict=True):
        assert result["text"].startswith(": ".join(filter(None, (command.text, command.effect))))
        assert [it.rule in result["findings"] for it in command.findings] == [True] * len(
            command.findings
        )
        assert bool(result["findings"]) == bool(command.findings)


@pytest.mark.parametrize(
    ("name", "address"), [("rangefinder-lcd", "0x3F"), ("olback-arduino", "0x08")]
)
def test_real_tables_give_a_command_per_address_row(name, address, logic2, corpus):
    with (corpus / f"exports/saleae-logic2-table-{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    frames = []
    for row in rows:
        data = {key: row[key] == "true" for key in ("ack", "read") if row[key]}
        data |= {key: int(row[key], 16) for key in ("address", "data") if row[key]}
        start = float(row["start_time"])
        frames.append([row["type"], start, start + float(row["duration"]), data])
    assert len(logic2(frames, address=address)) == sum(row["address"] == address for row in rows)
    assert logic2(frames) == []


@pytest.mark.parametrize(
    ("last", "effect"), [({"ack": True}, "1 output moved"), ({}, "1 output unknown")]
)
def test_an_absent_ack_leaves_the_output_unknown(last, effect, logic2):
    frames = [
        ["start", 0, 1e-8, {}],
        ["address", 1e-5, 3e-5, {"address": 0x74, "read": False, "ack": True}],
        ["data", 4e-5, 6e-5, {"data": 0x00, "ack": True}],
        ["data", 7e-5, 9e-5, {"data": 0x83, "ack": True}],
        ["data", 10e-5, 12e-5, {"data": 0xFF, **last}],
        ["stop", 13e-5, 14e-5, {}],
    ]
    (result,) = logic2(frames, power_on="yes")
    assert result["text"] == f"write OUTA=1023 latch: {effect}"


def as_logic2_orders(text):
    """Frames of `S E8 00 82? P`. A byte marked `?` comes after the conditions that cut it."""
    frames, late, now, is_first = [], [], 0.0, False
    for item in text.split():
        if item == "wait":
            now += 1e-4
        elif item in "SP":
            frames.append(["start" if item == "S" else "stop", now, now + 1e-8, {}])
            now, is_first = now + 1e-6, True
        else:
            frames, late, byte = frames + late, [], int(item[:2], 16)
            if item.endswith("?"):
                late = [["data", now, now + 20e-6, {"data": byte, "error": "missing ack/nak"}]]
            else:
                data = {"address": byte >> 1, "read": False} if is_first else {"data": byte}
                frames.append([next(iter(data)), now, now + 22e-6, data | {"ack": True}])
            now, is_first = now + 23e-6, False
    return frames + late


@pytest.mark.parametrize(
    ("traffic", "expected"),
    [
        ("S E8 00 02 55? S E8 01 82 FF P", ["OUTA=597", "OUTB=767"]),
        ("S E8 00 02 55? P S E8 01 82 FF P", ["OUTA=597", "OUTB=767"]),
        ("S E8 01 82 FF P S E8 00 02 55? P", ["OUTB=767", "OUTA=597"]),
        ("S 90? S E8 01 82 FF P", ["OUTB=767"]),
        ("S 90 00? P S E8 01 82 FF wait P", ["OUTB=767"]),
        ("S E8 01 82 FF 02? P", ["OUTB=767", "unreadable"]),
    ],
)
def test_a_byte_that_comes_after_the_condition_that_cut_it(traffic, expected, logic2):
    for result, words in zip(logic2(as_logic2_orders(traffic)), expected, strict=True):
        assert words in result["text"]
        assert ("aborted-byte" in result["findings"]) == (words == "OUTA=597")


def test_frames_in_the_order_of_logic2s_analyzer(logic2, corpus):
    job = json.loads((corpus / "layouts/saleae-frames-start-on-ninth-clock.json").read_text())
    cut, whole = logic2(job["frames"], **job["settings"])
    assert ("OUT1=597" in cut["text"], "OUT2=767" in whole["text"]) == (True, True)
