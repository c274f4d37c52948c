"""Reading the kernel's trace_pipe uses up its events, and never ends."""

import os

import pytest

from bustrace.readers import open_capture
from tests.readers import examples
from tests.support import cli


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no FIFOs")
@pytest.mark.parametrize("command", ["decode", "check"])
def test_it_is_left_unread_without_follow(command, tmp_path):
    os.mkfifo(path := tmp_path / "trace_pipe")
    with open(os.open(path, os.O_RDWR | os.O_NONBLOCK), "r+b", buffering=0) as pipe:
        pipe.write(examples.ftrace())
        result = cli(command, path, "--part", "BUF08821")
        assert pipe.read() == examples.ftrace()
    assert result.returncode == 2
    assert "--follow" in result.stderr and "named trace" in " ".join(result.stderr.split())


def test_a_saved_copy_is_read(tmp_path):
    (path := tmp_path / "trace_pipe").write_bytes(examples.ftrace())
    assert examples.holds_the_session(open_capture(path))
