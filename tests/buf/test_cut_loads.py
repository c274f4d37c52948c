"""A capture that ends inside a load tells which of its last values will not last."""

import pytest

from bustrace.analysis.replay.instants import states_at
from bustrace.api import session_of
from tests.support import analysed, scratch_file

NEW = {"power_on": True, "otp": "blank"}
FIRST = {("output", 0, 0), ("register", 0, 0)}


def about_to_change(part, scenario, **options):
    _, (state,) = states_at(session_of(analysed(part, scenario, **options)), None)
    return {(store.value, bank, channel) for store, bank, channel in state.about_to_change}


@pytest.mark.parametrize(
    ("ending", "places"),
    [
        ("raw E8 80; wait 100us", FIRST),
        ("raw E8 80; wait 400us", set()),
        ("raw E8 40", FIRST),
        ("raw E8 41", set()),
    ],
)
def test_an_acquire_replaces_what_differs_from_the_otp(ending, places):
    assert about_to_change("BUF08821", f"raw E8 00 83 D4; {ending}", **NEW) == places


@pytest.mark.parametrize(
    ("ending", "pins", "count"),
    [
        ("wait 1ms", ["EN=high"], 36),
        ("wait 1ms", [], 36),
        ("wait 1ms", ["EN=low"], 0),
        ("wait 30ms", [], 0),
        ("wait 5ms; speed 87kHz; raw A0 00 Sr A1 01 00-", ["EN=high"], 35),
    ],
)
def test_a_download_replaces_the_outputs_and_the_registers_that_it_has_not_reached(
    ending, pins, count
):
    scenario = f"raw E8 00 83 D4; raw E8 1C 00 01; {ending}"
    assert len(about_to_change("BUF12840", scenario, pin=pins)) == count


@pytest.mark.parametrize(
    ("part", "load", "at", "passes"),
    [
        ("BUF08821", "80", None, False),
        ("BUF08821", "80", "1s", False),
        ("BUF08821", "80", "200us", True),
        ("BUF08821", "41", None, True),
        ("BUF12840", "1C 00 01", None, False),
        ("BUF12840", "1C 00 00", None, True),
    ],
)
def test_a_table_does_not_pass_on_a_value_that_is_about_to_be_replaced(part, load, at, passes):
    name = "OUT1" if part == "BUF08821" else "OUT0"
    table = scratch_file(".csv", f"channel,code\n{name},980\n")
    scenario = f"raw E8 00 83 D4; raw E8 {load}; wait 100us"
    assert analysed(part, scenario, expect=table, expect_at=at).check().passed == passes
