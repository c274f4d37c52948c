"""Bytes that the chip may or may not have taken, and what they leave known."""

import pytest

from tests.support import Wires, analysed, chip, codes, rules_broken

LD_HIGH = {"pin": "LD=high"}


@pytest.mark.parametrize("reset", ["00 bits:00000110", "E8 bits:10000000", "E8 bits:01000000"])
def test_a_reset_whose_ack_clock_is_missing_may_have_happened(reset):
    assert codes(chip("BUF20800", f"raw E8 00 80 01; raw {reset} Sr 90").outputs)[0] is None


@pytest.mark.parametrize("reset", ["00 06", "E8 80", "E8 40"])
def test_a_reset_acts_at_the_last_bit_of_its_second_byte(reset):
    # At 400 kHz that is clock 17, 42.5 us after the START.
    analysis = analysed("BUF20800", f"raw E8 00 80 01; wait 1ms; raw {reset}")
    start = list(analysis.messages())[-1].time
    seen = [codes(analysis.state(start + us * 1e-6).devices[0].outputs)[0] for us in (42, 43)]
    assert seen == [1, 512]


def test_a_latch_bit_whose_ack_clock_is_missing_may_have_latched():
    scenario = "raw 00 06; raw E8 01 00 07; raw E8 00 80 bits:00001001 Sr 90"
    assert codes(chip("BUF20800", scenario, **LD_HIGH).outputs)[:3] == [None, None, 512]


def test_a_dummy_word_with_no_latch_bit_latches_nothing():
    assert chip("BUF16821", "raw E8 0F 80 01; raw E8 0F 00 07 00 00").outputs["OUT16"].code == 1


@pytest.mark.parametrize(
    ("between", "is_kept"),
    [
        ("S E8 P", True),
        ("S E8- 02- P", True),
        ("S 00 04- P", True),
        ("S E8 02- P", False),
        ("S E8 02 84 00 P", False),
        ("S E8 02 b1x00 00 P", False),
    ],
)
def test_what_the_pointer_outlives(between, is_kept):
    analysis = Wires().send(f"S E8 01 P {between} S E9 01 00- P").analysed(part="BUF12800")
    assert ("pointer-unknown" not in rules_broken(analysis)) == is_kept
    assert analysis.state().devices[0].registers[0]["OUTB"].code == (256 if is_kept else None)


@pytest.mark.parametrize("pointer", ["bits:00000001", "01 Sr E9 01 00-"])
def test_a_read_from_a_doubtful_pointer_is_not_compared(pointer):
    analysis = analysed("BUF12800", f"raw E8 01 81 00; raw E8 {pointer} Sr E9 00 07-")
    assert "register of a read is not known" in analysis.check().not_checked["readback-mismatch"]
    assert codes(analysis.state().devices[0].registers[0])[:3] == [None, 256, None]


@pytest.mark.parametrize(
    ("part", "before", "is_checked"),
    [
        ("BUF12800", "raw E8 00 01 00;", True),
        ("BUF12800", "", False),
        ("BUF20800", "raw E8 00 80 01; raw E8 00 01 00;", True),
        ("BUF20800", "raw E8 00 01 00;", False),
    ],
)
def test_a_read_back_passes_only_against_what_was_known(part, before, is_checked):
    report = analysed(part, f"{before} raw E8 00 Sr E9 01 00-").check()
    assert report.failures == []
    assert ("readback-mismatch" in report.rules_passed) == is_checked


@pytest.mark.parametrize(
    ("pins", "answer", "rules", "output"),
    [
        ([], "02 00", [], None),
        (["LD=high"], "02 00", ["never-latched"], 512),
        (["LD=high"], "00 64", ["readback-mismatch"], 100),
    ],
)
def test_an_old_value_that_is_read_stays_known_only_with_ld_high(pins, answer, rules, output):
    analysis = analysed(
        "BUF20800", f"raw 00 06; raw E8 00 00 64; raw E8 00 Sr E9 {answer}-", pin=pins
    )
    assert rules_broken(analysis) == rules
    assert analysis.state().devices[0].outputs["OUT1"].code == output


def test_a_mismatch_gives_every_code_that_was_possible():
    scenario = "raw 00 06; raw E8 00 00 64; raw E8 00 Sr E9 00 07-"
    (finding,) = analysed("BUF20800", scenario).check().findings
    assert finding.message.startswith("OUT1 reads 7, but its output has held 100 or 512 since ")


@pytest.mark.parametrize("read", ["3C Sr E9 00 01-", "3D Sr E9 12-"])
def test_die_rev_and_half_of_die_id_are_not_held_against_the_die_id(read):
    assert rules_broken(analysed("BUF08821", f"raw E8 00 81 00; raw E8 {read}")) == []


@pytest.mark.parametrize(
    ("words", "rules"),
    [("87 FF", ["reserved-bits"]), ("83 FF 81 00", ["latch-mid-burst", "output-swing"])],
)
def test_only_unused_bits_make_the_swing_of_a_code_meaningless(words, rules):
    assert rules_broken(analysed("BUF08821", f"raw E8 00 {words}", vs=18)) == rules


@pytest.mark.parametrize(
    ("pointer", "words", "vcom"),
    [
        ("07", ["00 08", "00 09", *["00 00"] * 9], 9),
        ("07", ["00 08", "00 09", *["00 00"] * 10], None),
        ("07", ["00 08", "00 09", *["00 00"] * 9, "00 09", "00 00"], 9),
        ("12", ["00 09", *["00 00"] * 10], 9),
    ],
)
def test_vcom_is_in_doubt_only_if_a_burst_reaches_its_other_place(pointer, words, vcom):
    analysis = analysed("BUF08821", f"raw E8 {pointer} {' '.join(words)}")
    assert analysis.state().devices[0].registers[0]["VCOM"].code == vcom
    # The last word's D0 comes 5 us before the STOP.
    before = analysis.state(next(analysis.messages()).end - 10e-6)
    assert before.devices[0].registers[0]["VCOM"].code == 9


@pytest.mark.parametrize(
    "writes",
    [
        "raw E8 00 00 07; raw E8 00 00 64",
        "raw E8 00 00 bits:00000001 Sr 90",
        "raw E8 00 00 64; raw E8 00 80 bits:00000001 Sr 90",
    ],
)
def test_with_ld_unknown_any_word_since_the_last_latch_may_be_put_out(writes):
    analysis = analysed("BUF20800", f"raw 00 06; {writes}; raw E8 00 Sr E9 00 07-")
    assert analysis.check().failures == []


def test_after_a_doubtful_reset_an_output_can_be_anything():
    scenario = "raw 00 06; raw E8 00 00 64; raw 00 bits:00000110 Sr E8 00 Sr E9 00 07-"
    assert analysed("BUF20800", scenario).check().failures == []


def test_with_ld_unknown_a_write_leaves_the_other_outputs_as_they_were_read():
    assert chip("BUF20800", "raw E8 00 Sr E9 01 00-; raw E8 01 00 07").outputs["OUT1"].code == 256


def test_an_output_stays_a_copy_of_its_register_through_reads_and_a_doubtful_latch():
    scenario = """raw E8 00 80 01; raw E8 10 80 00; raw E8 01 Sr E9 00 07-; wait 1ms
        raw E8 01 Sr E9 00 08-"""
    seen = [chip("BUF16821", scenario, at).outputs["OUT2"].code for at in ("1ms", None)]
    assert seen == [7, 8]


def test_the_read_after_an_invalid_pointer_is_no_second_finding():
    assert rules_broken(analysed("BUF12800", "raw E8 0F Sr E9 00 00-")) == ["pointer-invalid"]
