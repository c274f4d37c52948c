"""The quick ways through a .sr give what the slow ones do."""

import struct

import numpy as np
import pytest

from bustrace.common.errors import BustraceError
from bustrace.readers.files.read_ahead import read_ahead
from tests.readers.examples import edges, zipped


def session(samples, unitsize=1, probes=(1, 2)):
    metadata = (
        f"[device 1]\nsamplerate=1 MHz\nunitsize={unitsize}\n"
        f"probe{probes[0]}=SCL\nprobe{probes[1]}=SDA\n"
    )
    return zipped({"metadata": metadata, "logic-1": samples})


@pytest.mark.parametrize("unitsize", [1, 2, 3, 4, 8, 9])
@pytest.mark.parametrize("noise_from", [0, 70_000, 200_000])
def test_other_channels_leave_no_trace_whenever_they_wake(unitsize, noise_from, opened):
    random = np.random.default_rng(unitsize)
    bits = random.integers(0, 2, (200_000, 8 * unitsize), np.uint8)
    bits[:noise_from] = 1
    probes, expected = (8 * unitsize, 3), []
    for probe in probes:
        # Blocks of samples begin at some of the multiples of 4096.
        flips = np.union1d(random.integers(1, len(bits), 300), range(4096, len(bits), 4096))
        bits[:, probe - 1] = np.searchsorted(flips, range(len(bits)), "right") % 2
        expected.append([(time, n % 2) for n, time in enumerate([0, *flips])])
    samples = np.packbits(bits, axis=1, bitorder="little").tobytes()
    assert edges(opened(session(samples, unitsize, probes)), "SCL", "SDA") == expected


@pytest.mark.parametrize("count", [0, 7, 8, 9, 10, 12, 13, 100])
def test_reading_ahead_keeps_the_order_and_an_error_in_its_place(count):
    def failing():
        yield from range(count)
        raise BustraceError("is corrupt")

    assert list(read_ahead(iter(range(count)))) == list(range(count))
    seen = []
    with pytest.raises(BustraceError, match="is corrupt"):
        for piece in read_ahead(failing()):
            seen.append(piece)
    assert seen == list(range(count))


def with_directory_field(data, offset, value):
    at = data.rindex(b"PK\1\2") + offset
    return data[:at] + struct.pack("<I", value) + data[at + 4 :]


@pytest.mark.parametrize("size", [0, 999, 1001, 16 << 20, (16 << 20) + 1, 0xFFFFFFF0])
def test_a_wrong_size_in_the_directory_loses_no_sample(size, opened):
    data = with_directory_field(session(bytes(999) + b"\1"), 24, size)
    assert edges(opened(data), "SCL") == [[(0, 0), (999, 1)]]


def test_a_member_inflated_at_once_must_match_its_checksum(opened):
    data = with_directory_field(session(bytes(999) + b"\1"), 16, 12345)
    with pytest.raises(BustraceError, match="'logic-1' is corrupt"):
        edges(opened(data), "SCL")


@pytest.mark.parametrize(("change", "is_lost"), [("0!", False), ("0a", True), ("0!!", True)])
def test_a_dump_of_short_codes_still_shows_a_change_for_no_signal(change, is_lost, opened):
    head = "$timescale 1ns $end $var wire 1 ! SCL $end $var wire 1 aa b $end $enddefinitions $end"
    capture = opened(f"{head}\n#0 1!\n#10 {change}\n#30 1!\n".encode())
    edges(capture, "SCL")
    assert bool(capture.damage) == is_lost
