"""The procedures that all the datasheets share, with literal bytes."""

import pytest

from bustrace.buf.relatives import DISTINCT
from tests.support import analysed, chip, codes, rules_broken

#: The literal bytes reach the first eight channels.
PARTS = [part.name for part in DISTINCT if len(part.channels) >= 8]
WITH_LD = [part.name for part in DISTINCT if part.name in PARTS and part.has_ld]
QUIET = {"pin": {"LD": "high", "EN": "low", "BKSEL": "low"}}

every_part = pytest.mark.parametrize("part", PARTS)
parts_with_ld = pytest.mark.parametrize("part", WITH_LD)


@every_part
def test_everything_starts_unknown(part):
    state = chip(part, "raw E8")
    assert {
        code for row in (state.outputs, *state.registers, *state.otp) for code in codes(row)
    } == {None}


@every_part
@pytest.mark.parametrize(("byte", "address"), [("E8", 0x74), ("EA", 0x75)])
def test_a0_picks_the_address(part, byte, address):
    state = chip(part, f"raw {byte} 01 01 23", **QUIET)
    assert (state.address, codes(state.registers[0])[1]) == (address, 0x123)


@every_part
def test_a_mask_variant_has_any_address(part):
    assert codes(chip(f"{part}@0x20", "raw 40 00 80 05; raw E8 00 80 09").outputs)[0] == 5


@every_part
def test_a_single_write_reaches_only_its_register(part):
    state = chip(part, "raw E8 02 03 FF", **QUIET)
    assert codes(state.registers[0])[:4] == [None, None, 1023, None]
    assert set(codes(state.outputs)) == {None}


@every_part
def test_a_burst_steps_and_d15_latches_every_register(part):
    state = chip(part, "raw E8 00 00 01; raw E8 03 01 00 02 00 83 00", **QUIET)
    assert codes(state.outputs)[:7] == [1, None, None, 256, 512, 768, None]


@every_part
@pytest.mark.parametrize("ending", ["", "Sr E8"])
def test_half_a_word_is_dropped(part, ending):
    state = chip(part, f"raw E8 00 00 01 00 02; raw E8 00 00 07 83 {ending}", **QUIET)
    assert codes(state.registers[0])[:2] == [7, 2]
    assert set(codes(state.outputs)) == {None}


@every_part
def test_a_word_acts_at_its_sixteenth_bit_not_at_stop(part):
    # At 100 kHz the START is at 1 ms and clock N rises N x 10 us later; D0 is clock 35.
    scenario = "speed 100kHz; wait 1ms; raw E8 00 80 2A 00 00"
    assert codes(chip(part, scenario, at="1.349ms", **QUIET).outputs)[0] is None
    assert codes(chip(part, scenario, at="1.350ms", **QUIET).outputs)[0] == 42


@every_part
@pytest.mark.parametrize("between", ["Sr", "; raw"])
def test_a_read_follows_its_pointer_and_ignores_d15_to_d10(part, between):
    analysis = analysed(part, f"raw E8 01 {between} E9 FD 00 02 22-", **QUIET)
    pointer, read = analysis.commands()
    assert (pointer.kind, read.kind) == ("set-pointer", "read")
    assert [word.code for word in read.words] == [0x100, 0x222]
    state = analysis.state().devices[0]
    assert codes(state.outputs if part == "BUF20800" else state.registers[0])[1:3] == [0x100, 0x222]


@every_part
@pytest.mark.parametrize("answer", ["01-", "01", "01 00", "01 00 bits:010", "01 bits:00000000"])
def test_a_master_may_end_a_read_anywhere(part, answer):
    assert rules_broken(analysed(part, f"raw E8 01 81 00; raw E8 00 Sr E9 {answer}", **QUIET)) == []


@every_part
def test_bytes_after_the_masters_nack_are_not_the_chips(part):
    *_, read = analysed(part, "raw E8 00 Sr E9 01 00- FF FF-", **QUIET).commands()
    assert [word.code for word in read.words] == [256]


@every_part
def test_a_read_with_no_pointer_belongs_to_no_register(part):
    analysis = analysed(part, "raw E8 00 80 01; raw E9 01 00-", **QUIET)
    assert list(analysis.commands())[-1].words[0].channel is None
    assert codes(analysis.state().devices[0].registers[0])[:2] == [1, None]


@every_part
def test_the_wire_outranks_the_model(part):
    state = chip(part, "raw E8 00 80 01; raw E8 00 Sr E9 00 09-", **QUIET)
    assert codes(state.registers[0])[0] == codes(state.outputs)[0] == 9


@every_part
@pytest.mark.parametrize(
    "refused",
    ["E8- 00 80 09", "E8 00- 80 09", "E8 00 80- 09", "E8 00 80 09-", "00- 06-", "00 06-", "00 04-"],
)
def test_a_byte_with_no_ack_has_no_effect(part, refused):
    assert codes(chip(part, f"raw E8 00 80 01; raw {refused}", **QUIET).outputs)[0] == 1


@every_part
def test_a_word_taken_after_a_nack_may_have_reached_either_register(part):
    state = chip(part, "raw E8 00 00 01 00 02 00 03; raw E8 00 00 07- 00 08", **QUIET)
    assert codes(state.registers[0])[:3] == [None, None, 3]


@every_part
def test_a_word_whose_ack_clock_is_missing_is_unknown(part):
    analysis = analysed(part, "raw E8 00 80 01; raw E8 00 80 bits:00001001 Sr 90", **QUIET)
    assert codes(analysis.state().devices[0].outputs)[0] is None
    assert rules_broken(analysis) == ["aborted-byte"]


@every_part
@pytest.mark.parametrize("code", ["08", "0B", "0F"])
def test_any_master_code_opens_hs_mode_until_stop(part, code):
    analysis = analysed(part, f"raw {code}- Sr E8 00 80 01 Sr E8 01 80 02", **QUIET)
    assert [command.kind for command in analysis.commands()] == ["hs-code", "write", "write"]
    assert codes(analysis.state().devices[0].outputs)[:2] == [1, 2]


@every_part
def test_a_ten_bit_address_is_not_the_part(part):
    assert list(analysed(part, "raw F2 E8 00 80 01").commands()) == []


@parts_with_ld
def test_method_1_outputs_follow_while_ld_is_low(part):
    assert codes(chip(part, "pin LD low; raw E8 01 00 05").outputs)[:2] == [None, 5]


@parts_with_ld
def test_method_2_the_fall_of_ld_latches_every_register(part):
    scenario = "pin LD high; raw E8 00 00 05 00 06; wait 1ms; pin LD low"
    assert codes(chip(part, scenario, at="1ms").outputs)[:2] == [None, None]
    assert codes(chip(part, scenario).outputs)[:2] == [5, 6]


@parts_with_ld
def test_an_ld_pulse_in_mid_burst_latches_only_what_has_arrived(part):
    scenario = """speed 100kHz; pin LD high; raw E8 00 00 01 00 02 80 03; wait 1ms
        pin LD low after 400us; pin LD high after 410us; raw E8 00 00 0A 00 0B 00 0C"""
    assert codes(chip(part, scenario).outputs)[:3] == [10, 2, 3]
    assert codes(chip(part, scenario, at="1s").outputs)[:3] == [10, 2, 3]


@parts_with_ld
def test_without_ld_a_differing_write_makes_its_output_unknown(part):
    analysis = analysed(part, "raw E8 00 00 01 80 02; raw E8 00 00 01 00 07")
    assert codes(analysis.state().devices[0].outputs)[:2] == [1, None]
    assert any("--pin LD" in note for note in analysis.notes)
    assert "never-latched" in analysis.check().not_checked


@every_part
def test_a_value_carries_its_origin(part):
    state = chip(part, "wait 1ms; raw E8 00 80 01", **QUIET)
    origin = next(iter(state.outputs.values())).origin
    assert (origin.kind, origin.time) == ("write", 0.001)


def test_two_parts_share_a_bus_and_its_general_call():
    scenario = "raw 00 06; raw E8 00 80 01; raw EA 13 80 02"
    first, second = analysed(["BUF12800@0x74", "buf20800-q1@0x75"], scenario).state().devices
    assert codes(first.outputs)[:2] == [1, 0x360]
    assert codes(second.outputs) == [512] * 19 + [2]


def test_a_pin_can_belong_to_one_of_two_chips():
    pins = ["LD@0x74=low", "LD@0x75=high"]
    analysis = analysed(
        ["BUF12800@0x74", "BUF12800@0x75"], "raw E8 00 00 01; raw EA 00 00 01", pin=pins
    )
    assert [device.outputs["OUTA"].code for device in analysis.state().devices] == [1, None]


def test_a_chips_own_pin_outranks_the_shared_one():
    scenario = "pin D0 low; raw E8 00 00 01; raw EA 00 00 01"
    pins = ["LD=D0", "LD@0x75=high"]
    analysis = analysed(["BUF12800@0x74", "BUF12800@0x75"], scenario, pin=pins)
    assert [device.outputs["OUTA"].code for device in analysis.state().devices] == [1, None]


@every_part
def test_a_read_of_one_byte_with_no_pointer_is_a_scan(part):
    def judged(answer):
        report = analysed(part, f"raw E9 {answer}; raw E8 00 81 00", pin="LD=low").check()
        findings = [(it.rule, it.severity) for it in report.findings]
        return findings, "readback-mismatch" in report.not_checked

    assert judged("02-") == judged("02") == ([("pointer-unknown", "note")], False)
    assert judged("02 00-") == ([("pointer-unknown", "warning")], True)
