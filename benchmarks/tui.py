"""How soon the TUI shows a capture of 100,000 commands, and how quickly it answers a key.

The real command runs on a pseudo-terminal, and each figure ends when its output has arrived.
"""

import argparse
import os
import pty
import re
import select
import termios
import time
from collections.abc import Iterator
from contextlib import suppress
from resource import struct_rusage
from statistics import median

from measuring import BOARD, BUSTRACE, ENVIRONMENT, Bench, print_table, start

CAPTURE, COMMANDS, SECONDS = "100k-bursts.sr", 100_000, 75
#: A screen that stays as it is for this long is fully drawn.
QUIET = 0.15
DOWN, UP, END, HOME, PAGE_DOWN, RIGHT = (f"\x1b[{it}" for it in ("B", "A", "F", "H", "6~", "C"))
_ESCAPE = re.compile(rb"\x1b\[[0-9;?]*[A-Za-z]")

#: Each is some keys to prepare with, and the key that is timed.
MOVES = {
    "arrows and paging": [("", DOWN), ("", UP), ("", PAGE_DOWN), ("", RIGHT)],
    "End, Home, go to a time": [("", END), ("", HOME), ("g{seconds}s", "\r")],
    "next change, next finding": [("", "c"), (DOWN, "e")],
    "search, next match": [("/out{letter}=512", "\r"), ("", "n")],
    "a new filter": [("f\x15channel:OUT{letter} =77", "\r")],
}


class Terminal:
    def __init__(self, arguments: list[str], columns: int, lines: int) -> None:
        self.pid, self._master = pty.fork()
        if not self.pid:
            termios.tcsetwinsize(0, (lines, columns))
            colours = {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
            os.execve(BUSTRACE[0], [*BUSTRACE, *arguments], ENVIRONMENT | colours)

    def send(self, keys: str) -> None:
        os.write(self._master, keys.encode())

    def time_until(self, text: str) -> float:
        began, seen = time.perf_counter(), b""
        while text.encode() not in _ESCAPE.sub(b"", seen):
            if not select.select([self._master], [], [], 20)[0]:
                raise SystemExit(f"the TUI did not show {text!r}")
            seen = seen[-4096:] + os.read(self._master, 1 << 16)
        return time.perf_counter() - began

    def time_until_quiet(self, patience: float = QUIET) -> float:
        began = last = time.perf_counter()
        while select.select([self._master], [], [], patience)[0]:
            os.read(self._master, 1 << 16)
            last, patience = time.perf_counter(), QUIET
        return last - began

    def quit(self) -> struct_rusage:
        self.send("q")
        with suppress(OSError):
            self.time_until_quiet(5)
        return os.wait4(self.pid, 0)[2]


def steps_while_loading(terminal: Terminal) -> Iterator[float]:
    # The first screen can have fewer rows than are about to be stepped through.
    time.sleep(0.5)
    for row in range(2, 12):
        terminal.send(DOWN)
        yield terminal.time_until(f" {row} of ")
        time.sleep(0.03)


def presses(terminal: Terminal, keys: list[tuple[str, str]]) -> Iterator[float]:
    for turn, letter in enumerate("ABCD", 1):
        for preparation, key in keys:
            if preparation:
                terminal.send(preparation.format(seconds=SECONDS * turn / 5, letter=letter))
                terminal.time_until_quiet()
            terminal.send(key)
            yield terminal.time_until_quiet(0.5)


def measure(bench: Bench, columns: int, lines: int) -> None:
    capture = bench.input(CAPTURE)
    check = bench.measure([*BUSTRACE, "check", capture, *BOARD])
    began = time.perf_counter()
    terminal = Terminal(["tui", capture, *BOARD], columns, lines)
    first_rows = terminal.time_until("12 words")
    times = {"Down, while loading": list(steps_while_loading(terminal))}
    terminal.time_until(f" of {COMMANDS:,}")
    seconds = time.perf_counter() - began
    terminal.time_until_quiet(1)
    times |= {name: list(presses(terminal, keys)) for name, keys in MOVES.items()}
    load = bench.cost(seconds, terminal.quit())
    print_table(
        ["job", "time", "memory", "times as long as `check`"],
        [
            ["`check`", check.time, check.memory, "1.0"],
            ["`tui`, to its first rows", f"{first_rows:.2f} s", "", ""],
            [
                "`tui`, to its last row",
                load.time,
                load.memory,
                f"{load.seconds / check.seconds:.1f}",
            ],
        ],
    )
    print_table(
        ["key", "median", "worst"],
        ([key, *(f"{f(it) * 1000:.0f} ms" for f in (median, max))] for key, it in times.items()),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", default="200x50", help="columns and lines of the terminal")
    with start(parser) as (bench, arguments):
        measure(bench, *map(int, arguments.size.split("x")))


if __name__ == "__main__":
    main()
