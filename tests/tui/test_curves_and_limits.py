from tests.support import synthesised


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
