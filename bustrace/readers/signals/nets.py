"""What simulators' dumps share: nets with several names, vectors, and times in a fixed unit."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from bustrace.bus import Timebase
from bustrace.common.errors import BustraceError
from bustrace.edges import HIGH, LOW, RELEASED, UNKNOWN
from bustrace.readers.capture import CUT_SHORT_MARK, Channel, ReadOptions, Sampling, Waveform
from bustrace.readers.files.source import Source
from bustrace.readers.signals.samples import NO_RATE, count_in_samples, stated_rate

MAX_HEADER_BYTES = 32 << 20
MAX_SIGNALS = 200_000
MAX_SCOPE_DEPTH = 100
#: Wider vectors are memories and data paths; their bits are not offered as channels.
MAX_VECTOR_BITS = 256
#: Every alias of every bit counts.
MAX_BIT_NAMES = 300_000
MAX_NAMES_SIZE = 200 << 20

LETTERS = {b"0lL": LOW, b"1hH": HIGH, b"zZ": RELEASED, b"xXuUwW-": UNKNOWN}
#: A value's letter gives its level.
LEVELS = np.full(256, UNKNOWN, np.uint8)
for _letters, _level in LETTERS.items():
    LEVELS[list(_letters)] = _level

_ACQUISITION = re.compile(r"Acquisition with \S+ channels at (\S+ ?[kMG]?Hz)")
_RANGE = re.compile(r"(.+)\[(-?\d{1,9}):(-?\d{1,9})\]")
_NOT_LOGIC = ("real", "realtime", "shortreal", "real_parameter", "string", "event")
_NOT_WIRES = ("parameter", "integer", "time")

Key = TypeVar("Key")


class Net(NamedTuple, Generic[Key]):
    #: The file keeps the net's values under this key.
    key: Key
    #: The net's type, as a VCD spells it.
    kind: str
    width: int
    #: The net's full names, with any declared range: `tb.gpio[7:4]`.
    paths: list[str]


def channels_of(nets: Iterable[Net[Key]]) -> Iterator[tuple[Channel, Key, int]]:
    """Each channel with its net, and its bit from the right.

    One-bit signals come first, then the bits of vectors, the narrowest first if there are too many.
    """
    vectors = []
    for key, kind, width, paths in nets:
        if kind in _NOT_LOGIC:
            continue
        if width == 1:
            names = _names(paths)
            bare = [name.removesuffix("[0:0]") for name in names if name.endswith("[0:0]")]
            name, *aliases = [*bare, *(f"{name}[0]" for name in bare), *names]
            channel = Channel(name, tuple(aliases), paths=tuple(paths), is_register=kind == "reg")
            yield channel, key, 0
        elif 1 < width <= MAX_VECTOR_BITS and kind not in _NOT_WIRES:
            vectors.append((width, key, paths))
    room = MAX_BIT_NAMES
    for width, key, paths in sorted(vectors, key=lambda vector: vector[0]):
        numbered = [_numbering(name, width) for name in _names(paths)]
        if (room := room - width * len(numbered)) < 0:
            return
        for bit in range(width):
            names = [f"{stem}[{numbers[bit]}]" for stem, numbers in numbered]
            yield Channel(names[0], tuple(names[1:]), secondary=True), key, bit


def _names(paths: list[str]) -> list[str]:
    """Each path, and each of its tails down to the bare name."""
    names = dict.fromkeys(paths)
    for path in paths:
        while path := path.partition(".")[2]:
            names[path] = None
    return list(names)


def _numbering(name: str, width: int) -> tuple[str, range]:
    """A vector's name without its range, and the declared number of each bit from the right."""
    if declared := _RANGE.fullmatch(name):
        left, right = int(declared[2]), int(declared[3])
        if abs(left - right) + 1 == width:
            step = 1 if left > right else -1
            return declared[1], range(right, left + step, step)
    return name, range(width)


def too_large(source: Source) -> BustraceError:
    return source.error(
        f"its declarations exceed {MAX_HEADER_BYTES >> 20} MB, {MAX_SIGNALS} signals or "
        f"{MAX_SCOPE_DEPTH} nested scopes; dump only the scope that has the bus"
    )


def describe_dump(
    capture: Waveform, tick: Fraction | None, comments: str, options: ReadOptions
) -> None:
    """Give a dump, whose channels are set, its time base and what its comments say."""
    if CUT_SHORT_MARK in comments:
        capture.report_damage("the file is an export of a capture that was cut off")
    acquisition = _ACQUISITION.search(comments)
    stated = acquisition[1] if acquisition else None
    if acquisition:
        # The channels are an analyser's probes, whatever their names say.
        capture.channels = [replace(channel, paths=()) for channel in capture.channels]
    capture.samplerate = rate = options.samplerate or stated_rate(stated)
    # A simulator counts in seconds if its source has no timescale, and sigrok if it has no rate.
    # No bus is that slow, and every wait would seem long enough.
    if tick is None or tick >= 1:
        lack = f"a timescale of {tick} s is taken as a simulator's default" if tick else NO_RATE
        count_in_samples(capture, stated, options, lack)
    elif rate:
        capture.timebase = sampled_timebase(tick, rate)
    else:
        capture.timebase = Timebase(tick)
        capture.sampling = Sampling.MAYBE_EXACT


def sampled_timebase(tick: Fraction, rate: Fraction) -> Timebase:
    period = 1 / (rate * tick)
    # Times that had to be rounded to a tick are out by up to a tick more.
    return Timebase(tick, float(period if period.denominator == 1 else period + 1))
