"""What Windows does differently, imitated."""

import ctypes
import errno
import json
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

import bustrace
from bustrace.cli import endings
from bustrace.common.terminal import shows_colour
from tests.cli.test_endings import BOARD, GOOD, patched
from tests.support import cli, synthesised


@pytest.mark.parametrize(("is_console", "is_new"), [(True, True), (True, False), (False, False)])
def test_colour_only_in_a_console_that_agrees_to_it(is_console, is_new, monkeypatch):
    modes = []
    kernel = SimpleNamespace(
        GetConsoleMode=lambda *_: is_console,
        SetConsoleMode=lambda _, mode: modes.append(mode) or is_new,
    )
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=int))
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setenv("TERM", "")
    monkeypatch.setenv("NO_COLOR", "")
    assert shows_colour(SimpleNamespace(isatty=lambda: True, fileno=lambda: 1)) == is_new
    assert modes == [4] * is_console  # ENABLE_VIRTUAL_TERMINAL_PROCESSING


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "gbk"])
def test_output_in_a_legacy_code_page_loses_nothing(encoding, tmp_path):
    capture = shutil.copy(GOOD, tmp_path / "\xe9\u6d4b\ud55c\U0001f600.vcd")
    legacy = {"env": os.environ | {"PYTHONIOENCODING": encoding}, "encoding": "latin-1"}
    text, as_json, junit = (
        cli("check", capture, *BOARD, "--format", it, **legacy) for it in ("text", "json", "junit")
    )
    assert (text.returncode, "\\ud55c" in text.stdout) == (0, True)
    assert json.loads(as_json.stdout.encode("latin-1"))["files"][0]["file"] == str(capture)
    assert ElementTree.fromstring(junit.stdout.encode("latin-1"))[0].get("name") == str(capture)


def test_workers_start_without_fork():
    large = synthesised("repeat 400; raw E8 00 83 FF; end")
    spawn = "import multiprocessing\nmultiprocessing.set_start_method('spawn', force=True)"
    printed, _ = patched(
        spawn, "check", large.name, large.name, *BOARD, cwd=large.parent
    ).communicate()
    assert printed.count("in 400 commands") == 2


@pytest.mark.posix_only("signals to take away")
def test_a_vcd_is_read_without_the_signals_of_posix():
    patch = "import signal\ndel signal.SIGPIPE, signal.SIGHUP"
    assert "OUT1=1023" in patched(patch, "decode", GOOD, *BOARD).communicate()[0]


def test_a_closed_pipe_gives_einval(monkeypatch):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch, pytest.raises(endings.PipeClosed):
        patch.setattr(sys, "stdout", SimpleNamespace(write=refuse, fileno=refuse))
        patch.setattr(os, "name", "nt")
        endings.emit(["line"])


def test_a_file_that_another_program_has_open_is_kept(monkeypatch, tmp_path):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    (target := tmp_path / "out.csv").write_text("kept")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(bustrace.BustraceError, match="close any program that has it open"):
        bustrace.analyse(GOOD, part="BUF08821").export(target)
    assert (os.listdir(tmp_path), target.read_text()) == (["out.csv"], "kept")


def test_the_shell_leaves_wildcards_to_the_program(monkeypatch, tmp_path):
    for name in ("b.sr", "a.sr"):
        (tmp_path / name).touch()
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        patch.setattr(os, "name", "nt")
        expanded = endings._expanded(["*.sr", "*.vcd", "gpio[3]"])
    assert expanded == ["a.sr", "b.sr", "*.vcd", "gpio[3]"]


#: Python stands in for sigrok-cli, and no file can be renamed while the feed has one open.
STREAMING = """
import pathlib, sys, threading
from bustrace.hosts import recording, sigrok_cli
sigrok_cli.program = lambda: sys.executable
stream = "import sys; print(open(sys.argv[1]).read(), flush=True); input()"
recording.Recording.arguments = lambda *_: ["-c", stream, {vcd!r}]
def replace(path, target, usual=pathlib.Path.replace):
    assert "feed" not in [it.name for it in threading.enumerate()]
    return usual(path, target)
pathlib.Path.replace = replace
"""


@pytest.mark.parametrize("name", ["a.sr", "a.vcd"])
def test_a_recording_is_saved_when_its_decoding_ends_early(name, tmp_path):
    vcd = synthesised("samplerate 4MHz; repeat 20; raw E8 00 83 FF; end")
    # The comment is more than the feed can queue.
    vcd.write_text(f"{vcd.read_text()}$comment {'x ' * 2_000_000}$end\n")
    arguments = "capture", "-d", "x", "--follow", "--to", "0.2ms", "-o", tmp_path / name, *BOARD
    process = patched(STREAMING.format(vcd=str(vcd)), *arguments)
    printed, complaints = process.communicate(timeout=120)
    assert (process.returncode, os.listdir(tmp_path)) == (0, [name]), complaints
    assert "OUT1=1023" in printed
    assert len(list(bustrace.analyse(tmp_path / name).messages())) == 20


def test_the_null_device_opens_inside_patched():
    with bustrace.VirtualBus("BUF08821").patched(), open(os.devnull, "w") as file:
        assert file.write("x") == 1


def test_a_program_is_named_without_its_exe(tmp_path):
    """The file looks as if it had the HAL, so the run gets as far as starting it."""
    (tmp_path / "gamma.exe").write_text("BUSTRACE_REQUESTS")
    result = cli("run", *BOARD, "--", "./gamma", cwd=tmp_path)
    assert (result.returncode, "./gamma: cannot be run" in result.stderr) == (2, True)
