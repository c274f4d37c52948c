"""Rebuild the corpus of real captures from the public sources in `sources.csv`.

    python -m tests.corpus.fetch FOLDER

Then set BUSTRACE_CORPUS to that folder. The files belong to their authors, under the licences in
the list, so do not commit them.

Each capture of I2C gets a `.expected` file, with a line per message as sigrok-cli decodes it.
sigrok-cli cannot open a `.sal`, so it gets those edges from our reader. The list has the checksum
of each `.expected` file too, so a fault in that reader cannot become an expected result.
"""

import argparse
import csv
import re
import subprocess
import sys
import tempfile
from fractions import Fraction
from hashlib import sha256
from http.client import HTTPException
from pathlib import Path
from urllib.parse import quote
from urllib.request import urlopen

import numpy as np

from bustrace import BustraceError
from bustrace.edges import join
from bustrace.readers import open_capture

SOURCES = Path(__file__).with_name("sources.csv")
GITHUB = "https://raw.githubusercontent.com"
#: Chips on an I2C bus ignore a shorter pulse, but sigrok-cli does not.
LONGEST_SPIKE = Fraction(50, 10**9)

#: These are the messages that sigrok-cli 0.7.2 misreads, each with what was on the bus.
CORRECTIONS = {
    # It misses a STOP that directly follows a START, and so takes one clock too many.
    "sigrok/melexis_mlx90614_60s_26deg_34deg.sr": {"00+ 03-": "00+ 07+"},
}


def sources():
    with SOURCES.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def rebuild(folder, wanted, server=GITHUB):
    """Keep the files that are right already, and return a line for each one that fails."""
    failures = []
    for source in wanted:
        path = folder / source["file"]
        try:
            if not has_checksum(path, source["sha256"]):
                save(path, download(source, server), source["sha256"])
            expected, checksum = path.with_suffix(".expected"), source["expected_sha256"]
            if checksum and not has_checksum(expected, checksum):
                save(expected, decoded(path, source).encode(), checksum)
        except (
            OSError,
            ValueError,
            HTTPException,
            subprocess.SubprocessError,
            BustraceError,
        ) as error:
            failures.append(f"{source['file']} from {source['repository']}: {error}")
    return failures


def has_checksum(path, checksum):
    return path.is_file() and sha256(path.read_bytes()).hexdigest() == checksum


def download(source, server):
    address = f"{server}/{source['repository']}/HEAD/{quote(source['path'])}"
    with urlopen(address, timeout=60) as response:
        return response.read()


def save(path, data, checksum):
    if sha256(data).hexdigest() != checksum:
        raise ValueError(f"{path.name} does not have the checksum in the list, and is not saved")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)


def decoded(path, source):
    """A line per message: each byte that has an ACK clock, with + for ACK and - for NACK."""
    scl, sda = source["scl"], source["sda"]
    if path.suffix == ".sr":
        printed = sigrok_i2c(["-i", path], scl, sda)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            (samples := Path(scratch, "samples")).write_bytes(as_samples(path, scl, sda))
            printed = sigrok_i2c(["-I", "binary:samplerate=1000000", "-i", samples], 0, 1)
    lines = []
    for message in re.split(r"Start|Stop", printed):
        found = re.findall(r"(?:read|write): (\w\w)\n.*: (N?)ACK", message)
        if line := " ".join(byte + ("-" if is_nack else "+") for byte, is_nack in found):
            lines.append(CORRECTIONS.get(source["file"], {}).get(line, line) + "\n")
    return "".join(lines)


def sigrok_i2c(inputs, scl, sda):
    shown = "start:repeat-start:stop:ack:nack:address-read:address-write:data-read:data-write"
    decoder = ["-P", f"i2c:scl={scl}:sda={sda}:address_format=unshifted", "-A", f"i2c={shown}"]
    command = ["sigrok-cli", *inputs, *decoder]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def as_samples(path, scl, sda):
    """A sample for each edge, with SCL in bit 0 and SDA in bit 1. Only their order matters."""
    capture = open_capture(path)
    chunks = capture.chunks([capture.named(f"Channel {it}")[0] for it in (scl, sda)])
    lines = [join(*parts) for parts in zip(*(chunk.lines for chunk in chunks), strict=True)]
    lines = [without_spikes(it.tidy(), capture.timebase.ticks(LONGEST_SPIKE)) for it in lines]
    times = np.union1d(*(line.times for line in lines))
    clock, data = (it.levels[np.searchsorted(it.times, times, "right") - 1] for it in lines)
    return (clock + 2 * data).repeat(2).tobytes()


def without_spikes(line, width):
    return line.pick(np.append(np.diff(line.times) >= width, True))


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--server", default=GITHUB, help="a mirror with OWNER/NAME/HEAD/PATH")
    options, wanted = parser.parse_args(), sources()
    failures = rebuild(options.folder, wanted, options.server)
    print(*failures, f"{len(wanted) - len(failures)} of {len(wanted)} sources are ready", sep="\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
