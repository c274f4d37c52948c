"""Table 6 of the BUF12840's datasheet: each minimum, from both sides. Times are nanoseconds."""

import pytest

from bustrace.buf.timing import MINIMUMS
from bustrace.bus import NS
from tests.support import Wires

#: The parameter, what `Wires` calls it, and the Fast and the High-Speed column.
TABLE_6 = [
    ("tHDSTA", "hold_start", 100, 100),
    ("tSUSTA", "setup_start", 100, 100),
    ("tSUSTO", "setup_stop", 100, 100),
    ("tSUDAT", "setup", 100, 10),
    ("tLOW", "low", 1300, 160),
    ("tHIGH", "high", 600, 60),
]
LIMITS = [
    ("tBUF", "free", False, 600),
    *((name, setting, False, fast) for name, setting, fast, _ in TABLE_6),
    *((name, setting, True, high_speed) for name, setting, _, high_speed in TABLE_6),
]


def broken(high_speed, timing, **options):
    """Either half of the clock period is long enough to keep the clock rate legal by itself."""
    wires = Wires(low=2000, high=2000, setup=120)
    if high_speed:
        wires.send("S 08-")
    vars(wires).update(timing)
    wires.send("S E8 00 S E9 01 00- P" if high_speed else "S E8 00 S E9 01 00- P S E8 P")
    findings = wires.analysed(part="BUF12800", **options).check().findings
    return [(it.rule, *it.place) for it in findings]


@pytest.mark.parametrize(("name", "setting", "high_speed", "minimum"), LIMITS)
def test_a_minimum_is_broken_by_more_than_the_resolution(name, setting, high_speed, minimum):
    assert broken(high_speed, {setting: minimum - 2}) == [("bus-timing", name)]
    assert broken(high_speed, {setting: minimum - 1}) == []


@pytest.mark.parametrize(
    ("high_speed", "low", "is_broken"),
    [(False, 1280, False), (False, 1260, True), (True, 140, False), (True, 120, True)],
)
def test_one_sample_too_short_can_be_the_sampling(high_speed, low, is_broken):
    found = broken(high_speed, {"low": low, "setup": 100}, samplerate="50MHz")
    assert found == [("bus-timing", "tLOW")] * is_broken


def test_the_bus_free_time_of_hs_mode_is_listed_although_a_stop_ends_that_mode():
    assert MINIMUMS["tBUF"].high_speed == 160 * NS
