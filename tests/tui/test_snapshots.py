"""The whole screen as text, to catch slips of layout. --snapshot-update renews them."""

import pytest

from bustrace.buf.catalogue import PARTS
from tests.support import synthesised

SCENARIO = "part BUF12840; pin LD high; pin BKSEL low; write bank0 OUT0 900 800 700; pin LD low"


@pytest.mark.parametrize("view", ["device", "curve", "wave"])
def test_the_smallest_screen(tui, snapshot, view):
    user = tui(synthesised(SCENARIO), (80, 24), part="BUF12840", vs=18, pin="EN=low").loaded()
    user.press({"device": "1", "wave": "3", "curve": "4"}[view])
    assert user.text(view) == snapshot


@pytest.mark.parametrize("part", PARTS)
def test_every_channel_of_every_part_fits_the_smallest_screen(tui, snapshot, part):
    scenario = "pin LD high; pin BKSEL low; pin EN low; raw E8 00 03 E8 83 84; raw E8 02 00 07"
    board = {"vs": 18, "refh": 17, "refl": 1, "power_on": True, "otp": "blank"}
    user = tui(synthesised(scenario), (80, 24), part=part, **board).loaded().press("down")
    table = user.text("device")
    assert all(f"{channel.name} " in table for channel in PARTS[part].channels)
    assert "…" not in "".join(table.splitlines()[1:-2])
    assert table == snapshot
