"""The relay, for a host whose Python is 3.4."""

import ast
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import bustrace
from tests.decoders.test_capture_endings import packets, texts
from tests.support import EXAMPLES, Wires, scratch_file, synthesised

STACKS = {"ti_buf": "i2c:scl=SCL:sda=SDA,ti_buf", "ti_buf_pins": "ti_buf_pins:scl=SCL:sda=SDA"}
BOTH = pytest.mark.parametrize("decoder", STACKS)
WRITES = "raw E8 00 83 FF; wait 1ms; raw E8 01 80 01; wait 1ms; raw E8 02 80 02; wait 1ms"


def with_child(installed, folder, command):
    """A copy of the relay that starts another command."""
    shutil.copytree(installed["relay"], folder, dirs_exist_ok=True)
    for settings in folder.glob("*/installed.py"):
        settings.write_text(f"{settings.read_text()}REAL = COMMAND\nCOMMAND = {command}\n")
    return folder


def python(code):
    return repr([sys.executable, "-c", f"import os, sys, time\n{code}"])


def noting_pid(path):
    return f"open({str(path)!r}, 'a').write(f'{{os.getpid()}} ')"


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    return status.exists() and status.read_text().split()[2] != "Z"


@BOTH
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.parent.name)
def test_it_gives_the_same_annotations_and_records(decoder, example, sigrok, installed):
    bustrace.synthesise(example.with_name("scenario.txt"), capture := scratch_file(".sr"))
    analysis = bustrace.analyse(example)
    stack = f"{STACKS[decoder]}:part={analysis.state().devices[0].part}:vs=18"
    if decoder == "ti_buf_pins":
        pins = {"LD", "BKSEL", "EN", "POWER"} & {*bustrace.analyse(capture).info().channels}
        stack += "".join(f":{pin.lower()}={pin}" for pin in pins)
    arguments = f"{stack},above", "-A", f"{decoder},above", "--protocol-decoder-samplenum"
    direct, relayed = (sigrok(capture, *arguments, folder=it) for it in installed.values())
    assert 'above-1: ["STEP"' in relayed and f"{decoder}-1: code: " in relayed
    assert relayed == direct


@BOTH
def test_one_child_with_a_clean_environment_and_none_left(decoder, sigrok, installed, tmp_path):
    variables = tmp_path / "variables"
    code = f"{noting_pid(tmp_path / 'pids')}\nopen({str(variables)!r}, 'w').write(str(os.environ))"
    command = f"{python(code + chr(10) + 'os.execv(sys.argv[1], sys.argv[1:])')} + REAL"
    folder = with_child(installed, tmp_path / "decoders", command)
    printed = sigrok(
        synthesised(WRITES, ".sr"), STACKS[decoder], folder=folder, PYTHONPATH="/host", KEPT="yes"
    )
    assert "OUTC=2" in printed
    assert ("PYTHON" in variables.read_text(), "KEPT" in variables.read_text()) == (False, True)
    (pid,) = (tmp_path / "pids").read_text().split()
    deadline = time.monotonic() + 10
    while is_running(pid) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not is_running(pid)


@BOTH
@pytest.mark.parametrize(
    ("command", "option", "words"),
    [
        ("['/moved/python']", "", "/moved/python cannot be started"),
        (python("sys.exit('No module named bustrace')"), "", "stopped (No module named bustrace)"),
        (python("input(); os.close(0); print('null', flush=True); time.sleep(.3)"), "", "stopped"),
        (python("input(); print('null', flush=True); input(); os.abort()"), "", "status -6"),
        (python("print('hello', flush=True); time.sleep(60)"), "", "cannot be read"),
        ("REAL; ATTRIBUTES['desc'] = 'older'", "", "another version"),
        ("REAL", ":vs=much", "option vs is 'much'"),
    ],
    ids=["missing", "broken", "closes", "crashes", "nonsense", "outdated", "option"],
)
def test_trouble_is_one_annotation(decoder, command, option, words, sigrok, installed, tmp_path):
    folder = with_child(installed, tmp_path, command)
    capture = synthesised(WRITES, ".sr")
    (line,) = sigrok(capture, STACKS[decoder] + option, "-A", decoder, folder=folder).splitlines()
    assert "nothing is decoded from here on" in line
    assert words in line


@BOTH
def test_a_bad_option_reads_the_same_without_it(decoder, sigrok, installed):
    arguments = synthesised(WRITES, ".sr"), f"{STACKS[decoder]}:address=E8", "-A", decoder
    direct, relayed = (sigrok(*arguments, folder=it) for it in installed.values())
    assert (direct, direct.count("option address is 'E8'")) == (relayed, 1)


def test_a_child_that_hangs_is_stopped(stand_in, installed, tmp_path):
    command = python(f"{noting_pid(tmp_path / 'pids')}\ntime.sleep(600)")
    folder = with_child(installed, tmp_path / "decoders", command)
    shown = stand_in(folder, "ti_buf_pins", Wires().send("S E8 P S E8 P"), patience=2)
    (text,) = texts(shown, "error", "warning", "note", "command")
    assert "no answer in 2 s" in text
    assert not is_running((tmp_path / "pids").read_text().strip())


def test_it_runs_under_the_oldest_python(oldest_python, stand_in, installed):
    relay, wires = installed["relay"], Wires().send("S E8 00 83 FF P")
    for shown in (
        stand_in(relay, "ti_buf_pins", wires, python=oldest_python),
        stand_in(relay, "ti_buf", packets=packets(0xE8, 0x00, 0x83, 0xFF), python=oldest_python),
    ):
        assert texts(shown, "word")[-1] == "OUTA=1023 latch"


def test_it_needs_only_python_3_4_and_knows_no_chip(installed):
    sources = sorted((installed["relay"] / "ti_buf_pins").glob("*.py"))
    assert len(sources) == 4
    for source in sources:
        ast.parse(source.read_text(), feature_version=(3, 4))
        assert source.name == "installed.py" or "BUF0" not in source.read_text()
    # `typing` is imported only for the type checker; the test under an old Python runs the rest.
    vermin = [
        sys.executable,
        "-c",
        "import vermin; vermin.main()",
        "-t=3.4-",
        "--violations",
        "-p=1",
    ]
    result = subprocess.run([*vermin, "--exclude", "typing", *sources], capture_output=True)
    assert result.returncode == 0, result.stdout


def test_windows_gets_no_console_window(monkeypatch):
    from bustrace.decoders import relay, ti_buf

    started = {}

    def popen(command, **arguments):
        started.update(arguments)
        raise OSError(2, "not here")

    with monkeypatch.context() as patch, pytest.raises(relay.NoAnswer):
        patch.setattr(subprocess, "Popen", popen)
        patch.setattr(relay.tempfile, "TemporaryFile", lambda: None)
        patch.setattr(os, "name", "nt")
        relay.RelayedDecoding(["python.exe"], ti_buf.ATTRIBUTES, {}, 0, [])
    assert started["creationflags"] == 0x08000000  # CREATE_NO_WINDOW
