"""Repeats of a finding are one entry, which leads with the worst of them."""

from xml.etree import ElementTree

from tests.support import cli, synthesised

BOARD = ["--part", "BUF08821@0x74", "--pin", "BKSEL=low", "--limit", "VCOM=370..426"]
GOOD, RESET = "raw E8 12 81 8E; wait 1ms", "raw 00 06"
#: VCOM goes to 656, and to 440.
FAR, NEAR = "raw E8 12 82 90", "raw E8 12 81 B8"


def checked(scenario, *options):
    return cli("check", synthesised(scenario), *BOARD, *options, verbose=False).stdout


def test_the_write_that_goes_farthest_is_named_among_longer_faults_and_resets():
    others = f"{RESET}; wait 5ms; {GOOD}; {NEAR}; wait 9ms; {GOOD}"
    scenario = f"{GOOD}; {others}; {FAR}; wait 1ms; {GOOD}; {others}"
    heading, message, repeats, longest, *_ = checked(scenario, "--otp", "blank").splitlines()
    assert heading.startswith("error[output-limit]") and "write bank 0 VCOM=656" in heading
    assert "656" in message
    assert repeats.startswith("  the worst of 5 times, from ")
    assert longest.startswith("  the longest, at ") and "for 9." in longest
    junit = ElementTree.fromstring(checked(scenario, "--otp", "blank", "--format", "junit"))
    assert "656" in junit.find(".//testcase[@name='output-limit']/failure").get("message")


def test_errors_come_before_warnings():
    text = checked(f"{GOOD}; raw E8 02 91 00; raw E8 01 81")
    assert text.index("error[half-word]") < text.index("warning[reserved-bits]")


def test_a_finding_names_its_boot_only_if_there_are_several():
    def boots(*commands):
        on = (f"pin VSD high; wait 5ms; {GOOD}; {it}; wait 1ms; pin VSD low" for it in commands)
        return "pin VSD low; wait 1ms; " + "; wait 1ms; ".join(on)

    half_word, power = "raw E8 01 81", ("--pin", "power=VSD")
    scenario = boots(GOOD, half_word, half_word)
    heading, _, repeats, *_ = checked(scenario, *power).splitlines()
    assert heading.startswith("error[half-word]") and " ms in boot 2, 0x74" in heading
    assert repeats.startswith("  2 times in 2 of 3 boots, the last at ")
    assert "[half-word] in boot 3: " in cli("decode", synthesised(scenario), *BOARD, *power).stdout
    assert "boot" not in checked(boots(f"{half_word}; {half_word}"), *power).partition("effect")[0]
