"""How soon --follow shows a command on a quiet bus, and whether memory and disk use stay flat.

This benchmark needs Linux. The inputs are synthesised here, a command at a time.
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import IO

from measuring import BOARD, BUSTRACE, ENVIRONMENT, print_table
from tui import Terminal

TRIES, FEW, MANY = 20, 50_000, 500_000
CHECKS = ["--limit", "OUTA=0..1000", "--curve", "OUTB..OUTD"]
VCD_HEADER = (
    "$comment Acquisition with 2/8 channels at 4 MHz $end $timescale 10 ns $end\n"
    '$var wire 1 ! SCL $end $var wire 1 " SDA $end $enddefinitions $end\n#0 1! 1"\n'
)

#: It gives the text of the command with that number, which latches that number into OUTA.
Format = Callable[[int], str]


def _data(number: int) -> bytes:
    return b"\0" + (0x8000 | number % 1024).to_bytes(2)


def simple_log(number: int) -> str:
    return f"{number + 1} ms 0x74 W+ {_data(number).hex(' ').replace(' ', '+ ')}+ P\n"


def json_lines(number: int) -> str:
    fields = {"time": (number + 1) / 1000, "address": 0x74, "read": False, "stop": True}
    answers = {"address_ack": True, "acks": [True] * 3}
    return json.dumps(fields | answers | {"data": _data(number).hex()}) + "\n"


def kernel_trace(number: int) -> str:
    start, data = (number + 1) / 1000, _data(number).hex("-")
    return (
        f"t-1 [000] {start:.6f}: i2c_write: i2c-0 #0 a=074 f=0000 l=3 [{data}]\n"
        f"t-1 [000] {start + 0.0004:.6f}: i2c_result: i2c-0 n=1 ret=1\n"
    )


def vcd(number: int) -> str:
    """One command as sigrok-cli streams it, with no time stamp after the STOP."""
    changes = ['0"']
    for bit in "".join(f"{byte:08b}0" for byte in b"\xe8" + _data(number)) + "0":
        changes += [f'0! {bit}"', "1!"]
    start = (number + 1) * 100_000
    lines = (f"#{start + 500 * step} {it}\n" for step, it in enumerate([*changes, '1"']))
    return ("" if number else VCD_HEADER) + "".join(lines)


@contextmanager
def following(
    command: str, source: str, scratch: str
) -> Iterator[tuple[int, IO[bytes], IO[bytes]]]:
    """Start bustrace, and give its process id, the file that feeds it, and its output."""
    path = Path(scratch, "input")
    path.touch()
    (temporary := Path(scratch, "tmp")).mkdir()
    arguments = [command, "-" if source == "pipe" else str(path), "--follow", *BOARD]
    with (
        subprocess.Popen(
            [*BUSTRACE, *arguments, *(CHECKS if command == "decode" else [])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=ENVIRONMENT | {"TMPDIR": str(temporary)},
        ) as process,
        path.open("ab") as file,
    ):
        assert process.stdin and process.stdout
        try:
            yield process.pid, process.stdin if source == "pipe" else file, process.stdout
        finally:
            process.kill()


def send(stream: IO[bytes], text: str) -> None:
    stream.write(text.encode())
    stream.flush()


def await_command(output: IO[bytes], number: int) -> None:
    mark = f" {number + 1}.0000 ms".encode()
    if not any(mark in b" " + line[:20] for line in output):
        raise SystemExit(f"command {number} was not shown")


def delays(show: Callable[[int], object]) -> list[str]:
    """The first command also pays for opening the input, so it has a figure of its own."""
    time.sleep(2)
    seconds = []
    for number in range(TRIES + 1):
        # Sent at odd intervals, the commands meet every phase of the program's own clock.
        time.sleep(0.2 + 0.013 * number)
        began = time.perf_counter()
        show(number)
        seconds.append(time.perf_counter() - began)
    first, *later = seconds
    return [f"{1000 * it:.0f} ms" for it in (first, median(later), max(later))]


def latency(command: str, source: str, write: Format) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch, following(command, source, scratch) as ends:
        _, sent, shown = ends

        def show(number: int) -> None:
            send(sent, write(number))
            await_command(shown, number)

        return delays(show)


def tui_latency(write: Format) -> list[str]:
    with tempfile.NamedTemporaryFile() as file:
        terminal = Terminal(["tui", file.name, "--follow", *BOARD], 200, 50)
        terminal.time_until("waiting for")

        def show(number: int) -> None:
            send(file, write(number))
            terminal.time_until(f"OUTA={number} ")

        found = delays(show)
        terminal.quit()
        return found


def footprint(command: str, write: Format) -> list[str]:
    """The peak memory after few and after many commands, and what is then on the disk."""
    with tempfile.TemporaryDirectory() as scratch, following(command, "pipe", scratch) as ends:
        pid, sent, shown = ends
        memory = []
        for end in range(250, MANY + 1, 250):
            # A batch of this size fits into the pipes, so bustrace never waits for the benchmark.
            send(sent, "".join(map(write, range(end - 250, end))))
            await_command(shown, end - 2)
            if end in (FEW, MANY):
                peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
                assert peak
                memory.append(f"{int(peak[1]) * 1024 / 1e6:.0f} MB")
        unnamed = (it for it in Path(f"/proc/{pid}/fd").iterdir() if scratch in os.readlink(it))
        disk = sum(it.stat().st_size for it in (*unnamed, *Path(scratch, "tmp").rglob("*")))
        return [*memory, f"{disk} bytes"]


FORMATS = {
    "simple log": simple_log,
    "JSON lines": json_lines,
    "kernel trace": kernel_trace,
    "VCD": vcd,
}


def latency_rows() -> Iterator[list[str]]:
    for name, write in FORMATS.items():
        yield [f"`decode`, {name} in a pipe", *latency("decode", "pipe", write)]
    yield ["`decode`, simple log in a file", *latency("decode", "file", simple_log)]
    yield ["`i2c`, VCD in a file", *latency("i2c", "file", vcd)]
    yield ["`tui`, simple log in a file", *tui_latency(simple_log)]
    yield ["`tui`, VCD in a file", *tui_latency(vcd)]


def footprint_rows() -> Iterator[list[str]]:
    for command in ("decode", "i2c"):
        for name in ("simple log", "VCD"):
            yield [f"`{command}`, {name}", *footprint(command, FORMATS[name])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["latency", "memory"])
    only = parser.parse_args().only
    if only != "memory":
        titles = ["from the last byte to the screen", "first", f"median of {TRIES}", "worst"]
        print_table(titles, latency_rows())
    if only != "latency":
        titles = ["peak memory after", f"{FEW:,} commands", f"{MANY:,}", "temporary files"]
        print_table(titles, footprint_rows())


if __name__ == "__main__":
    main()
