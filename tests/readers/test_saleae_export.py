"""Logic 2's binary export. A real one is compared with Logic's CSV in test_saleae.py."""

import gzip
import random
import struct
from contextlib import suppress
from itertools import count

import pytest

from bustrace import BustraceError, analyse
from bustrace.readers import open_capture
from tests.readers import examples
from tests.readers.examples import FLIPS, RATE, edges, members_of, true_edges
from tests.readers.saleae_files import exported, exported_stretches
from tests.readers.test_end_to_end import listing
from tests.readers.test_every_format import FUZZ_ROUNDS, mutated, read_all
from tests.readers.test_saleae import END, SESSION, patched
from tests.support import cli

SCL, SDA = (exported(line, END, RATE) for line in FLIPS.values())
VERSION_1 = [exported_stretches([(line, 0, END)], RATE) for line in FLIPS.values()]
ANALOG = b"<SALEAE>" + struct.pack("<II", 0, 1) + bytes(40)


@pytest.fixture
def folder(tmp_path):
    numbers = count()

    def make(files):
        (path := tmp_path / f"export{next(numbers)}").mkdir()
        for name, data in files.items():
            (path / name).write_bytes(data)
        return path

    return make


def pair(scl, sda):
    return {"digital_2.bin": scl, "digital_10.bin": sda}


@pytest.mark.parametrize("size", [64, 1 << 16])
@pytest.mark.parametrize("files", [(SCL, SDA), VERSION_1])
def test_every_edge_is_read(files, size, folder, block_size):
    block_size(size)
    capture = open_capture(folder(pair(*files)))
    assert [channel.name for channel in capture.channels] == ["Channel 2", "Channel 10"]
    assert edges(capture, "2", "10") == [[(1000 * t, v) for t, v in true_edges(n)] for n in (0, 1)]
    assert list(capture.chunks([0, 1]))[-1].until == 1000 * END
    assert capture.damage is None


@pytest.mark.parametrize(
    "files",
    [
        pair(SCL, SDA) | {"analog_0.bin": ANALOG, "._digital_2.bin": b"", "firmware.bin": b"\1\2"},
        {"boot_digital_0.bin.gz": gzip.compress(SCL), "boot_digital_1.bin.gz": gzip.compress(SDA)},
        {"SCL.bin": SCL, "SDA.bin": SDA},
        {"SCL.bin": SCL, "digital_1.bin": SDA},
    ],
)
def test_the_folder_or_any_of_its_files_stands_for_the_export(files, folder):
    path = folder(files)
    for given in (path, *(path / name for name in list(files)[:2])):
        assert listing(given)[:4] == SESSION


def test_a_file_in_the_working_folder_finds_the_others(folder):
    result = cli("i2c", "digital_2.bin", cwd=folder(pair(SCL, SDA)))
    assert result.stdout.count(" 0x74 ") == len(examples.SESSION)
    assert "its other channels: digital_10.bin" in result.stderr


def test_two_exports_in_one_folder_are_kept_apart(folder):
    quiet = exported((1, []), 9, RATE)
    path = folder(pair(SCL, SDA) | {"old_digital_0.bin": quiet, "old_digital_1.bin": quiet})
    assert listing(path / "digital_2.bin")[:4] == SESSION
    with pytest.raises(BustraceError, match="several exports; name a file"):
        listing(path)


@pytest.mark.parametrize(("files", "stated"), [((SCL, SDA), False), (VERSION_1, True)])
def test_the_sample_rate_is_known_only_in_version_1(files, stated, folder):
    analysis = analyse(folder(pair(*files)), config=False)
    assert analysis.info().resolution == pytest.approx(1e-6)
    assert ("sample rate is not stated" not in " ".join(analysis.notes)) == stated


def test_times_before_the_trigger_are_negative(folder):
    shifted = [exported((1, [t - 100 for t in it]), END, RATE, -100) for _, it in FLIPS.values()]
    messages = analyse(folder(pair(*shifted)), config=False).messages()
    assert next(iter(messages)).time == pytest.approx(-50e-6)


def test_what_was_not_recorded_is_unknown_and_cannot_pass(folder):
    def with_a_gap(line, flips):
        before, after = [t for t in flips if t < 300], [t for t in flips if t > 900]
        stretches = [((1, before), 0, 300), ((examples.SAMPLES[900][line], after), 900, END)]
        return exported_stretches(stretches, RATE)

    path = folder(pair(*(with_a_gap(n, it) for n, (_, it) in enumerate(FLIPS.values()))))
    assert (300_000, 2) in edges(open_capture(path), "2")[0]
    assert not analyse(path, config=False, part="BUF08821").check().passed


@pytest.mark.parametrize("files", [(SCL, SDA), VERSION_1])
def test_a_cut_file_ends_the_capture(files, folder):
    capture = open_capture(folder(pair(files[0][:1001], files[1])))
    scl, sda = edges(capture, "2", "10")
    assert 100 < len(scl) < len(true_edges(0))
    assert scl == [(1000 * time, level) for time, level in true_edges(0)[: len(scl)]]
    assert sda[-1][0] <= scl[-1][0]
    assert "digital_2.bin is cut off" in str(capture.damage)


def seconds(value):
    return struct.pack("<d", value)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (pair(SCL, patched(8, b"\2")(SDA)), "version 2 and type 0, which is not known"),
        (pair(SCL, patched(16, b"\2")(SDA)), "impossible level"),
        (pair(SCL, patched(44, seconds(1e-3))(SDA)), "out of order"),
        (pair(SCL, patched(44, seconds(-1e-6))(SDA)), "out of order"),
        (pair(SCL, patched(52, SDA[44:52])(SDA)), "out of order"),
        (pair(SCL, SDA[:-8] + seconds(1)), "out of order, at 1.0"),
        (pair(SCL, SDA[:-8] + seconds(float("nan"))), "impossible time"),
        (pair(SCL, SDA + b"\0"), "goes on after"),
        (pair(SCL, SDA[:43]), "ends before its first sample"),
        (pair(SCL, b""), "is no channel"),
        (pair(SCL, exported(FLIPS["SDA"], END + 1, RATE)), "covers another time"),
        ({"analog_0.bin": ANALOG}, "only analog channels"),
        ({f"digital_{n}.bin": SCL for n in range(65)}, "over 64"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_export_that_does_not_fit_is_refused(files, cause, folder):
    with pytest.raises(BustraceError, match=f"{cause}.*; export"):
        read_all(open_capture(folder(files)))


def test_one_channel_alone_is_named_for_what_it_is(opened):
    with pytest.raises(BustraceError, match="I2C takes two; give the folder"):
        opened(SCL)
    with pytest.raises(BustraceError, match=r"give the \.sal itself"):
        opened(members_of(examples.sal())["digital-0.bin"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("files", [(SCL, SDA), VERSION_1])
def test_only_our_error_comes_out_of_a_mutated_export(files, folder):
    rng = random.Random(1)
    for _ in range(FUZZ_ROUNDS):
        changed = mutated(files[0], rng)
        with suppress(BustraceError):
            read_all(open_capture(folder(pair(changed, rng.choice([changed, files[1]])))))
