"""What the traffic at one address shows about its part. `;` separates messages, 1 ms apart."""

import pytest

from bustrace.buf.inference import PartFit
from bustrace.bus import US, Timebase
from tests.buf.test_bus_faults import message

BUF20800_WRITE, BUF08821_WRITE = "E8 0D 81 00", "E8 3F; E8 00 81 00"


def fit(traffic, gap=1000):
    found, start = PartFit(0x74, Timebase(US)), 0
    for frame in traffic.split(";"):
        found.see(sent := message(frame, start))
        start = sent.end + gap
    return found


@pytest.mark.parametrize(
    ("traffic", "is_in_use"),
    [("E8-", False), ("E8", True), ("E8- 00-", True), ("E8; E8-", True)],
)
def test_only_a_refused_probe_is_no_use_of_an_address(traffic, is_in_use):
    assert (fit(traffic).is_in_use, fit(traffic).messages) == (is_in_use, traffic.count("E8"))


def test_a_message_that_teaches_nothing_says_so():
    found = PartFit(0x74, Timebase(US))
    frames = "E8 00", "E8 00", "E8 01"
    assert [found.see(message(it)) for it in frames] == [True, False, True]


@pytest.mark.parametrize(
    ("traffic", "part"),
    [
        ("E8 0D", None),
        (f"{BUF20800_WRITE}; E8 0D FF FF", None),
        (f"{BUF20800_WRITE}; E8 0D FF FF; {BUF20800_WRITE}", "BUF20800"),
        (f"{BUF20800_WRITE}; {BUF20800_WRITE}; E8 0D FF FF", "BUF20800"),
        # Five writes convince for good.
        (f"{BUF20800_WRITE};" * 5 + ";".join(["E8 0D FF FF"] * 5), "BUF20800"),
        (f"{BUF20800_WRITE};" * 4 + ";".join(["E8 0D FF FF"] * 4), None),
        ("E8 3D; E9 59 27-", "BUF16821"),
        ("E8 3D; E9 59 27-; E8 3D; E9 22 75-", "BUF16821"),
        ("E8 3D; E9 22-", None),
        ("E8 3C; E9 22 75-", None),
        ("E8 3D-; E9 22 75-", None),
    ],
)
def test_a_part_is_proven_by_its_die_id_or_by_more_good_writes_than_bad(traffic, part):
    assert str(fit(traffic).proven) == str(part)


def test_a_die_id_leaves_one_part_and_no_relative_or_dispute():
    found = fit("E8 80; E8 00 41 00; E8 3D; E9 59 27-", gap=1)
    assert (list(map(str, found.fitting)), found.relatives, found.dispute) == (
        ["BUF16821"],
        [],
        None,
    )
    assert "BUF16821" not in map(str, found.ruled_out)


def test_a_pointer_with_no_ack_clock_rules_nothing_out():
    assert fit("E8 00; E8 01?").relatives == fit("E8 00").relatives != []


@pytest.mark.parametrize(
    ("traffic", "is_another"),
    [
        ("E8 FF", True),
        ("E8 FF-", False),
        # Each fits some part, but no part takes both.
        ("E8 3F; E8 1C", True),
        ("E8 1C", False),
        # It is not known whether a relative refuses an acquire of its DieID.
        ("E8 BD", False),
        ("E8 FF; E8 3D; E9 12 34-", False),
    ],
)
def test_only_pointers_that_no_part_takes_together_show_another_chip(traffic, is_another):
    assert fit(traffic).is_another_chip == is_another


@pytest.mark.parametrize(
    ("traffic", "gap", "dispute"),
    [
        ("E8 0D 01 00 41 00; E8 0D 81 00", 1000, "burns the OTP"),
        ("E8 0D 41 00; E8 15-; E8 14-", 1000, None),
        ("E8 3F; E8 00 41 00", 1000, None),
        (f"{BUF20800_WRITE}; E8 A0-", 1000, None),
        # What is left of the relatives has no OTP or acquire that is known.
        ("E8 15 41 00; E8 3C-; E8 20-", 1000, None),
        ("E8 00; E8 08-", 1000, None),
        (f"{BUF08821_WRITE}; E8 80; E8 00 81", 829, "830 us on a BUF16821"),
        (f"{BUF08821_WRITE}; E8 80; E9 00", 829, "830 us on a BUF16821"),
        (f"{BUF08821_WRITE}; E8 80; E8 00 81", 830, None),
        # A pointer alone does not disturb an acquire, and a single acquire's time is not known.
        (f"{BUF08821_WRITE}; E8 80; E8 00", 100, None),
        (f"{BUF08821_WRITE}; E8 80; E9", 100, None),
        (f"{BUF08821_WRITE}; E8 40; E8 00 81 00", 100, None),
    ],
)
def test_a_dispute_needs_a_command_that_a_relative_would_take_differently(traffic, gap, dispute):
    found = fit(traffic, gap).dispute
    assert dispute in found if dispute else found is None
