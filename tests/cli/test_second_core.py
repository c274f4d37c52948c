"""A capture that a child process reads gives just what the plain path gives."""

import contextlib
import gzip
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support import ROOT, cli, scratch_file, synthesised

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

BOARD = ["--part", "BUF08821@0x74", "--no-config"]
FRAMES = "pin BKSEL low; repeat 200; raw E8 00 03 84 03 20 82 BC; raw E8 01 81; wait 1ms; end"
#: The child leaves its process id in a file, and then does `in_child`.
SCRIPT = """
import os, pathlib, signal, time, bustrace.cli
from bustrace.analysis.opened_capture import second_core as it
it.pays_for, batches = lambda _: {forks}, it._batches
def spied(reading):
    pathlib.Path({marker!r}).write_text(str(os.getpid()))
    for number, batch in enumerate(batches(reading)):
        {in_child}
        yield batch
it._batches, it._BATCH_SIZE = spied, 50
{in_parent}
"""


def started(*arguments, in_child, **popen):
    marker = scratch_file(".pid")
    script = SCRIPT.format(
        forks=True, marker=str(marker), in_child=in_child, in_parent="bustrace.cli.main()"
    )
    command = [sys.executable, "-c", script, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    env = {**os.environ, "PYTHONUNBUFFERED": "1"}
    return subprocess.Popen(command, env=env, **pipes, **popen), marker


def is_alive(marker):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{int(marker.read_text())}/stat").read_text().split()[2] != "Z"
    return False


def finished(*arguments, forks=True, in_child="", in_parent=""):
    """Its `stdout` holds both streams, in the order in which they were written."""
    marker = scratch_file(".pid")
    script = SCRIPT.format(forks=forks, marker=str(marker), in_child=in_child, in_parent=in_parent)

    def prepare():
        sys.stderr = sys.stdout
        exec(script, {})

    return cli(*arguments, prepare=prepare), marker


def on_both_paths(*arguments):
    results = []
    for forks in (False, True):
        result, marker = finished(*arguments, forks=forks)
        results.append((result.stdout, result.returncode))
        assert bool(marker.read_text()) == forks
    assert not is_alive(marker)
    assert results[0] == results[1]
    return results[0]


@pytest.mark.parametrize(
    "job",
    [
        "check --format=json --limit=OUT1=0..800",
        "decode --from=50ms --to=120ms",
        "state --at=10ms",
        "info",
    ],
)
def test_results_and_notes_are_the_same(job):
    command, *options = job.split()
    assert "BUF08821" in on_both_paths(command, synthesised(FRAMES, ".sr"), *BOARD, *options)[0]


def test_pins_and_two_files_are_the_same():
    banks = ROOT / "captures/bank-switching/capture.csv"
    assert "BKSEL rises" in on_both_paths("decode", banks)[0]
    assert on_both_paths("diff", banks, banks)[1] == 0


def test_damage_and_errors_come_at_the_same_place():
    dump = synthesised(FRAMES).read_bytes()
    cut = scratch_file(".vcd.gz", gzip.compress(dump)[:-3000])
    assert "is cut off" in on_both_paths("decode", cut, *BOARD)[0]
    assert on_both_paths("check", cut, *BOARD)[1] == 2
    backwards = scratch_file(".vcd", dump + b"#5\n0!\n")
    text, status = on_both_paths("decode", backwards, *BOARD)
    assert (status, "half-word" in text) == (2, True)
    assert text.splitlines()[-1].startswith("bustrace: error")


def test_a_log_s_late_notes_are_the_same():
    listing = cli("i2c", synthesised(FRAMES)).stdout
    log = scratch_file(".txt", f"{listing}booting the panel\n{listing}")
    assert "left out" in on_both_paths("decode", log, *BOARD)[0]


def test_progress_crosses_to_the_parent():
    spy = (
        "import bustrace.cli.opening as o, contextlib\n"
        "@contextlib.contextmanager\n"
        "def bar(share):\n yield\n print('share', share())\n"
        "o.showing_progress = bar"
    )
    result, _ = finished("state", synthesised(FRAMES), *BOARD, in_parent=spy)
    assert "share 1.0" in result.stdout


def test_progress_moves_while_the_bus_is_quiet():
    spy = (
        "load = it.pickle.load\n"
        "def spy(pipe):\n batch = load(pipe)\n print('share', batch.progress)\n return batch\n"
        "it.pickle.load = spy"
    )
    dump = synthesised("raw E8 00 83 84").read_text()
    dump = dump.replace("$upscope", "$var wire 1 % CLK $end $upscope", 1)
    clock = "".join(f"#{10**9 + 100 * n}\n{n % 2}%\n" for n in range(600_000))
    result, _ = finished("state", scratch_file(".vcd", dump + clock), *BOARD, in_parent=spy)
    shares = [float(it) for it in re.findall(r"share (\S+)", result.stdout)]
    assert shares == sorted(shares) and any(0 < it < 0.9 for it in shares)


@pytest.mark.parametrize("death", ["os.kill(os.getpid(), signal.SIGKILL)", "os._exit(0)"])
def test_a_child_that_dies_gives_status_2(death):
    healthy = synthesised("repeat 200; raw E8 00 83 84; end")
    result, _ = finished("check", healthy, *BOARD, in_child=f"number == 3 and {death}")
    assert "the process that reads it was killed" in result.stdout
    assert result.returncode == 2


def test_a_fork_that_fails_leaves_the_plain_path():
    refusal = "def fork(): raise BlockingIOError\nos.fork = fork"
    result, _ = finished("check", synthesised(FRAMES), *BOARD, in_parent=refusal)
    assert "200 errors" in result.stdout


@pytest.mark.parametrize(
    ("send", "number", "status"),
    [
        (os.killpg, signal.SIGINT, 130),
        (os.kill, signal.SIGTERM, 143),
        (os.kill, signal.SIGKILL, -9),
    ],
)
def test_no_child_is_left_after_a_signal(send, number, status):
    slowly = {"in_child": "time.sleep(0.2)", "start_new_session": True}
    process, marker = started("check", synthesised(FRAMES), *BOARD, **slowly)
    while process.poll() is None and not marker.read_text():
        time.sleep(0.01)
    send(process.pid, number)
    # The output ends only when the child has gone too.
    assert (process.communicate(timeout=8)[0], process.returncode) == ("", status)


def test_only_a_long_file_on_several_cores_is_shared(monkeypatch):
    from bustrace.analysis.opened_capture.second_core import LEAST_BYTES, pays_for

    long, short = (str(scratch_file("", bytes(LEAST_BYTES - it))) for it in (0, 1))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    assert [pays_for(it) for it in (long, short, "-")] == [True, False, False]
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0})
    assert not pays_for(long)
