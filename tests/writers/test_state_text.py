from tests.support import cli, synthesised


def state(scenario, *options, bksel="low"):
    capture = synthesised(f"part BUF08821; {scenario}")
    return cli(
        "state", capture, "--part=BUF08821", f"--pin=BKSEL={bksel}", *options
    ).stdout.splitlines()


def test_a_column_that_is_wholly_unknown_is_named_and_not_shown():
    _, facts, titles, *_ = state("write OUT1 5 latch")
    assert facts.endswith("bank 1 and OTP unknown") and "bank 1" not in titles
    _, facts, titles, *_ = state("write OUT1 5", "--vs=16", bksel="high")
    assert facts.endswith("bank 0 and OTP unknown")
    assert titles.split()[:4] == ["channel", "output", "bank", "1"]


def test_an_otp_word_keeps_its_column_if_only_its_wear_is_known():
    lines = state("otp-write VCOM 448; raw E8 00 Sr E9 00 00-")
    assert lines[1].endswith("OTP 1 unknown")
    assert ["channel", "OTP", "0", "wear", "0"] in map(str.split, lines)
