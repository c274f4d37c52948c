import os
import signal
import subprocess
import sys
import time
import zipfile

import pytest

import bustrace
from bustrace.hosts import recording, sigrok_cli
from tests.posix_only import skip_on_windows
from tests.support import EXAMPLES, cli, on_wire, scratch_file, synthesised

DEMO = ["capture", "--driver", "demo", "--samplerate", "1MHz", "--channels", "D0=SCL,D1=SDA"]
SLOW_DEMO = ["capture", "--driver", "demo", "--channels", "D0,D1"]


def with_stand_in(folder, script):
    """An environment whose sigrok-cli is a shell script."""
    skip_on_windows("a shell")
    (folder / "sigrok-cli").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "sigrok-cli").chmod(0o755)
    return os.environ | {"PATH": str(folder)}


def interruptible(arguments, **popen):
    return subprocess.Popen(
        [sys.executable, "-m", "bustrace", *arguments],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **popen,
    )


def test_scan_and_record_with_the_demo_driver(tool, tmp_path):
    tool("sigrok-cli")
    assert cli("capture", "--scan", "--driver", "demo").stdout.startswith("demo - ")
    result = cli(*DEMO, "--duration", "20ms", "--trigger", "SDA=f", "-o", tmp_path / "a.sr")
    assert (result.returncode, os.listdir(tmp_path)) == (0, ["a.sr"])
    info = bustrace.analyse(tmp_path / "a.sr", scl="SCL", sda="SDA").info()
    assert (info.channels, info.resolution) == (["SCL", "SDA"], 1e-6)
    assert info.end > 0


@pytest.mark.parametrize("duration", [[], ["--duration", "100s"]])
def test_ctrl_c_keeps_what_was_recorded(duration, tool, tmp_path):
    tool("sigrok-cli")
    with interruptible([*SLOW_DEMO, *duration, "-o", tmp_path / "a.sr"]) as process:
        while process.poll() is None and not any(tmp_path.glob(".*/capture.sr")):
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.stderr.read()
    assert (process.returncode, os.listdir(tmp_path)) == (0, ["a.sr"])
    with zipfile.ZipFile(tmp_path / "a.sr") as archive:
        assert archive.read("logic-1-1")


def listing(*rates, more=""):
    return (
        "    samplerate - supported samplerates:\n"
        + "".join(f"      {it}\n" for it in rates)
        + more
    )


FX2 = listing(
    "20 kHz (current)", "8 MHz", "12 MHz", "24 MHz", more="    captureratio: 0 (current)\n"
)


def analyser(folder, shown=FX2, before="", after=""):
    """A sigrok-cli that records one write, and keeps its arguments."""
    recorded = synthesised("raw E8 00 83 FF", ".sr")
    return with_stand_in(
        folder,
        f"""case "$*" in *--show*) printf '%s' '{shown}'; exit;; esac
        echo "$@" > {folder}/arguments; {before}
        for a; do case $a in --output-file=*) cp {recorded} "${{a#*=}}";; esac; done; {after}""",
    )


def record(folder, environment, *more):
    return cli("capture", "-d", "fx2lafw", "-o", folder / "a.sr", *more, env=environment)


def test_a_recording_is_decoded(tmp_path):
    result = record(tmp_path, analyser(tmp_path), "--duration", "1s", "--part", "BUF12800")
    assert (result.returncode, "OUTA=1023" in result.stdout) == (0, True)


@pytest.mark.parametrize(
    ("shown", "more", "config"),
    [
        (FX2, [], "samplerate=12000000"),
        (FX2.replace("\n", "\r\n"), [], "samplerate=12000000"),
        (FX2, ["--samplerate", "4MHz", "--trigger", "D1=f"], "samplerate=4000000:captureratio=10"),
        (listing("10 MHz", "25 MHz", "1 GHz"), ["--trigger", "D1=f"], "samplerate=25000000"),
        (listing("100 kHz", "1.5 MHz"), [], "samplerate=1500000"),
        ("    samplerate (1 MHz - 100 MHz in steps of 5 MHz)", [], "samplerate=16000000"),
        ("    samplerate (10 Hz - 2 MHz in steps of 1 Hz)", [], "samplerate=2000000"),
    ],
)
def test_the_rate_and_the_time_before_the_trigger_suit_the_device(shown, more, config, tmp_path):
    record(tmp_path, analyser(tmp_path, shown), "--duration", "1s", *more)
    assert f"--config={config}" in (tmp_path / "arguments").read_text().split()


@pytest.mark.parametrize(
    ("says", "more", "words"),
    [
        ("Device only sent 3000000 samples.", ["--time", "1s"], "3000000 samples, 250 ms of 1 s"),
        ("", [], "stopped by itself"),
    ],
)
def test_a_short_recording_is_kept_and_is_an_error(says, more, words, tmp_path):
    environment = analyser(tmp_path, after=f"echo 'sr: USB overrun' >&2; echo '{says}' >&2")
    result = record(tmp_path, environment, *more)
    *notes, error = result.stderr.splitlines()
    assert (result.returncode, words in error, "lower --samplerate" in error) == (2, True, True)
    assert any("USB overrun" in note for note in notes)
    assert on_wire(bustrace.analyse(tmp_path / "a.sr")) == ["E8+ 00+ 83+ FF+"]


@pytest.mark.parametrize(
    ("shown", "waits"), [(FX2 + "    continuous: on, off", "read key"), (FX2, "sleep 1")]
)
def test_ctrl_c_lets_sigrok_cli_write_its_buffer(shown, waits, tmp_path):
    arguments = ["capture", "-d", "fx2lafw", "--duration", "100s", "-o", tmp_path / "a.sr"]
    environment = analyser(tmp_path, shown, before=f"{waits};")
    with interruptible(arguments, env=environment, start_new_session=True) as process:
        while process.poll() is None and not (tmp_path / "arguments").exists():
            time.sleep(0.01)
        time.sleep(0.2)
        os.killpg(process.pid, signal.SIGINT)
        process.communicate()
    assert process.returncode == 0
    assert ("--continuous" in (tmp_path / "arguments").read_text()) == (waits == "read key")
    assert on_wire(bustrace.analyse(tmp_path / "a.sr")) == ["E8+ 00+ 83+ FF+"]


def test_ctrl_c_does_not_reach_sigrok_cli_on_windows(monkeypatch, tmp_path):
    def popen(command, creationflags, **_):
        raise LookupError(creationflags)

    monkeypatch.setattr(sigrok_cli, "program", lambda: "sigrok-cli.exe")
    monkeypatch.setattr(subprocess, "Popen", popen)
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(LookupError, match="512"):  # CREATE_NEW_PROCESS_GROUP
        recording.record(recording.Recording("demo", frozenset()), tmp_path / "a.sr", print)


@pytest.mark.parametrize(
    ("script", "arguments", "words"),
    [
        (None, ["capture", "--scan"], "sigrok-cli is not on the PATH"),
        (None, ["decode", EXAMPLES[0], "--engine", "sigrok"], "sigrok-cli is not on the PATH"),
        ("echo 'demo - Demo device'", ["capture", "-o", "a.sr"], "no logic analyser is found"),
        (
            "echo 'No devices found.' >&2; exit 1",
            ["capture", "-d", "x", "-o", "a.sr"],
            "finds no analyser",
        ),
        ("exec sleep 60", ["capture", "--scan", "--timeout", "0.2"], "did not finish scanning"),
        (
            "exec sleep 60",
            [*DEMO, "--time", "1", "--timeout", "0.2", "-o", "a.sr"],
            "did not finish recording",
        ),
    ],
)
def test_trouble_gets_a_clear_message_and_loses_nothing(script, arguments, words, tmp_path):
    (tmp_path / "a.sr").write_text("old")
    environment = with_stand_in(tmp_path, script) if script else os.environ | {"PATH": ""}
    result = cli(*arguments, env=environment, cwd=tmp_path)
    assert (result.returncode, words in result.stderr.splitlines()[-1]) == (2, True)
    assert (tmp_path / "a.sr").read_text() == "old"


def test_the_sigrok_engine_prints_what_the_native_one_does(tool):
    tool("sigrok-cli")
    native, inside = (cli("decode", EXAMPLES[0], "--engine", it) for it in ("native", "sigrok"))
    assert "outputs moved" in inside.stdout
    assert inside.stdout == native.stdout


def test_the_sigrok_engine_does_not_take_an_otp_table_for_a_blank_otp(tool):
    tool("sigrok-cli")
    table = scratch_file(".csv", "channel,code\nOUT1,100\n")
    capture = synthesised("raw E8 80; wait 1ms; raw E8 00 Sr E9 00 64-")
    options = ["--part", "BUF08821", "--otp", table, "--limit", "OUT1=0..9", "--engine", "sigrok"]
    result = cli("decode", capture, *options)
    assert ("OUT1=100" in result.stdout, "mismatch" in result.stdout) == (True, False)
    assert "not applied inside sigrok-cli: --limit, --otp TABLE" in result.stderr


def test_a_format_that_only_sigrok_reads(tool):
    tool("sigrok-cli")
    with zipfile.ZipFile(synthesised("samplerate 100MHz; raw E8 00 83 FF", ".sr")) as archive:
        samples = archive.read("logic-1-1")
    # ChronoVu LA8: 8 M samples, a clock divider, and the trigger position.
    analysis = bustrace.analyse(scratch_file(".kdt", samples.ljust(8 << 20, b"\3") + bytes(5)))
    assert on_wire(analysis) == ["E8+ 00+ 83+ FF+"]
    assert any("sigrok-cli converted" in note for note in analysis.notes)
