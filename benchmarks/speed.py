"""Times whole processes, and prints the tables of docs/development/performance.md."""

import argparse
import shutil
import subprocess
from collections.abc import Callable, Sequence
from functools import cache, partial
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from measuring import BOARD, BUSTRACE, Bench, Cost, print_table, start, time_text

I2C = ["-P", "i2c:scl=SCL:sda=SDA", "-A", "i2c=addr-data"]
_PART = "part=BUF12800:refh=16.8:refl=1.1:vs=18"
PLUGINS = {
    "ti_buf": ["-P", f"i2c:scl=SCL:sda=SDA,ti_buf:{_PART}", "-A", "ti_buf=commands:findings"],
    "ti_buf_pins": [
        "-P", f"ti_buf_pins:scl=SCL:sda=SDA:{_PART}", "-A", "ti_buf_pins=commands:findings"
    ],
}  # fmt: skip
#: sigrok-cli is also timed on these inputs, and reads each with these options.
SIGROK_READS = {"minute.sr": [], "minute.vcd": ["-I", "vcd:downsample=250"], "25mhz.sr": []}
OTHER_INPUTS = ("minute.txt", "minute.csv", "minute.sal", "dense-hs.sr", "simulator.vcd")
COMMANDS = ("check", "decode", "state", "export .csv", "export .html", "export .vcd")


class Table(NamedTuple):
    titles: Sequence[str]
    #: By its first cell: what measures the rest of a row.
    rows: dict[str, Callable[[], list[str]]]


@cache
def bustrace(bench: Bench, job: str, *inputs: str, status: int | None = 0) -> Cost:
    """A suffix in `job` stands for an output file."""
    command, *rest = job.split()
    with TemporaryDirectory() as folder:
        options = [f"-o{folder}/out{it}" if it.startswith(".") else it for it in rest]
        arguments = [command, *map(bench.input, inputs), *BOARD, *options]
        return bench.measure([*BUSTRACE, *arguments], status)


def check(bench: Bench, name: str) -> list[str]:
    return [*BUSTRACE, "check", bench.input(name), *BOARD]


def sigrok(bench: Bench, name: str, decoders: Sequence[str]) -> list[str]:
    return ["sigrok-cli", "-i", bench.input(name), *SIGROK_READS.get(name, []), *decoders]


def ratios(seconds: Sequence[float], others: Sequence[float]) -> str:
    """The median and the range of the ratios between runs that took turns."""
    each = [one / other for one, other in zip(seconds, others, strict=True)]
    return f"{median(each):.1f} ({min(each):.1f} to {max(each):.1f})"


def ratio(cost: Cost, other: Cost) -> str:
    return f"{cost.seconds / other.seconds:.1f}"


def formats(bench: Bench) -> Table:
    def row(name: str) -> list[str]:
        cost = bustrace(bench, "check", name)
        if name not in SIGROK_READS or not shutil.which("sigrok-cli"):
            return [cost.time, cost.memory, "", ""]
        ours, theirs = bench.in_turns(check(bench, name), sigrok(bench, name, I2C))
        return [
            time_text(median(ours)),
            cost.memory,
            time_text(median(theirs)),
            ratios(theirs, ours),
        ]

    return Table(
        ["input", "`bustrace check`", "memory", "sigrok-cli, I2C only", "times as fast"],
        {f"`{name}`": partial(row, name) for name in (*SIGROK_READS, *OTHER_INPUTS)},
    )


def second_core(bench: Bench) -> Table:
    def row(name: str) -> list[str]:
        job = check(bench, name)
        one, two = bench.in_turns(["taskset", "-c", "0", *job], job)
        return [time_text(median(one)), time_text(median(two)), ratios(one, two)]

    return Table(
        ["`check` on", "one core", "two cores", "times as fast"],
        {f"`{name}`": partial(row, name) for name in SIGROK_READS if shutil.which("taskset")},
    )


def commands(bench: Bench, name: str = "minute.sr") -> Table:
    def row(job: str) -> list[str]:
        cost = bustrace(bench, job, name)
        return [cost.time, cost.memory, ratio(cost, bustrace(bench, "check", name))]

    return Table(
        [f"on `{name}`", "time", "memory", "times as long as `check`"],
        {f"`{job}`": partial(row, job) for job in COMMANDS},
    )


def start_up(bench: Bench) -> Table:
    return Table(
        ["command", "time"],
        {
            "`--help`": lambda: [bench.measure([*BUSTRACE, "--help"]).time],
            "`check` on ten messages": lambda: [bustrace(bench, "check", "ten-messages.vcd").time],
            "`decode` on `minute.vcd`, to its first line and exit": lambda: [
                bustrace(bench, "decode", "minute.vcd", status=None).time
            ],
            "the same on a log of 200,000 lines": lambda: [
                bustrace(bench, "decode", "200k-bursts.txt", status=None).time
            ],
        },
    )


def extremes(bench: Bench) -> Table:
    def row(job: str, status: int, *inputs: str) -> list[str]:
        cost = bustrace(bench, job, *inputs, status=status)
        return [cost.time, cost.memory]

    return Table(
        ["job", "time", "memory"],
        {
            "`check` on one transfer of 3 million bytes to another chip": partial(
                row, "check", 1, "endless.sr"
            ),
            "`check --format json` with 200,000 findings": partial(
                row, "check --format json --refl 0", 0, "findings.sr"
            ),
            "`diff` of two unrelated captures of 80,000 commands each": partial(
                row, "diff", 1, "writes-a.sr", "writes-b.sr"
            ),
        },
    )


def plugins(bench: Bench) -> Table:
    def row(plugin: str) -> list[str]:
        jobs = [sigrok(bench, "five-seconds.sr", it) for it in (PLUGINS[plugin], I2C)]
        with TemporaryDirectory() as folder:
            install = [*BUSTRACE, "plugins", "install", "--dir", folder]
            subprocess.run(install, check=True, capture_output=True)
            ours, theirs = bench.in_turns(*jobs, SIGROKDECODE_DIR=folder)
        return [time_text(median(ours)), time_text(median(theirs)), ratios(ours, theirs)]

    rows = {"`ti_buf` on `i2c`": "ti_buf", "`ti_buf_pins`": "ti_buf_pins"}
    return Table(
        ["decoder", "time", "`i2c` alone", "times as long"],
        {name: partial(row, it) for name, it in rows.items() if shutil.which("sigrok-cli")},
    )


TABLES = {it.__name__: it for it in (formats, second_core, commands, start_up, extremes, plugins)}
#: It takes as long as all the others, and shows whether memory grows with a capture's length.
ON_REQUEST = {"long": partial(commands, name="ten-minutes.sr")}


def main() -> None:
    tables = TABLES | ON_REQUEST
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(tables)}")
    parser.add_argument("--row", action="append", metavar="TEXT", help="only rows with this text")
    with start(parser) as (bench, arguments):
        if unknown := set(arguments.tables) - set(tables):
            parser.error(f"there is no table {unknown.pop()}")
        for name in arguments.tables or TABLES:
            titles, rows = tables[name](bench)
            if chosen := [it for it in rows if any(text in it for text in arguments.row or [""])]:
                print_table(titles, ([first, *rows[first]()] for first in chosen))


if __name__ == "__main__":
    main()
