"""A script that has pywellen read some signals. For a quick start, no bustrace is imported.

The request comes on standard input. The answer is blocks and then None, or else an error's
text. A block is its last time, the progress, and for each signal its times, values and width.
"""

import faulthandler
import heapq
import marshal
import sys
from array import array
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

_LARGEST_BLOCK = 1 << 16
_SLICE = 1 << 10


class _Blocks:
    def __init__(self, variables: list[Any], span: tuple[int, int], request: Any) -> None:
        self._start, self._end = span
        self._now, self._patience = self._start, request["patience"]
        self._room = self._size = request["first_block"]
        self._widths = [variable.bitwidth for variable in variables]
        # A signal is unknown until it gets a value. pywellen's ids compare only as text.
        self._changes: dict[str, tuple[array[int], list[int | str]]] = {
            str(it.signal_id): (array("q", [self._start]), ["x" * it.bitwidth]) for it in variables
        }

    def add(self, time: int, signal: object, value: int | str) -> None:
        if time != self._now:
            if not self._now < time <= self._end:
                raise ValueError(f"the time {time} is out of order")
            if self._room <= 0:
                self.send(self._now)
            self._now = time
        times, values = self._changes[str(signal)]
        times.append(time)
        values.append(value)
        self._room -= 1

    def send(self, until: int) -> None:
        changes = []
        for (times, values), width in zip(self._changes.values(), self._widths, strict=True):
            # A value is a number if all its bits are 0 or 1, and else a letter a bit.
            texts = {it: it if isinstance(it, str) else f"{it:0{width}b}" for it in set(values)}
            if any(len(text) != width for text in texts.values()):
                raise ValueError("a value has the wrong width")
            changes.append(
                (times.tobytes(), "".join(map(texts.__getitem__, values)).encode(), width)
            )
            del times[:], values[:]
        _answer((until, (until - self._start) / max(1, self._end - self._start), changes))
        faulthandler.dump_traceback_later(self._patience, exit=True)
        self._room = self._size = min(2 * self._size, _LARGEST_BLOCK)


def _read(request: Any) -> None:
    import pywellen

    span = request["span"]
    dump = pywellen.Waveform(request["path"], multi_threaded=False, stream_only=bool(span))
    every = dump.all_vars()
    wanted = [every[number] for number in request["signals"]]
    if span:
        blocks = _Blocks(wanted, span, request)
        dump.stream_changes(blocks.add, wanted)
    else:
        # pywellen cannot stream a GHW, and has loaded all of it.
        span = 0, max(signal[len(signal) - 1][0] for it in every if (signal := it.signal))
        blocks = _Blocks(wanted, span, request)
        for change in heapq.merge(*map(_changes, wanted), key=itemgetter(0)):
            blocks.add(*change)
    blocks.send(span[1])


def _changes(variable: Any) -> Iterator[tuple[int, str, int | str]]:
    signal, name = variable.signal, str(variable.signal_id)
    for start in range(0, len(signal), _SLICE):
        yield from ((time, name, value) for time, value in signal[start : start + _SLICE])


def _answer(answer: Any) -> None:
    # The reader may take any time, as when its own output is paused.
    faulthandler.cancel_dump_traceback_later()
    sys.stdout.buffer.write(marshal.dumps(answer))
    sys.stdout.buffer.flush()


def _main() -> None:
    request = marshal.loads(sys.stdin.buffer.read())
    sys.path[:] = request["search_path"]
    faulthandler.dump_traceback_later(request["patience"], exit=True)
    try:
        _read(request)
    except BaseException as error:  # A Rust panic is no Exception.
        _answer(str(error))
    else:
        _answer(None)


if __name__ == "__main__":
    _main()
