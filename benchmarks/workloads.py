"""Synthesised benchmark inputs, made with NumPy alone so that they owe nothing to bustrace.

Usage: python benchmarks/workloads.py FOLDER NAME...
"""

import sys
import zipfile
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from runpy import run_path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.int64]

SR_MEMBER = 4 << 20


class Bus(NamedTuple):
    """Bursts of random codes to a BUF12800, the last one latching. Lengths are samples."""

    bursts: int
    samplerate: int = 4_000_000
    spacing: float = 4_000_000 / 120
    low: int = 6
    high: int = 4
    #: The length of the Hs master code's clock period, if each burst has one.
    master_period: int = 0
    words: int = 12
    codes: range = range(1024)
    seed: int = 1

    def blocks(self) -> Iterator[tuple[Array, Array]]:
        """The samples at which a line changes, and the levels then: SCL in bit 0, SDA in bit 1."""
        yield np.array([0]), np.array([3])
        for numbers, codes in self.codes_by_block():
            offsets, levels = self._bursts(codes)
            samples = ((numbers * self.spacing).astype(np.int64)[:, None] + 100 + offsets).ravel()
            changes = np.diff(levels.ravel(), prepend=3) != 0
            yield samples[changes], levels.ravel()[changes]

    def codes_by_block(self) -> Iterator[tuple[Array, Array]]:
        """The numbers of some bursts, and the words of each."""
        random = np.random.default_rng(self.seed)
        for first in range(0, self.bursts, 120):
            numbers = np.arange(first, min(first + 120, self.bursts))
            codes = random.integers(self.codes.start, self.codes.stop, (len(numbers), self.words))
            codes[:, -1] |= 0x8000
            yield numbers, codes

    def _bursts(self, codes: Array) -> tuple[Array, Array]:
        header = np.tile(np.array([0xE8, 0], np.uint8), (len(codes), 1))
        data = np.hstack([header, codes.astype(">u2").view(np.uint8)])
        # Each byte gets a ninth bit for its ACK, and one more low bit comes before the STOP.
        bits = np.pad(np.unpackbits(data[..., None], axis=2), ((0, 0), (0, 0), (0, 1)))
        bits = np.pad(bits.reshape(len(codes), -1), ((0, 0), (0, 1)))
        offsets, levels = _message(bits, self.low, self.high)
        if self.master_period:
            code = np.tile([0, 0, 0, 0, 1, 0, 0, 0, 1, 1], (len(codes), 1))
            low = self.master_period * 3 // 5
            before, opening = _message(code, low, self.master_period - low)
            offsets = np.append(before[:-1], before[-1] + offsets)
            levels = np.hstack([opening[:, :-1], levels])
        return offsets, levels

    @property
    def end(self) -> int:
        return int(self.bursts * self.spacing)


class Endless(NamedTuple):
    """A write to 0x50 that has no STOP. Every byte is 0xA0."""

    length: int
    samplerate: int = 4_000_000

    def blocks(self) -> Iterator[tuple[Array, Array]]:
        bits = np.tile([1, 0, 1, 0, 0, 0, 0, 0, 0], (1, 10_000))
        offsets, (levels,) = _message(bits, low=6, high=4)
        yield np.array([0, 100]), np.array([3, 1])
        for start in range(100, self.end - 200, 10 * bits.size):
            yield start + offsets[1:-1], levels[1:-1]

    @property
    def end(self) -> int:
        return 90 * self.length + 200


def _message(bits: NDArray[np.integer], low: int, high: int) -> tuple[Array, Array]:
    """A START, then for each bit: SCL falls, SDA changes, SCL rises."""
    falls = high + (low + high) * np.arange(bits.shape[1])
    offsets = (falls[:, None] + [0, low // 2, low]).ravel()
    sda = 2 * bits.astype(np.int64)
    levels = np.stack([np.pad(sda, ((0, 0), (1, 0)))[:, :-1], sda, sda + 1], axis=2)
    return (
        np.concatenate([[0], offsets, [offsets[-1] + high]]),
        np.pad(levels.reshape(len(bits), -1), ((0, 0), (1, 1)), constant_values=(1, 3)),
    )


def _rows(pattern: str, columns: Iterable[NDArray[np.generic]]) -> str:
    lists = [column.tolist() for column in columns]
    return "".join([pattern % row for row in zip(*lists, strict=True)])


def write_vcd(bus: Bus, path: Path, noise: int = 0) -> None:
    """With `noise`, each change of the bus is followed by that many of other signals."""
    step = 10**9 // bus.samplerate
    others = [f"$var wire {1 + n % 2 * 7} n{n} net{n} $end\n" for n in range(noise)]
    variants = [
        "".join(f"b{n + k:b} n{n}\n" if n % 2 else f"{k}n{n}\n" for n in range(noise))
        for k in (0, 1)
    ]
    with path.open("w") as file:
        file.write("$timescale 1 ns $end\n$scope module top $end\n$var wire 1 ! SCL $end\n")
        file.write(f'$var wire 1 " SDA $end\n{"".join(others)}$upscope $end\n')
        file.write('$enddefinitions $end\n#0\n1!\n1"\n')
        for samples, levels in bus.blocks():
            if samples[0]:
                is_scl = (levels ^ np.append(3, levels[:-1])) & 1
                text = np.array(['0"', '1"', "0!", "1!"])[
                    np.where(is_scl, 2 + levels % 2, levels // 2)
                ]
                after = np.array(variants, object)[np.arange(len(text)) % 2]
                file.write(_rows("#%d\n%s\n%s", (samples * step, text, after)))
        file.write(f"#{bus.end * step}\n")


def write_csv(bus: Bus, path: Path) -> None:
    with path.open("w") as file:
        file.write("Time [s],SCL,SDA\n")
        for samples, levels in bus.blocks():
            time = np.divmod(samples * (10**9 // bus.samplerate), 10**9)
            file.write(_rows("%d.%09d,%d,%d\n", (*time, levels % 2, levels // 2)))


def write_sr(bus: Bus | Endless, path: Path) -> None:
    metadata = (
        "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\ntotal probes=2\n"
        f"samplerate={bus.samplerate // 10**6} MHz\nprobe1=SCL\nprobe2=SDA\nunitsize=1\n"
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", metadata)
        for number, member in enumerate(_members(bus), 1):
            archive.writestr(f"logic-1-{number}", member)


def _members(bus: Bus | Endless) -> Iterator[bytes]:
    """The samples, cut into members of the size that sigrok writes."""
    waiting, done, level = bytearray(), 0, 3
    for samples, levels in chain(bus.blocks(), [(np.array([bus.end]), np.array([3]))]):
        held = np.append(level, levels[:-1]).astype(np.uint8)
        waiting += np.repeat(held, np.diff(samples, prepend=done)).data
        done, level = samples[-1], levels[-1]
        while len(waiting) > SR_MEMBER:
            yield bytes(waiting[:SR_MEMBER])
            del waiting[:SR_MEMBER]
    yield bytes(waiting)


def write_sal(bus: Bus, path: Path) -> None:
    sal = run_path(str(Path(__file__).parents[1] / "tests/readers/saleae_files.py"))["sal"]
    samples, levels = map(np.concatenate, zip(*bus.blocks(), strict=True))
    flips = levels[1:] ^ levels[:-1]
    lines = {name: (1, samples[1:][flips & bit > 0]) for name, bit in (("SCL", 1), ("SDA", 2))}
    path.write_bytes(sal(lines, bus.end, bus.samplerate))


def write_log(bus: Bus, path: Path) -> None:
    """The same messages as a firmware's log, with each one's time and every ACK."""
    with path.open("w") as file:
        for numbers, codes in bus.codes_by_block():
            for number, words in zip(numbers.tolist(), codes.astype(">u2"), strict=True):
                time = (int(number * bus.spacing) + 100) * 1000 / bus.samplerate
                data = words.tobytes().hex(" ").upper().replace(" ", "+ ")
                file.write(f"{time:.4f} ms  0x74 W+  00+ {data}+ P\n")


MINUTE = Bus(7200)
SINGLE_WRITES = Bus(80_000, spacing=500, words=1)

#: By a file's name without its suffix, which picks the writer.
BUSES = {
    "ten-messages": Bus(10),
    "five-seconds": Bus(600),
    "minute": MINUTE,
    "ten-minutes": MINUTE._replace(bursts=72_000),
    "25mhz": Bus(1200, 25_000_000, spacing=25_000_000 / 120, low=38, high=25),
    "dense-hs": Bus(7200, 50_000_000, spacing=5000, low=9, high=6, master_period=125),
    "simulator": Bus(120),
    "200k-bursts": Bus(200_000, spacing=3000),
    "100k-bursts": Bus(100_000, spacing=3000),
    # Code 0 is out of every channel's reach once REFL is 0 V.
    "findings": Bus(20_000, spacing=2500, words=10, codes=range(1)),
    "endless": Endless(3_000_000),
    "writes-a": SINGLE_WRITES,
    "writes-b": SINGLE_WRITES._replace(seed=2),
}
WRITERS = {
    ".sr": write_sr,
    ".vcd": write_vcd,
    ".csv": write_csv,
    ".sal": write_sal,
    ".txt": write_log,
}


def write(target: Path) -> None:
    bus, partial = BUSES[target.stem], target.with_name(f"partial-{target.name}")
    if target.name == "simulator.vcd":
        write_vcd(bus, partial, noise=99)
    else:
        WRITERS[target.suffix](bus, partial)
    partial.replace(target)


if __name__ == "__main__":
    folder, *names = sys.argv[1:]
    for name in names:
        if not Path(folder, name).exists():
            write(Path(folder, name))
