import io
import tracemalloc
import zipfile
from fractions import Fraction

import numpy as np
import pytest

from bustrace.common.errors import BustraceError
from tests.readers import examples
from tests.readers.examples import edges, holds_the_session, members_of, true_edges, zipped

METADATA = "[device 1]\nsamplerate=1 MHz\nunitsize=1\nprobe1=SCL\nprobe2=SDA\n"


@pytest.mark.parametrize(("unitsize", "probes"), [(1, (8, 3)), (2, (2, 16)), (3, (17, 9))])
def test_wide_samples_and_gaps_in_the_probes(unitsize, probes, opened):
    assert holds_the_session(
        opened(examples.sr(unitsize=unitsize, probes=probes, member_bytes=101))
    )


@pytest.mark.parametrize("rate", ["", "1 Hz", "0", "fast"])
def test_an_unusable_rate_leaves_sample_numbers(rate, opened):
    capture = opened(examples.sr(rate))
    assert capture.timebase.tick is None
    assert "--samplerate" in " ".join(map(str, capture.notes))
    assert holds_the_session(opened(examples.sr(rate), samplerate=Fraction(examples.RATE)))


@pytest.mark.parametrize("member_bytes", [250, 10**6])
def test_a_cut_archive_keeps_what_is_before_the_cut(member_bytes, opened):
    data = examples.sr(member_bytes=member_bytes)
    capture = opened(data[: data.index(b"PK\1\2") * 4 // 5])
    (found,) = edges(capture, "SCL")
    assert 100 < len(found) < len(true_edges(0))
    assert found == true_edges(0)[: len(found)]
    assert "cut off" in str(capture.damage)


@pytest.mark.parametrize(("write", "lost"), [(examples.sr, "logic-1-3"), (examples.dsl, "L-0/1")])
def test_samples_after_a_missing_member_are_not_joined_on(write, lost, opened):
    members = members_of(write())
    del members[lost]
    capture = opened(zipped(members))
    (found,) = edges(capture, "SCL")
    assert found == true_edges(0)[: len(found)] != true_edges(0)
    assert capture.damage


def test_a_dsview_file_saved_between_cursors_is_whole(corpus, opened):
    capture = opened((corpus / "layouts/dsview-saved-between-cursors.dsl").read_bytes())
    assert list(capture.chunks([0, 1]))[-1].until == 8 * 24416
    assert capture.damage is None


@pytest.mark.parametrize(
    ("blocks", "shortened", "is_whole"),
    [(2, 0, True), (3, 0, False), ("", 0, False), (2, 9, False)],
)
def test_a_dsview_file_with_fewer_samples_is_judged_by_its_blocks(
    blocks, shortened, is_whole, opened
):
    members = members_of(examples.dsl())
    members["header"] = (
        f"total samples = 99999\ntotal blocks = {blocks}\n".encode() + members["header"]
    )
    members["L-3/1"] = members["L-3/1"][shortened:]
    edges(capture := opened(zipped(members)), "SCL", "SDA")
    assert (capture.damage is None) == is_whole


@pytest.mark.parametrize("samples", [100, 1 << 20])
def test_changed_samples_fail_their_checksum(samples, opened):
    data = zipped({"metadata": METADATA, "logic-1": b"\3" * samples}, zipfile.ZIP_STORED)
    with pytest.raises(BustraceError, match="'logic-1' is corrupt"):
        edges(opened(data.replace(b"\3" * 50, b"\2" * 50, 1)), "SCL")


def test_one_huge_member_is_streamed(opened):
    capture = opened(zipped({"metadata": METADATA, "logic-1": bytes(100 << 20) + b"\1"}))
    tracemalloc.start()
    found = edges(capture, "SCL")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found == [[(0, 0), (100 << 20, 1)]]
    assert peak < 60 << 20


def test_analog_channels_beside_logic_ones(opened):
    members = members_of(examples.sr())
    members["metadata"] += b"analog9=probe\n"
    members["analog-1-9-1"] = examples.volts(1).astype("<f4").tobytes()
    capture = opened(zipped(members))
    assert [channel.secondary for channel in capture.channels] == [False, False, True]
    assert edges(capture, "probe", "SCL") == [true_edges(1), true_edges(0)]


def test_a_real_analog_clock_follows_its_logic_twin(corpus, opened):
    capture = opened((corpus / "sigrok/sainsmart_dds120_powerup_scl_analog.sr").read_bytes())
    # Both are settled once the board has powered up.
    logic, analog = (np.array(line[-70_000:]) for line in edges(capture, "SCL", "SCL analog"))
    assert (logic[:, 1] == analog[:, 1]).all()
    assert np.abs(logic[:, 0] - analog[:, 0]).max() < 20


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"metadata": METADATA}, "no samples"),
        ({"metadata": METADATA.replace("unitsize=1", "unitsize=0")}, "unitsize"),
        ({"metadata": METADATA + " " * (2 << 20)}, "over 1 MB"),
        ({"metadata": "".join(f"analog{n}=a\n" for n in range(5000))}, "4096 channels"),
        ({"header": "total samples = 8\nprobe0 = SCL", "O-0/0": "x"}, "logic channels"),
    ],
)
def test_unusable_sessions_are_refused(members, cause, opened):
    with pytest.raises(BustraceError, match=cause):
        edges(opened(zipped(members)), "SCL")


def test_a_changed_byte_in_a_sal_is_called_damage_whatever_it_breaks(opened, block_size):
    block_size(64)
    members = members_of(examples.sal())
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    whole = file.getvalue()
    start = whole.index(members["digital-0.bin"])
    for at in range(start, start + 120):
        with pytest.raises(BustraceError, match=r"is damaged, as its member 'digital-0\.bin'"):
            capture = opened(whole[:at] + bytes([whole[at] ^ 0x40]) + whole[at + 1 :])
            list(capture.chunks([0, 1]))
