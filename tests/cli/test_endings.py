"""However a run goes wrong, its status is not that of a verdict, and no file is harmed."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys

import pytest

from tests.support import cli, scratch_file, synthesised

GOOD = synthesised("raw E8 00 83 FF")
BOARD = ["--part", "BUF08821"]


def patched(patch, *arguments, **popen):
    """The patch is in a file, so that a worker that is no fork also runs it."""
    main = "if __name__ == '__main__': bustrace.cli.main()"
    script = scratch_file(".py", f"import bustrace.cli, bustrace.buf.board as b\n{patch}\n{main}")
    command = [sys.executable, script, *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **popen
    )


@pytest.mark.parametrize("command", ["check", "decode"])
@pytest.mark.parametrize("error", ["MemoryError", "EOFError", "RecursionError", "KeyError('x')"])
def test_an_unforeseen_exception_gives_one_line_and_status_2(error, command):
    process = patched(f"def fail(*_): raise {error}\nb.Board.feed = fail", command, GOOD, *BOARD)
    _, complaints = process.communicate()
    (line,) = (it for it in complaints.splitlines() if not it.startswith("note:"))
    assert (process.returncode, line.startswith("bustrace: error: ")) == (2, True)


@pytest.mark.skipif(os.cpu_count() < 2, reason="files are checked in parallel only on two cores")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_worker_that_is_killed_does_not_hang_the_check(method):
    large = synthesised("repeat 400; raw E8 00 83 FF; end")
    patch = f"import multiprocessing, os\nmultiprocessing.set_start_method({method!r}, force=True)"
    process = patched(
        f"{patch}\nb.Board.feed = lambda *_: os._exit(9)", "check", large, large, *BOARD
    )
    assert "killed" in process.communicate(timeout=60)[1]
    assert process.returncode == 2


@pytest.mark.parametrize(
    "name", [pytest.param("loop.vcd", marks=pytest.mark.posix_only("links")), "x" * 300 + ".vcd"]
)
def test_paths_that_the_system_refuses(name, tmp_path):
    if name == "loop.vcd":
        (tmp_path / name).symlink_to(name)
    for arguments in (
        ["check", name],
        ["export", GOOD, "-o", name],
        ["check", GOOD, "--expect", name],
    ):
        result = cli(*arguments, *BOARD, cwd=tmp_path)
        assert (result.returncode, "Traceback" in result.stderr) == (2, False)
        assert name in result.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("redirection", "status"), [(">&-", 2), (">/dev/full", 2), ("2>&-", 0), ("2>/dev/full", 0)]
)
def test_closed_and_full_streams(redirection, status):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", sys.executable, "-m", "bustrace"]
    result = subprocess.run([*command, "check", GOOD, *BOARD], capture_output=True, text=True)
    assert (result.returncode, "Traceback" in result.stderr) == (status, False)


def test_a_capture_on_standard_input_is_not_overwritten(tmp_path):
    capture = shutil.copy(GOOD, tmp_path / "in.vcd")
    with capture.open() as file:
        result = cli("export", "-", *BOARD, "-o", capture, stdin=file)
    assert (result.returncode, capture.read_bytes()) == (2, GOOD.read_bytes())


def test_a_read_only_file_is_not_replaced(tmp_path):
    (target := tmp_path / "out.csv").write_text("kept")
    target.chmod(0o444)
    assert "read-only" in cli("export", GOOD, *BOARD, "-o", target).stderr
    assert target.read_text() == "kept"


@pytest.mark.posix_only("signals")
def test_sigterm_leaves_no_scratch_file(tmp_path):
    stall = "import time\nb.Board.feed = lambda *_: print(flush=True) or time.sleep(60)"
    process = patched(stall, "export", GOOD, *BOARD, "-o", tmp_path / "out.csv")
    process.stdout.readline()
    assert os.listdir(tmp_path)
    process.terminate()
    process.communicate()
    assert (process.returncode, os.listdir(tmp_path)) == (128 + signal.SIGTERM, [])


def test_settings_in_the_working_folder_are_not_passed_over_in_silence(tmp_path):
    (tmp_path / "bustrace.toml").write_text("vs = 18")
    assert "--config bustrace.toml" in cli("check", GOOD, *BOARD, cwd=tmp_path).stderr
    for option in (["--config", "bustrace.toml"], ["--no-config"]):
        assert "is not used" not in cli("check", GOOD, *BOARD, *option, cwd=tmp_path).stderr


def test_a_missing_package_is_not_called_an_internal_fault(tmp_path):
    (tmp_path / "deflate.py").write_text("raise ModuleNotFoundError(name='deflate')")
    capture = synthesised("raw E8 00 83 FF", ".sr")
    result = cli("i2c", capture, env={**os.environ, "PYTHONPATH": str(tmp_path)})
    assert result.returncode == 2
    assert "the package deflate is missing or broken; install bustrace again" in result.stderr
