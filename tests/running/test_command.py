"""`bustrace run`: its statuses, its reports, its examples, and what is left after it."""

import json
import os
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import bustrace
from tests.running.support import (
    command_line,
    is_alive,
    python,
    shell,
    start,
    succeeding,
)
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("preloading")
BOARD = ["--part", "BUF08821"]
#: Starts a grandchild that leaves the session, ignores signals and loses its parent.
DAEMON = """
if not os.fork():
    os.setsid()
    for number in (signal.SIGINT, signal.SIGTERM): signal.signal(number, signal.SIG_IGN)
    if not os.fork():
        with open("daemon", "w") as file: file.write(str(os.getpid()))
        signal.pause()
    os._exit(0)
os.wait()
time.sleep(0.001)
send(0x00, 0x83, 0xFF)
print("ready", flush=True)
"""


def verdict(result):
    return result.stdout.splitlines()[-1]


def saved_code(folder):
    return (
        bustrace.analyse(folder / "run.vcd", part="BUF08821")
        .state()
        .devices[0]
        .outputs["OUT1"]
        .code
    )


def test_the_factory_example_and_its_twin():
    folder = ROOT / "examples/factory"
    good = command_line("--", sys.executable, "-B", "program_otp.py", cwd=folder)
    assert (good.returncode, "9 of 18 OTP words, not in the table" in good.stdout) == (0, True)
    buggy = command_line("--", sys.executable, "-B", "program_otp_buggy.py", cwd=folder)
    assert (buggy.returncode, "error[otp-busy]" in buggy.stdout) == (1, True)


def test_a_script_keeps_its_arguments_siblings_and_input(tmp_path):
    (tmp_path / "sibling.py").write_text(python("")[-1])
    script = "from sibling import *\nsend(0, 0x80, 0)\nprint(sys.argv[1:], input(), end='')"
    (tmp_path / "script.py").write_text(script)
    process = start(*BOARD, "--", sys.executable, tmp_path / "script.py", "--vs", "a b", stdin=-1)
    lines = process.communicate("typed\n")[0].splitlines()
    assert (process.returncode, lines[0], lines[-1][:6]) == (0, "['--vs', 'a b'] typed", "PASSED")


def test_no_traffic_fails():
    result = command_line(*BOARD, "--", "true")
    assert (result.returncode, "error[no-traffic]" in result.stdout) == (1, True)


def test_the_settings_apply(tmp_path):
    (tmp_path / "otp.csv").write_text("channel,code\nOUT1,100\n")
    (tmp_path / "bustrace.toml").write_text('part = ["BUF08821@0x75"]\nbus = "i2c-777"')
    code = (
        "os.write(chip(0x75), b'\\0'); print(os.read(chip(0x75), 2)[1], time.monotonic() > 1.004)"
    )
    code += "; assert not os.path.exists('/dev/i2c-778')"
    options = ["--otp", "otp.csv", "--expect", "otp.csv", "--speed", "10kHz", "--vs", "18"]
    result = command_line(*options, "--", *python(code), cwd=tmp_path)
    assert (result.returncode, result.stdout.split()[:2]) == (0, ["100", "True"])
    result = command_line(*options, "--limit", "OUT1=5V..6V", "--", *python(code), cwd=tmp_path)
    assert (result.returncode, "error[output-limit]" in result.stdout) == (1, True)


@pytest.mark.parametrize(
    ("policy", "status"),
    [
        ([], 1),
        (["--severity", "otp-busy=note"], 0),
        (["--from", "5ms"], 0),
        (["--to", "50us"], 0),
        (["--from", "5ms", "--require", "supply-range"], 1),
    ],
    ids=str,
)
def test_the_team_s_policy_applies(policy, status):
    code = "send(0, 0x43, 0xD4); send(1, 0x43, 0xD4); time.sleep(0.01); send(2, 0x83, 0xFF)"
    assert command_line(*BOARD, *policy, "--", *python(code)).returncode == status


def test_a_program_that_fails_fails_in_every_format(tmp_path):
    options = ["--format", "json", "--report", "out.xml"]
    program = python("send(0, 0x80, 0); print('not JSON'); sys.exit(3)")
    result = command_line(*BOARD, *options, "--", *program, cwd=tmp_path)
    document = json.loads(result.stdout)
    assert (result.returncode, document["passed"], "not JSON" in result.stderr) == (1, False, True)
    assert document["files"][0]["program_failure"] == "the program exited with 3"
    assert ElementTree.parse(tmp_path / "out.xml").getroot().get("failures") == "1"


@pytest.mark.parametrize(
    ("last_line", "status", "words"),
    [
        ("", 0, "PASSED"),
        ("os.kill(os.getpid(), signal.SIGKILL)", 1, "ended by signal 9"),
        ("signal.pause()", 1, "stopped after the timeout of 4 s"),
        (
            "open(os.environ['BUSTRACE_REQUESTS'], 'w').write('hello\\n'); signal.pause()",
            2,
            "INCOMPLETE",
        ),
    ],
    ids=["exit", "crash", "timeout", "bad line"],
)
def test_every_ending_gives_the_report_and_leaves_nothing(last_line, status, words, tmp_path):
    options = ["--save", "run.vcd", "--timeout", "4s" if "timeout" in words else "100s"]
    result = command_line(*BOARD, *options, "--", *python(DAEMON + last_line), cwd=tmp_path)
    assert (result.returncode, words in verdict(result)) == (status, True)
    assert (saved_code(tmp_path), is_alive(tmp_path / "daemon")) == (1023, False)
    assert verdict(result).startswith("PASSED") == (status == 0)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_in_the_middle_of_traffic(number, tmp_path):
    program = python(DAEMON + "while True: send(0x00, 0x83, 0xFF)")
    # The tests may run in the background, where Ctrl-C is ignored.
    as_a_job = {"process_group": 0, "preexec_fn": lambda: signal.signal(number, signal.SIG_DFL)}
    process = start(*BOARD, "--save", "run.vcd", "--", *program, cwd=tmp_path, **as_a_job)
    assert process.stdout.readline() == "ready\n"
    os.killpg(process.pid, number)
    last = process.communicate(timeout=60)[0].splitlines()[-1]
    assert (process.returncode, last.endswith(f"stopped by {number.name}")) == (128 + number, True)
    assert last.startswith("FAILED virtual run: BUF08821@0x74, no findings")
    assert (saved_code(tmp_path), is_alive(tmp_path / "daemon")) == (1023, False)


def test_the_program_dies_with_a_bustrace_that_is_killed(tmp_path):
    program = shell("echo ready; while :; do :; done")
    process = start(*BOARD, "--", *program, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert process.stdout.readline() == "ready\n"
    process.kill()
    # The pipe ends only when the program has gone too.
    assert process.communicate(timeout=30)[0] == ""


def test_processes_that_are_left_get_a_note_and_strangers_are_spared():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as stranger:
        assert "left processes running" in succeeding(shell("sleep infinity &")).notes
        assert stranger.poll() is None


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ([], "name the part"),
        ([*BOARD, "--save", "run.txt"], "must end in"),
        ([*BOARD, "--save", "no/run.vcd"], "cannot be written"),
        ([*BOARD, "--save", "table.csv", "--expect", "table.csv"], "also an input"),
        ([*BOARD, "--expect", "missing.csv"], "missing.csv: cannot be read"),
        ([*BOARD, "--limit", "FOO=1..2"], "no channel 'FOO'"),
        ([*BOARD, "--curve", "OUT1,OUT2"], "always run one way"),
        ([*BOARD, "--timeout", "0"], "above 0"),
        ([*BOARD, "--", "./missing"], "./missing: cannot be run"),
    ],
)
def test_what_cannot_run_gets_one_line(arguments, reason, tmp_path):
    (tmp_path / "table.csv").write_text("channel,code\nOUT1,1\n")
    result = command_line(*arguments, "touch", "started", cwd=tmp_path)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, reason in line, os.listdir(tmp_path)) == (2, True, ["table.csv"])


def test_a_table_from_a_pipe_is_read_once():
    reading, writing = os.pipe()
    with open(writing, "w") as pipe:
        pipe.write("channel,code\nOUT1,1023\n")
    options = ["--expect", f"/dev/fd/{reading}", "--", *python("send(0, 0x83, 0xFF)")]
    with open(reading):
        assert command_line(*BOARD, *options).returncode == 0


def test_the_files_are_written_although_the_output_is_closed(tmp_path):
    options = ["--save", "run.vcd", "--report", "out.json"]
    process = start(*BOARD, *options, "--", *python("send(0, 0x83, 0xFF)"), cwd=tmp_path)
    process.stdout.close()
    process.communicate(timeout=120)
    assert (process.returncode, saved_code(tmp_path)) == (141, 1023)
    assert json.loads((tmp_path / "out.json").read_text())["passed"] is True


@pytest.mark.parametrize(
    ("code", "store", "status"),
    [
        ("send(0, 0x83, 0xD4); send(0x80)", "output", 1),
        ("send(0, 0x43, 0xD4)", "otp", 0),
    ],
)
def test_the_chips_finish_after_the_program(code, store, status, tmp_path):
    (tmp_path / "one.csv").write_text("channel,code\nOUT1,980\n")
    options = ["--expect", tmp_path / "one.csv", "--expect-in", store]
    assert command_line(*BOARD, *options, "--", *python(code)).returncode == status


def test_a_table_that_has_gone_meanwhile_does_not_lose_the_run(tmp_path):
    (tmp_path / "missing.csv").write_text("channel,code\nOUT1,1023\n")
    options = ["--expect", "missing.csv", "--save", "run.vcd", "--report", "out.json"]
    program = python("send(0, 0x83, 0xFF); os.remove('missing.csv')")
    result = command_line(*BOARD, *options, "--", *program, cwd=tmp_path)
    assert (result.returncode, "missing.csv" in result.stderr) == (2, True)
    assert saved_code(tmp_path) == 1023
    assert json.loads((tmp_path / "out.json").read_text())["passed"] is False


def test_other_chips_and_an_eeprom_image_answer(preloading, tmp_path):
    (image := tmp_path / "image.bin").write_bytes(b"\x03\x21" * 24)
    code = """
        os.write(chip(0x48), b"\\x05\\x77"), os.write(chip(0x48), b"\\x05"), send(0x00)
        assert (os.read(chip(0x48), 1), os.read(chip(0x49), 1)) == (b"\\x77", b"\\x00")
        assert os.read(chip(), 2) == b"\\x03\\x21"
    """
    board = ["--part", "BUF12840", "--eeprom", image, "--other", "0x48", "--other", "0x49"]
    done = command_line(*board, "--", *python(code))
    assert done.returncode == 0, done.stderr
