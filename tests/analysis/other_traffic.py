"""Other chips' real traffic, cut from the corpus and laid beside a session on the same wires."""

import zipfile
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.settings.config import load_settings
from bustrace.edges import join
from bustrace.readers import ReadOptions, open_capture
from tests.support import scratch_file

IDLE = 0b11
#: A BUF part would answer these, so a real bus without one does not show what ours would do.
OURS = {0x00, 0x04, 0x05, 0x06, 0x07, 0x74, 0x75}


class Wave(NamedTuple):
    """Nanoseconds, and the levels from then on: SCL in bit 0, SDA in bit 1, then other channels."""

    times: np.ndarray
    levels: np.ndarray

    def at(self, times):
        return self.levels[np.maximum(np.searchsorted(self.times, times, "right") - 1, 0)]


class Transfer(NamedTuple):
    """From a START at time 0 to its STOP."""

    wave: Wave
    source: str
    #: In nanoseconds: the shortest clock period, and the shortest time between a clock edge and
    #: the next one or a START or STOP.
    period: float
    shortest: float

    @property
    def length(self):
        return self.wave.times[-1]


def real_captures(corpus):
    """Those with a time base."""
    paths = sorted(corpus.glob("sigrok/*.sr"))
    return [it for it in paths if open_capture(str(it), ReadOptions()).timebase.tick]


@cache
def read_wave(path, most=20_000):
    """Its SCL and SDA. Other tests compare what these lines carry with sigrok's decode."""
    session = Session(str(path), load_settings(str(path), {}, False))
    capture = session.capture
    chunks = list(capture.chunks([session.wiring.scl, session.wiring.sda]))
    scl, sda = (Wave(*join(*(it.lines[n] for it in chunks)).tidy()) for n in (0, 1))
    ticks = np.union1d(scl.times, sda.times)[:most]
    return Wave(ticks * float(capture.timebase.tick * 10**9), scl.at(ticks) | sda.at(ticks) << 1)


def transfers_of(wave, source):
    """The legal ones. This framing shares no code with bustrace's."""
    times, levels = wave.times.tolist(), wave.levels.tolist()
    first, messages, marks = None, [], []
    for index, (was, now) in enumerate(pairwise(levels), 1):
        is_start, is_stop = (was, now) == (IDLE, 0b01), (was, now) == (0b01, IDLE)
        if is_start and first is None:
            first, messages, marks = index, [], []
        if first is None:
            continue
        if is_start or is_stop or (was ^ now) & 1:
            marks.append(times[index])
        if is_start:
            messages.append([])
        elif now & ~was & 1:
            messages[-1].append((times[index], now >> 1))
        elif is_stop:
            if all(map(_is_legal, messages)):
                period = min(b - a for it in messages for (a, _), (b, _) in pairwise(it[:-1]))
                part = slice(first, index + 1)
                cut = Wave(wave.times[part] - times[first], wave.levels[part])
                yield Transfer(cut, source, period, min(np.diff(marks)))
            first = None


def _is_legal(clocks):
    address = sum(bit << 6 - n for n, (_, bit) in enumerate(clocks[:7]))
    return len(clocks) > 9 and len(clocks) % 9 == 1 and address not in OURS


@cache
def real_transfers(corpus):
    """A list for each capture, so that a long capture is not picked more often."""
    found = (list(transfers_of(read_wave(it), it.stem)) for it in real_captures(corpus))
    return [it for it in found if it]


def laid_out(waves):
    """Waves that do not overlap, each after its start time."""
    times = np.concatenate([[0], *(start + wave.times for start, wave in waves)])
    return Wave(times, np.concatenate([[IDLE], *(wave.levels for _, wave in waves)]))


def wave_of(wires):
    levels, rows = {}, {}
    for time, name, level in sorted(wires.changes, key=lambda change: change[0]):
        levels[name] = int(level)
        rows[time] = levels.get("SCL", 1) | levels.get("SDA", 1) << 1
    return Wave(np.array(list(rows), float), np.array(list(rows.values())))


def sampled(wave, rate, start, end, names=("SCL", "SDA")):
    """A sigrok session. Its samples lie on one grid, wherever it starts."""
    first, last = (int(np.ceil(it * rate / 1e9)) for it in (start, end))
    changes = np.clip(np.ceil(wave.times * rate / 1e9).astype(int), first, last)
    changes[0] = first
    samples = np.repeat(wave.levels.astype(np.uint8), np.diff(changes, append=last))
    probes = "".join(f"probe{n}={name}\n" for n, name in enumerate(names, 1))
    path = scratch_file(".sr")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("version", "2")
        archive.writestr(
            "metadata",
            f"[device 1]\ncapturefile=logic-1\ntotal probes={len(names)}\n"
            f"samplerate={rate} Hz\n{probes}unitsize=1\n",
        )
        archive.writestr("logic-1-1", samples.tobytes())
    return path
