"""The real command, on a pseudo-terminal."""

import os
import re
import select
import subprocess
import sys
import termios
import time
import tty

import pytest

from tests.support import cli, synthesised

SCENARIO = "part BUF12800; write OUTA 321 latch"
#: A new session's first terminal becomes its /dev/tty.
_ON_TERMINAL = (
    "import os; os.close(os.open(os.ttyname(1), os.O_RDWR)); import bustrace.cli as c; c.main()"
)


@pytest.mark.parametrize("no_color", [False, True])
def test_a_piped_capture_leaves_the_keyboard_working(no_color):
    master, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    settings = {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
    settings |= {"NO_COLOR": "1"} if no_color else {}
    with synthesised(SCENARIO).open() as capture:
        process = subprocess.Popen(
            [sys.executable, "-c", _ON_TERMINAL, "tui", "-", "--part", "BUF12800"],
            stdin=capture, stdout=terminal, stderr=terminal, start_new_session=True, env=settings,
        )  # fmt: skip
    try:
        shown = b""
        for awaited, key in ((b"OUTA=321", b"?"), (b"Esc closes", b"\x03")):
            while awaited not in shown:
                assert select.select([master], [], [], 60)[0], shown
                shown += os.read(master, 1 << 16)
            os.write(master, key)
        while process.poll() is None:
            if select.select([master], [], [], 0.05)[0]:
                shown += os.read(master, 1 << 16)
    finally:
        process.kill()
        os.close(master)
        os.close(terminal)
    assert process.returncode == 0
    # The last read can end inside a colour's number.
    colours = re.findall(rb"[34]8;2;(\d+);(\d+);(\d+)[;m]", shown)
    assert all(red == green == blue for red, green, blue in colours) == no_color


def test_a_line_typed_before_the_screen_is_up_is_entered_and_the_echo_comes_back():
    master, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    capture = synthesised(f"{SCENARIO}; write OUTB 5")
    os.write(master, b"fOUTB=5\r")
    process = subprocess.Popen(
        [sys.executable, "-c", _ON_TERMINAL, "tui", capture, "--part", "BUF12800"],
        stdin=terminal, stdout=terminal, stderr=terminal, start_new_session=True,
        env={"TERM": "xterm-256color"},
    )  # fmt: skip
    try:
        shown = b""
        while b"hidden)" not in shown:
            assert select.select([master], [], [], 60)[0], shown
            shown += os.read(master, 1 << 16)
        os.write(master, b"q")
        while process.poll() is None:
            if select.select([master], [], [], 0.05)[0]:
                os.read(master, 1 << 16)
        assert termios.tcgetattr(terminal)[3] & termios.ECHO
    finally:
        process.kill()
        os.close(master)
        os.close(terminal)


def test_the_program_that_feeds_the_pipe_cannot_spoil_the_terminal():
    """sigrok-cli --continuous reads single keys, and sets the terminal back when it ends."""
    master, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    cooked = termios.tcgetattr(terminal)
    tty.setcbreak(terminal)
    process = subprocess.Popen(
        [sys.executable, "-c", _ON_TERMINAL, "tui", "-", "--follow", "--part", "BUF12800"],
        stdin=subprocess.PIPE, stdout=terminal, stderr=terminal, start_new_session=True,
        env={"TERM": "xterm-256color"},
    )  # fmt: skip

    def wait_for(condition):
        shown, deadline = b"", time.monotonic() + 60
        while not condition(shown):
            assert time.monotonic() < deadline, shown
            if select.select([master], [], [], 0.05)[0]:
                shown += os.read(master, 1 << 16)

    try:
        os.write(process.stdin.fileno(), b"0x74 W+ 00+ 80+ 09+ P\n")
        wait_for(lambda shown: b"OUTA=9" in shown)
        termios.tcsetattr(terminal, termios.TCSANOW, cooked)
        process.stdin.close()
        wait_for(lambda _: not termios.tcgetattr(terminal)[3] & termios.ICANON)
        os.write(master, b"q")
        wait_for(lambda _: process.poll() is not None)
        assert termios.tcgetattr(terminal)[3] == cooked[3]
    finally:
        process.kill()
        os.close(master)
        os.close(terminal)


def test_without_a_terminal_it_says_so_in_one_line():
    result = cli("tui", synthesised(SCENARIO))
    assert result.returncode == 2
    assert result.stderr.count("\n") == 1 and "needs a terminal" in result.stderr
