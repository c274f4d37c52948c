"""What the benchmarks share: their inputs, their options, and the cost of a whole process."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from resource import struct_rusage
from statistics import median
from threading import Event, Thread
from typing import NamedTuple

BUSTRACE = [sys.executable, "-m", "bustrace"]
BOARD = "--no-config --part BUF12800 --pin LD=high --refh 16.8 --refl 1.1 --vs 18".split()  # noqa: SIM905
#: Switches such as PYTHONDONTWRITEBYTECODE are left out, since a user does not have them set.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
#: A command is run again until it has had this many runs, or this many seconds.
MOST_RUNS, ENOUGH_SECONDS = 7, 4


def time_text(seconds: float) -> str:
    return f"{seconds:.{2 if seconds < 10 else 1}f} s"


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    @property
    def time(self) -> str:
        return time_text(self.seconds)

    @property
    def memory(self) -> str:
        return f"{self.megabytes:.0f} MB"


class FamilyMemory:
    """Samples what a process and its children hold together, on Linux. Shared pages count once."""

    def __init__(self, parent: int) -> None:
        self._parent, self._kilobytes, self._done = parent, 0, Event()
        Thread(target=self._watch, daemon=True).start()

    def megabytes(self) -> float:
        self._done.set()
        return self._kilobytes * 1024 / 1e6

    def _watch(self) -> None:
        listing = Path(f"/proc/{self._parent}/task/{self._parent}/children")
        while not self._done.wait(0.01):
            with suppress(OSError):
                if children := listing.read_text().split():
                    own = sum(_kilobytes(int(it), "Private_(?:Clean|Dirty)") for it in children)
                    self._kilobytes = max(self._kilobytes, own + _kilobytes(self._parent, "Rss"))


def _kilobytes(process: int, kinds: str) -> int:
    text = Path(f"/proc/{process}/smaps_rollup").read_text()
    return sum(map(int, re.findall(rf"^{kinds}:\s*(\d+)", text, re.MULTILINE)))


class Bench(NamedTuple):
    folder: Path
    #: Whether times are the processor's, and not the clock's.
    cpu: bool

    def input(self, name: str) -> str:
        # Another process makes the input, since a child's peak memory starts from its parent's.
        maker = Path(__file__).with_name("workloads.py")
        if not (self.folder / name).exists():
            subprocess.run([sys.executable, maker, self.folder, name], check=True)
        return str(self.folder / name)

    def cost(self, seconds: float, usage: struct_rusage) -> Cost:
        megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        return Cost(usage.ru_utime + usage.ru_stime if self.cpu else seconds, megabytes)

    def measure(self, command: Sequence[str], status: int | None = 0, **variables: str) -> Cost:
        """The median time and the most memory. With no `status`, a run ends at its first line."""
        costs: list[Cost] = []
        while len(costs) < MOST_RUNS and sum(cost.seconds for cost in costs) < ENOUGH_SECONDS:
            # Sampling the memory slows a run a little, so only the first one has it.
            costs.append(self._run(command, status, ENVIRONMENT | variables, not costs))
        return Cost(median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))

    def in_turns(self, *commands: Sequence[str], **variables: str) -> list[list[float]]:
        """Each command's seconds. The commands take turns, since a machine's speed can drift."""
        environment = ENVIRONMENT | variables
        rounds = [
            [self._run(command, 0, environment, False).seconds for command in commands]
            for _ in range(MOST_RUNS)
        ]
        return [list(seconds) for seconds in zip(*rounds, strict=True)]

    def _run(
        self,
        command: Sequence[str],
        status: int | None,
        environment: dict[str, str],
        samples_memory: bool,
    ) -> Cost:
        output = subprocess.PIPE if status is None else subprocess.DEVNULL
        with tempfile.TemporaryFile("w+") as errors:
            start = time.perf_counter()
            process = subprocess.Popen(command, stdout=output, stderr=errors, env=environment)
            family = FamilyMemory(process.pid) if samples_memory else None
            if process.stdout:
                process.stdout.readline()
                process.stdout.close()
            _, ending, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            process.returncode = os.waitstatus_to_exitcode(ending)
            errors.seek(0)
            said = errors.read()
        # sigrok-cli ends with 0 even if a decoder has failed.
        if status not in (None, process.returncode) or "srd:" in said:
            raise SystemExit(f"{' '.join(command)} ended with status {process.returncode}\n{said}")
        cost = self.cost(seconds, usage)
        return cost._replace(megabytes=max(cost.megabytes, family.megabytes())) if family else cost


@contextmanager
def start(parser: argparse.ArgumentParser) -> Iterator[tuple[Bench, argparse.Namespace]]:
    parser.add_argument("--inputs", type=Path, help="keep the inputs in this folder")
    parser.add_argument("--cpu", action="store_true", help="give CPU time, for a busy machine")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.inputs or Path(scratch), arguments.cpu)
        bench.folder.mkdir(parents=True, exist_ok=True)
        yield bench, arguments


def print_table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print Markdown, a row at a time. The first column names the row; the rest are figures."""
    print("|", " | ".join(titles), "|")
    print("|---|" + "--:|" * (len(titles) - 1))
    for row in rows:
        print("|", " | ".join(row), "|", flush=True)
    print()
