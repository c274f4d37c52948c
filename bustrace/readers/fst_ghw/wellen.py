"""A dump whose values come from pywellen, by way of a process of its own.

On a damaged file, pywellen can print a Rust panic, abort or never return.
"""

import marshal
import re
import subprocess
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from bustrace.bus import Timebase
from bustrace.common.errors import BustraceError, quoted
from bustrace.edges import Chunk, Edges
from bustrace.readers.capture import Channel, Waveform
from bustrace.readers.files.source import Source, block_sizes
from bustrace.readers.signals.names import distinct
from bustrace.readers.signals.nets import LEVELS
from bustrace.readers.signals.samples import gathered

#: pywellen's interface changes with each series, and before 0.25.3 it refuses good files.
_SERIES, _FIRST_PATCH = "0.25", 3
#: pywellen may take so many seconds without a result, and one more for each 100 kB of file.
PATIENCE = 20.0
_MAX_TIME = 10**18


def require_pywellen(source: Source, what: str) -> None:
    from importlib.metadata import PackageNotFoundError, version

    with suppress(PackageNotFoundError):
        found = find_spec("pywellen") and re.match(r"(\d+\.\d+)\.(\d+)", version("pywellen"))
        if found and found[1] == _SERIES and int(found[2]) >= _FIRST_PATCH:
            return
    if sys.platform == "win32":
        remedy = "it has no ready build for Windows, so dump as VCD, or run bustrace in WSL"
    else:
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        remedy = f'install it with: {python} -m pip install "pywellen~={_SERIES}.{_FIRST_PATCH}"'
    raise source.error(f"is {what}, which needs pywellen (the optional extra fst); {remedy}")


class Dump(Waveform):
    has_worker = True

    def __init__(
        self,
        source: Source,
        format_name: str,
        copy: Path,
        found: Sequence[tuple[Channel, int, int]],
        span: tuple[int, int] | None = None,
    ) -> None:
        """`found` has each channel, the number of its signal in `copy`, and its bit from the right.

        Without a `span` of time, the dump lasts from 0 to its last change.
        """
        super().__init__(source.name, format_name, Timebase(None))
        if not found:
            raise source.error("declares no logic signals; dump SCL and SDA, as with $dumpvars")
        # The copy lasts as long as its source.
        self._source, self._copy, self._span = source, copy, span
        self.channels = distinct(channel for channel, _, _ in found)
        self._places = [(signal, bit) for _, signal, bit in found]

    def chunks(self, channels: Sequence[int]) -> Iterator[Chunk]:
        return gathered(self._scan([self._places[index] for index in channels]))

    def _scan(self, places: list[tuple[int, int]]) -> Iterator[Chunk]:
        signals = sorted({signal for signal, _ in places})
        with closing(self._blocks(signals)) as blocks:
            for until, self.progress, changes in blocks:
                if until >= _MAX_TIME:
                    raise self._source.error("has a time of over 18 digits; dump a shorter run")
                by_signal = dict(zip(signals, changes, strict=True))
                yield Chunk(until, tuple(_edges(by_signal[it], bit) for it, bit in places))

    def _blocks(self, signals: list[int]) -> Generator[Any]:
        request = {
            "search_path": [str(folder) for folder in sys.path],
            "path": str(self._copy),
            "signals": signals,
            "span": self._span,
            "first_block": next(block_sizes(1 / 16)),
            "patience": PATIENCE + self._copy.stat().st_size / 1e5,
        }
        # Run as a script and without `site`, the worker starts in a few milliseconds.
        command = [sys.executable, "-P", "-S", str(Path(__file__).with_name("worker.py"))]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as child:
            assert child.stdin and child.stdout
            try:
                with child.stdin:
                    child.stdin.write(marshal.dumps(request))
                while isinstance(answer := marshal.load(child.stdout), tuple):
                    yield answer
            except (EOFError, OSError, ValueError):
                answer = "it crashed or made no progress"
            finally:
                child.kill()
        if answer is not None:
            raise self._failure(answer)

    def _failure(self, cause: str) -> BustraceError:
        cause = quoted(" ".join(cause.split()))
        return self._source.error(
            f"pywellen cannot read this {self.format_name} dump ({cause}); "
            "it may be damaged, so dump it again, or as VCD"
        )


def _edges(changes: tuple[bytes, bytes, int], bit: int) -> Edges:
    times, values, width = changes
    letters = np.frombuffer(values, np.uint8)[width - 1 - bit :: width]
    return Edges(np.frombuffer(times, np.int64), LEVELS.take(letters)).tidy()
