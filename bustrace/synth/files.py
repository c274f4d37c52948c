"""A synthesised wave as VCD, Saleae-style CSV or a sigrok session."""

import zipfile
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Protocol

from bustrace.common.errors import BustraceError

_MEMBER_SAMPLES = 4 << 20
_MOST_SAMPLES = 1 << 32


class Wave(Protocol):
    name: str
    samplerate: int
    channels: list[str]

    def rows(self) -> Iterator[tuple[int, int]]:
        """Each sample at which a level changes, with channel N in bit N. The last is the end."""


def _nanoseconds(wave: Wave, sample: int) -> int:
    return (2 * sample * 10**9 + wave.samplerate) // (2 * wave.samplerate)


def _rate(wave: Wave) -> str:
    """The sample rate as sigrok spells it, which readers of VCD and .sr expect."""
    units = (("GHz", 10**9), ("MHz", 10**6), ("kHz", 10**3), ("Hz", 1))
    return next(f"{wave.samplerate // n} {unit}" for unit, n in units if wave.samplerate % n == 0)


def _write_vcd(wave: Wave, path: Path) -> None:
    count = len(wave.channels)
    ids = [chr(ord("!") + i) if i < 64 else f"p{i}" for i in range(count)]

    @lru_cache
    def values(levels: int, changed: int) -> str:
        return "".join(f" {levels >> i & 1}{ids[i]}" for i in range(count) if changed >> i & 1)

    with path.open("w", newline="\n") as file:
        file.write("$version bustrace synth $end\n$comment\n  Synthesised, not measured.\n")
        file.write(f"  Acquisition with {count}/{count} channels at {_rate(wave)}\n$end\n")
        file.write("$timescale 1 ns $end\n$scope module board $end\n")
        for id_, name in zip(ids, wave.channels, strict=True):
            file.write(f"$var wire 1 {id_} {name} $end\n")
        file.write("$upscope $end\n$enddefinitions $end\n")
        before = None
        for sample, levels in wave.rows():
            changed = -1 if before is None else levels ^ before
            file.write(f"#{_nanoseconds(wave, sample)}{values(levels, changed)}\n")
            before = levels


def _write_csv(wave: Wave, path: Path) -> None:
    with path.open("w", newline="\n") as file:
        file.write(f"Time [s],{','.join(wave.channels)}\n")
        for sample, levels in wave.rows():
            seconds, nanoseconds = divmod(_nanoseconds(wave, sample), 10**9)
            cells = ",".join(f"{levels:0{len(wave.channels)}b}"[::-1])
            file.write(f"{seconds}.{nanoseconds:09},{cells}\n")


def write_session(wave: Wave, path: Path) -> None:
    unit = (len(wave.channels) + 7) // 8
    probes = "".join(f"probe{number}={name}\n" for number, name in enumerate(wave.channels, 1))
    metadata = (
        "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\n"
        f"total probes={len(wave.channels)}\nsamplerate={_rate(wave)}\ntotal analog=0\n"
        f"{probes}unitsize={unit}\n"
    )
    with zipfile.ZipFile(path, "w") as archive:

        def add(name: str, data: bytes | str) -> None:
            # A ZipInfo's fixed date makes the same scenario give the same file.
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)

        add("version", "2")
        add("metadata", metadata)
        for number, member in enumerate(_members(wave, unit), 1):
            add(f"logic-1-{number}", member)


def _members(wave: Wave, unit: int) -> Iterator[bytes]:
    samples, size = bytearray(), _MEMBER_SAMPLES * unit
    for (start, levels), (end, _) in pairwise(wave.rows()):
        if end > _MOST_SAMPLES:
            raise BustraceError(
                f"{wave.name}: too many samples for .sr; lower the rate or shorten it"
            )
        while start < end:
            run = min(end - start, (size - len(samples)) // unit)
            samples += levels.to_bytes(unit, "little") * run
            start += run
            if len(samples) == size:
                yield bytes(samples)
                samples.clear()
    if samples:
        yield bytes(samples)


WRITERS: dict[str, Callable[[Wave, Path], None]] = {
    ".vcd": _write_vcd,
    ".csv": _write_csv,
    ".sr": write_session,
}


def writer_for(path: Path) -> Callable[[Wave, Path], None]:
    if write := WRITERS.get(path.suffix.lower()):
        return write
    raise BustraceError(f"{path}: the name must end in {', '.join(WRITERS)}")
