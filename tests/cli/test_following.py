"""The real commands, on real pipes and files. Nothing here is timed: the input just stays open."""

import json
import os
import select
import signal
import subprocess
import sys
import zipfile
from contextlib import contextmanager

import pytest

import bustrace
from tests.hosts.test_sigrok_wrappers import FX2, with_stand_in
from tests.support import Wires, cli, on_wire, synthesised

PART = ["--part", "BUF08821"]
LATCHED, PENDING = b"1 ms 0x74 W+ 00+ 80+ 64+ P\n", b"2 ms 0x74 W+ 01+ 00+ C8+ P\n"


class Running:
    def __init__(self, process):
        self.process, self.out, self.err = process, "", ""

    def send(self, data):
        self.process.stdin.write(data)
        return self

    def shows(self, text):
        while text not in self.out + self.err:
            assert self._read(), (self.out, self.err)
        return self

    def _read(self):
        ready = select.select([self.process.stdout, self.process.stderr], [], [], 60)[0]
        assert ready, (self.out, self.err)
        out, err = (
            os.read(it.fileno(), 1 << 16).decode() if it in ready else ""
            for it in (self.process.stdout, self.process.stderr)
        )
        self.out, self.err = self.out + out, self.err + err
        return out or err

    def ends(self):
        status = self.process.wait(60)
        while self._read():
            pass
        assert "Traceback" not in self.err
        return status

    def ctrl_c(self):
        self.process.send_signal(signal.SIGINT)
        return self.ends()


@contextmanager
def running(*arguments, **popen):
    with subprocess.Popen(
        [sys.executable, "-m", "bustrace", *map(str, arguments)],
        bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **popen,
    ) as process:  # fmt: skip
        try:
            yield Running(process)
        finally:
            process.kill()


def test_a_pipe_is_shown_as_it_comes_and_ctrl_c_gives_the_closing_findings(tmp_path):
    with running("decode", "-", "--follow", *PART, env=os.environ | {"TMPDIR": tmp_path}) as it:
        it.shows("waiting for a first message").send(LATCHED).shows("OUT1=100")
        it.send(PENDING).shows("OUT2=200")
        assert "never-latched" not in it.out and not os.listdir(tmp_path)
        assert it.ctrl_c() == 0 and "never-latched" in it.out


def test_json_lines_wait_for_nothing():
    with running("decode", "-", "--follow", "--format=jsonl", *PART) as it:
        it.send(PENDING).shows("OUT2=200").ctrl_c()
    command, closing = map(json.loads, it.out.splitlines())
    assert (command["kind"], closing["kind"]) == ("write", None)
    assert closing["findings"][0]["rule"] == "never-latched"


def test_i2c_shows_a_last_stop_and_ends_at_to():
    vcd = Wires().send("S A0 01 P").vcd().read_bytes().rstrip().rpartition(b"\n")[0] + b"\n"
    with running("i2c", "-", "--follow", "--to", "1ms") as it:
        assert it.send(vcd).shows("0x50 W+  01+ P").send(b"#2000000\n").ends() == 0


def test_a_followed_input_with_no_traffic_is_an_error():
    result = cli("i2c", "-", "--follow", input=Wires().vcd().read_text())
    assert (result.returncode, "holds no I2C traffic" in result.stderr) == (2, True)


def truncate(path, data):
    path.write_bytes(data)


def replace(path, data):
    path.with_name("new").write_bytes(data)
    path.with_name("new").replace(path)


@pytest.mark.parametrize("start_again", [truncate, replace])
@pytest.mark.parametrize("lines", [1, 5])
def test_a_growing_file_that_starts_again(start_again, lines, tmp_path):
    (log := tmp_path / "log").write_bytes(LATCHED)
    with running("decode", log, "--follow", *PART) as it:
        it.shows("OUT1=100")
        with log.open("ab") as file:
            file.write(PENDING)
        it.shows("OUT2=200")
        start_again(log, b"3 ms 0x74 W+ 02+ 81+ 2C+ P\n" * lines)
        assert it.shows("OUT3=300").ctrl_c() == 0
    assert (it.out.count("OUT3=300"), it.out.count("truncated or replaced")) == (lines, 1)


def test_a_long_file_is_followed_in_this_process(tmp_path):
    (log := tmp_path / "log").write_bytes((b"# " + b"x" * 999 + b"\n" + LATCHED) * 300 + PENDING)
    with running("decode", log, "--follow", *PART) as it:
        assert it.shows("OUT2=200").ctrl_c() == 0
    assert it.out.count("OUT1=100") == 300


@pytest.mark.parametrize(
    ("command", "status", "shown"), [("decode", 0, "OUT1=100"), ("check", 2, "INCOMPLETE")]
)
def test_a_slow_pipe_says_so_and_ctrl_c_keeps_what_came(command, status, shown):
    with running(command, "-", *PART) as it:
        it.send(LATCHED).shows("is read to its end")
        assert (it.out, it.ctrl_c()) == ("", status)
    assert shown in it.out and "stopped after 27 bytes" in it.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["decode", "-"], "give --part"),
        (["capture", "-d", "demo", "-o", "a.sr"], "give --part"),
        (["decode", "-", *PART, "--engine", "sigrok"], "does not work with"),
        (["i2c", "missing.txt"], "cannot be read"),
        (["i2c", "."], "is a folder"),
        (["i2c", os.devnull], "is a device"),
    ],
)
def test_it_refuses_before_it_waits(arguments, words, tmp_path):
    with running(*arguments, "--follow", cwd=tmp_path) as it:
        assert (it.ends(), words in it.err, it.err.count("\n")) == (2, True, 1)


def analyser(folder, printed):
    """A sigrok-cli that streams a VCD, and then waits for its key."""
    shown = FX2 + "    continuous: on, off"
    script = f"""case "$*" in *--show*) printf '%s' '{shown}'; exit;; esac
        sed '$d' {printed}; read key; tail -n 1 {printed}"""
    return with_stand_in(folder, script)


RECORDED = "samplerate 12MHz; raw E8 00 80 64; wait 1ms; raw E8 01 00 C8"


@pytest.mark.parametrize("name", ["a.sr", "a.vcd"])
def test_capture_shows_commands_while_it_records_and_saves_them(name, tmp_path):
    environment = analyser(tmp_path, synthesised(RECORDED))
    arguments = "capture", "-d", "fx2lafw", "--follow", "-o", tmp_path / name, *PART
    with running(*arguments, env=environment) as it:
        assert it.shows("OUT2=200").ctrl_c() == 0 and "never-latched" in it.out
    assert sorted(os.listdir(tmp_path)) == [name, "sigrok-cli"]
    assert on_wire(bustrace.analyse(tmp_path / name)) == ["E8+ 00+ 80+ 64+", "E8+ 01+ 00+ C8+"]


@pytest.mark.parametrize(
    ("names", "wanted", "recorded"),
    [
        ("D0 D1 D2 D3 D4", "D3=SCL,D1=SDA", "D0,D2,D3=SCL,D1=SDA"),
        ("D0 D1 D2 D3 D4", "D1=SCL,D0=SDA", "D1=SCL,D0=SDA"),
        ("0 1 2 3 4", "2-3", "0,1,2-3"),
    ],
)
def test_a_streamed_recording_skips_no_channel(names, wanted, recorded, tmp_path):
    script = f"""case "$*" in *--show*) echo 'x - X with 5 channels: {names}'; exit;; esac
        echo "$@" > {tmp_path}/arguments"""
    arguments = "capture", "-d", "x", "--follow", "-o", tmp_path / "a.sr", "--channels", wanted
    result = cli(*arguments, *PART, env=with_stand_in(tmp_path, script))
    assert f"--channels={recorded}" in (tmp_path / "arguments").read_text().split()
    assert (result.returncode, sorted(os.listdir(tmp_path))) == (2, ["arguments", "sigrok-cli"])


def test_a_streamed_recording_has_no_analog_channel(tool, tmp_path):
    tool("sigrok-cli")
    demo = "capture", "-d", "demo", "--follow", "--time=10ms", "-o", tmp_path / "a.sr", *PART
    refused = cli(*demo, "--channels=D0,D1,A2")
    assert (refused.returncode, "A2 is analog" in refused.stderr) == (2, True)
    assert cli(*demo).returncode == 0
    with zipfile.ZipFile(tmp_path / "a.sr") as archive:
        assert b"total probes=8" in archive.read("metadata")


def test_a_trigger_that_never_comes_leaves_the_old_recording(tmp_path):
    (tmp_path / "a.vcd").write_text("old")
    arguments = "capture", "-d", "x", "--follow", "-o", tmp_path / "a.vcd", *PART
    result = cli(*arguments, env=with_stand_in(tmp_path, "echo '#0'"))
    assert (result.returncode, (tmp_path / "a.vcd").read_text()) == (2, "old")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_keeps_the_recording(number, tmp_path):
    arguments = "capture", "-d", "fx2lafw", "--follow", "-o", tmp_path / "a.sr", *PART
    with running(*arguments, env=analyser(tmp_path, synthesised(RECORDED))) as it:
        it.shows("OUT2=200").process.send_signal(number)
        assert it.ends() == 128 + number
    assert on_wire(bustrace.analyse(tmp_path / "a.sr")) == ["E8+ 00+ 80+ 64+", "E8+ 01+ 00+ C8+"]


def test_to_ends_a_recording(tmp_path):
    arguments = "capture", "-d", "fx2lafw", "--follow", "-o", tmp_path / "a.sr", "--to", "0.5ms"
    with running(*arguments, *PART, env=analyser(tmp_path, synthesised(RECORDED))) as it:
        assert it.ends() == 0 and "OUT1=100" in it.out and "OUT2" not in it.out
    assert len(on_wire(bustrace.analyse(tmp_path / "a.sr"))) == 2


def test_a_recording_that_cannot_be_decoded_or_converted_is_kept(tmp_path):
    (tmp_path / "a.sr").write_text("old")
    vcd = Wires().send("S E8 00 80 64 P").vcd()
    arguments = "capture", "-d", "fx2lafw", "--follow", "-o", tmp_path / "a.sr", "--scl", "CLK"
    with running(*arguments, *PART, env=analyser(tmp_path, vcd)) as it:
        assert it.shows("not decoded").ctrl_c() == 2 and "a.sr.vcd" in it.err.splitlines()[-1]
    assert (tmp_path / "a.sr.vcd").read_text() == vcd.read_text()
    assert (tmp_path / "a.sr").read_text() == "old"


def test_the_saved_session_has_the_samples_that_sigrok_cli_itself_saves(tool, tmp_path):
    tool("sigrok-cli")
    demo = "capture", "-d", "demo", "--samplerate=3MHz", "--channels=D0=SCL,D1=SDA", "--time=10ms"
    samples = []
    for name, more in (("own.sr", []), ("followed.sr", ["--follow", *PART])):
        assert cli(*demo, "-o", tmp_path / name, *more).returncode == 0
        with zipfile.ZipFile(tmp_path / name) as archive:
            assert b"samplerate=3 MHz" in archive.read("metadata")
            members = (it for it in archive.namelist() if it.startswith("logic"))
            samples.append([byte & 3 for it in members for byte in archive.read(it)][:20_000])
    assert samples[0] == samples[1] and len(samples[0]) == 20_000
