import pytest

from tests.support import scratch_file, synthesised


def test_the_command_that_begins_a_fault_shows_it_on_the_curve(tui):
    scenario = "part BUF08821; write OUT1 900 800 700 600 500 400 300 200 420 latch; wait 1ms; "
    scenario += "write OUT3 850 latch; write VCOM 600 latch"
    options = {"part": "BUF08821", "curve": "OUT1..OUT8", "limit": "VCOM=300..500"}
    user = tui(synthesised(scenario), **options).loaded()
    assert "═ limit" in user.text("curve")
    assert "✖" not in user.text("curve")
    user.press("e")
    assert "curve-order" in user.cursor
    assert "do not run one way for at least" in user.text()
    assert user.text("curve").count("✖") == 3
    user.press("e")
    assert "output-limit" in user.cursor
    assert "! output-limit" in user.text("curve")


@pytest.mark.parametrize(("code", "is_met"), [(514, True), (515, False)])
def test_the_curve_allows_the_tolerance_as_check_does(tui, code, is_met):
    """At 16 V, 8 V is code 512, and a code is 15.6 mV."""
    table = scratch_file(".csv", "channel,volts\nOUT1,8\n")
    capture = synthesised(f"part BUF08821; write OUT1 {code} latch")
    user = tui(capture, part="BUF08821", expect=table, vs=16, tolerance="40mV").loaded()
    assert ("◉" in user.text("curve"), "○" in user.text("curve")) == (is_met, not is_met)
    assert ("no findings" in user.text("header")) == is_met


def test_the_curve_keeps_to_the_direction_that_check_has_learnt(tui):
    capture = synthesised("part BUF08821; write OUT1 9 8 7 latch; wait 1ms; write OUT1 1 2 3 latch")
    user = tui(capture, part="BUF08821", curve="OUT1..OUT3").loaded().press("e")
    assert "curve-order" in user.cursor and "✖ curve-order" in user.text("curve")
