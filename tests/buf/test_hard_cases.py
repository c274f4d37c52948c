"""Legal firmware that looks wrong, faults that look legal, and values that are not known."""

import pytest

import bustrace
from tests.buf.test_buf12840 import BANK0, BANK1, CODES0
from tests.support import analysed, chip, codes, rules_broken, scratch_file

NEW = {"power_on": True, "otp": "blank", "ignore": "otp-write"}
P40 = {"pin": ["BKSEL=low", "LD=high"]}
EN_HIGH = {"pin": ["BKSEL=low", "LD=high", "EN=high"]}
READ_OUT0 = "speed 400kHz; raw E8 00 Sr E9 01 00-"


def download(speed="87kHz", data=f"{BANK0} {BANK1}"):
    return f"speed {speed}; raw A0 00 Sr A1 {data}-"


def graded(analysis):
    return [(it.rule, it.severity) for it in analysis.check().findings]


# The BUF12840 as bus master.


@pytest.mark.parametrize(
    ("speed", "is_its_own"),
    [("70kHz", False), ("71.3kHz", True), ("100kHz", True), ("101kHz", False), ("385kHz", False)],
)
def test_only_a_read_at_its_own_clock_rate_is_its_download(speed, is_its_own):
    state = chip("BUF12840", f"raw 00 06; wait 16ms; {download(speed)}; wait 30ms; raw E8", **P40)
    assert codes(state.outputs) == (CODES0 if is_its_own else [0] * 12)


@pytest.mark.parametrize(
    ("start", "options", "code"),
    [
        ("raw 00 06; wait 14.9ms", {}, 0x100),
        ("raw 00 06; wait 15.1ms", {}, 0),
        ("wait 2ms", {"power_on": True}, 0x100),
        ("raw E8; wait 2ms", {"power_on": True}, 0),
    ],
)
def test_en_may_rise_late_after_any_reset(start, options, code):
    analysis = analysed(
        "BUF12840",
        f"pin EN low; {start}; pin EN high; {download()}; raw E8",
        ignore="no-traffic",
        **P40,
        **options,
    )
    assert (analysis.state().devices[0].outputs["OUT0"].code, rules_broken(analysis)) == (code, [])


def host_log(*writes, **options):
    lines = []
    for milliseconds, address, data in writes:
        head, size = f"t-1 [000] 5.{milliseconds:03}", len(data.split("-"))
        lines.append(f"{head}000: i2c_write: i2c-1 #0 a={address} f=0000 l={size} [{data}]\n")
        lines.append(f"{head}100: i2c_result: i2c-1 n=1 ret=1\n")
    return bustrace.analyse(scratch_file(".txt", "".join(lines)), part="BUF12840", **options)


@pytest.mark.parametrize("trigger", [("000", "06"), ("074", "1c-00-01")])
@pytest.mark.parametrize(
    ("wait", "code", "rules"), [(3, None, ["reset-busy"]), (20, None, []), (30, 256, [])]
)
def test_a_hosts_log_cannot_show_the_download(trigger, wait, code, rules):
    analysis = host_log(
        (0, "074", "01-80-07"), (1, *trigger), (1 + wait, "074", "00-81-00"), **EN_HIGH
    )
    report = analysis.check()
    assert [finding.rule for finding in report.findings] == rules
    assert "eeprom-no-answer" in report.not_checked
    assert ("reset-busy" in report.not_checked) == (wait == 20)
    assert codes(analysis.state().devices[0].registers[0])[:2] == [code, None]


def test_with_en_low_a_hosts_log_shows_all_there_is():
    analysis = host_log((0, "000", "06"), (1, "074", "00-81-00"), pin=["EN=low", "LD=high"])
    assert "eeprom-no-answer" in analysis.check().rules_passed
    assert codes(analysis.state().devices[0].outputs)[:2] == [256, 0]


def test_after_a_whole_download_the_part_is_ready():
    scenario = (
        f"pin VSD low; wait 1ms; pin VSD high; wait 5ms; {download()}; wait 1.5ms; {READ_OUT0}"
    )
    assert rules_broken(analysed("BUF12840", scenario, pin=["power=VSD", "EN=high"])) == []


@pytest.mark.parametrize(
    ("wait", "rules"), [("24.9ms", ["reset-busy"]), ("25.1ms", ["eeprom-no-answer"])]
)
def test_it_is_a_slave_again_within_25_ms(wait, rules):
    assert rules_broken(analysed("BUF12840", f"raw 00 06; wait {wait}; raw E8", **EN_HIGH)) == rules


@pytest.mark.parametrize(("pause", "rules"), [("9.9ms", []), ("10.1ms", ["eeprom-incomplete"])])
def test_a_download_that_is_held_up_goes_on_within_10_ms(pause, rules):
    scenario = (
        f"raw 00 06; wait 20ms; {download(data=BANK0)}; wait {pause}; raw A1 {BANK1}-; raw E8"
    )
    assert rules_broken(analysed("BUF12840", scenario, **EN_HIGH)) == rules


def test_an_erased_eeprom():
    findings = (
        analysed("BUF12840", f"raw 00 06; {download(data='FF ' * 47 + 'FF')}", vs=18, **P40)
        .check()
        .findings
    )
    assert [it.rule for it in findings] == ["reserved-bits", *["output-swing"] * 24]
    assert "erased" in findings[0].message


@pytest.mark.parametrize(("first", "rules"), [("81 00", []), ("05 00", ["reserved-bits"])])
def test_unused_bits_in_a_downloaded_word(first, rules):
    analysis = analysed(
        "BUF12840", f"raw 00 06; {download(data=f'{first} {BANK0[6:]} {BANK1}')}", **P40
    )
    assert rules_broken(analysis) == rules
    assert not any("erased" in it.message for it in analysis.check().findings)


def test_read_again_with_en_low_says_that_it_does_nothing():
    (command,) = analysed("BUF12840", "raw E8 1C 00 01", pin="EN=low").commands()
    assert command.text == "read-again EN is low, nothing happens"
    assert [it.severity for it in command.findings] == ["warning"]


# Reads while a pin is unknown or moving.


@pytest.mark.parametrize(
    ("reads", "mismatches"),
    [
        (["02 00", "00 64"], 0),
        (["00 64"], 0),
        (["02 00", "02 00"], 0),
        (["01 2C"], 1),
        (["00 64", "02 00"], 1),
        (["02 00", "01 2C"], 1),
    ],
)
def test_with_ld_unknown_a_buf20800_reads_the_old_or_the_new_value(reads, mismatches):
    scenario = "raw 00 06; raw E8 00 00 64" + "".join(f"; raw E8 00 Sr E9 {it}-" for it in reads)
    assert rules_broken(analysed("BUF20800", scenario)).count("readback-mismatch") == mismatches


def test_with_ld_unknown_an_unknown_register_may_have_been_latched():
    analysis = analysed("BUF20800", "raw E8 00 Sr E9 01 00-; raw E8 00 Sr E9 01 01-")
    assert (rules_broken(analysis), analysis.state().devices[0].outputs["OUT1"].code) == ([], 257)


@pytest.mark.parametrize(
    ("part", "pin", "other"), [("BUF08821", "BKSEL", "high"), ("BUF20800", "LD", "low")]
)
@pytest.mark.parametrize(("delay", "rules"), [("250us", ["readback-mismatch"]), ("380us", [])])
def test_a_word_that_is_read_while_a_pin_moves_is_neither_compared_nor_learnt(
    part, pin, other, delay, rules
):
    # At 100 kHz the word is on the wire from 290 us to 460 us after the START.
    scenario = f"""speed 100kHz; pin LD high; pin BKSEL low; raw E8 00 00 64; wait 1ms
        pin {pin} {other} after {delay}; raw E8 00 Sr E9 02 64-"""
    analysis = analysed(part, scenario, **NEW | {"ignore": "never-latched"})
    assert rules_broken(analysis) == rules
    assert (analysis.state().devices[0].outputs["OUT1"].code == 0x264) == bool(rules)


@pytest.mark.parametrize(
    ("between", "first", "second"),
    [
        ("raw E8 80; wait 310us;", "00 Sr E9 01 00-", "00 Sr E9 02 80-"),
        ("", "00 Sr E9 01 00-", "00 Sr E9 02 80-"),
        ("raw E8 40; wait 40us;", "3F Sr E9 00 03-", "3F Sr E9 00 00-"),
    ],
)
@pytest.mark.parametrize(("pins", "severity"), [([], "warning"), (["BKSEL=low"], "error")])
def test_with_bksel_unknown_two_reads_may_be_of_two_banks(between, first, second, pins, severity):
    scenario = f"{between} raw E8 {first}; {between} raw E8 {second}"
    (finding,) = analysed("BUF08821", scenario, pin=pins).check().findings
    assert (finding.rule, finding.severity) == ("readback-mismatch", severity)
    assert ("BKSEL" in finding.message, "BKSEL" in finding.fix) == (not pins, not pins)


# The OTP.


@pytest.mark.parametrize(
    ("acquire", "held"), [("", [7, None, None]), ("raw E8 40; wait 40us;", [7, 7, 7])]
)
def test_a_wrong_read_back_after_a_burn(acquire, held):
    analysis = analysed(
        "BUF08821", f"raw E8 00 41 00; wait 250us; {acquire} raw E8 00 Sr E9 00 07-", **NEW
    )
    (finding,) = analysis.check().failures
    assert "burn may have failed" in finding.message
    state = analysis.state().devices[0]
    assert [row["OUT1"].code for row in (state.registers[0], state.outputs, state.otp[0])] == held


@pytest.mark.parametrize(("vs", "is_legal"), [(8.99, False), (9, True), (20, True), (20.01, False)])
@pytest.mark.parametrize("part", ["BUF08821", "BUF16821"])
def test_an_otp_write_needs_9_to_20_volts(part, vs, is_legal):
    analysis = analysed(part, "raw E8 00 41 00; wait 1ms", vs=vs, **NEW)
    assert graded(analysis) == [("supply-range", "error")] * (not is_legal)
    assert analysis.state().devices[0].otp[0]["OUT1"].code == (256 if is_legal else None)


@pytest.mark.parametrize(
    ("parts", "supplies", "wrong"),
    [
        ("BUF12800 BUF20800", (18, 17.8, 0.2), []),
        ("BUF12800 BUF20800", (7, 4, 3), []),
        ("BUF12800 BUF20800", (18.1, 17, 1), ["VS"]), ("BUF12800 BUF20800", (6.9, 6, 1), ["VS"]),
        ("BUF12800 BUF20800", (18, 17.81, 0.19), ["REFH", "REFL"]),
        ("BUF12800 BUF20800", (7, 3.99, 3.01), ["REFH", "REFL"]),
        ("BUF12800 BUF20800", (None, 30, 0), ["REFL"]),
        ("BUF12840 BUF08821", (9, 30, 0), []),
        ("BUF12840 BUF08821", (20, None, None), []),
        ("BUF12840 BUF08821", (8.9, None, None), ["VS"]), ("BUF12840", (20.1, None, None), ["VS"]),
    ],
)  # fmt: skip
def test_supplies_outside_the_datasheets_range(parts, supplies, wrong):
    given = dict(zip(("vs", "refh", "refl"), supplies, strict=True))
    for part in parts.split():
        findings = analysed(part, "raw E8", ignore="no-traffic", **given).check().findings
        assert [(it.rule, it.severity, *it.place) for it in findings] == [
            ("supply-range", "warning", it) for it in wrong
        ]


def burns(pointers):
    return "".join(f"raw E8 {pointer:02X} 41 00; wait 250us;" for pointer in pointers)


NINE = [*range(8), 0x12]


@pytest.mark.parametrize(
    ("reading", "pointers", "severities"),
    [
        ("0F", NINE[:8], ["warning"]),
        ("0F", NINE, ["warning", "error"]),
        ("0F", [0] * 9, ["warning"]),
        ("0E", NINE, []),
        ("0E", NINE * 2, ["warning", "error"]),
    ],
)
def test_max_bank_after_a_general_acquire_shows_that_some_word_is_worn(
    reading, pointers, severities
):
    scenario = f"raw E8 80; wait 310us; raw E8 3F Sr E9 00 {reading}-; {burns(pointers)}"
    analysis = analysed("BUF08821", scenario, ignore=["otp-write", "otp-redundant"])
    assert graded(analysis) == [("otp-exhausted", it) for it in severities]
    assert analysis.state().devices[0].otp[0]["OUT1"].code == (None if severities else 256)


def test_a_single_acquire_clears_a_word_of_suspicion():
    scenario = "raw E8 80; wait 310us; raw E8 3F Sr E9 00 0F-;"
    scenario += "raw E8 40; wait 40us; raw E8 3F Sr E9 00 02-;"
    assert graded(analysed("BUF08821", scenario + burns([0]), ignore="otp-write")) == []


@pytest.mark.parametrize(
    ("after", "bank0", "bank1"),
    [
        ("wait 250us", [256, 512], 512),
        ("wait 5us", [None, 512], 512),
        ("wait 5us; raw E8 01 41 01; wait 1ms", [None, None], 512),
        ("wait 5us; raw E8; raw E8 01 41 01; wait 1ms", [None, None], 512),
        ("wait 250us; raw E8 01 41 01; wait 1ms", [256, 257], 512),
        ("wait 5us; pin BKSEL high; wait 1ms", [None, 512], None),
        ("wait 251us; pin BKSEL high; wait 1ms", [256, 512], 512),
        ("wait 249us; pin VSD low; wait 1ms", [None, 512], 512),
        ("wait 251us; pin VSD low; wait 1ms", [256, 512], 512),
    ],
)
def test_a_word_is_known_only_after_250_undisturbed_microseconds(after, bank0, bank1):
    scenario = f"pin BKSEL low; pin VSD high; raw E8 00 41 00; {after}"
    otp = chip("BUF08821", scenario, pin="power=VSD", **NEW).otp
    assert (codes(otp[0])[:2], otp[1]["OUT1"].code) == (bank0, bank1)


@pytest.mark.parametrize(("wait", "rules"), [("249us", ["otp-busy"]), ("251us", [])])
def test_power_loss_during_an_otp_write(wait, rules):
    scenario = f"pin VSD high; raw E8 00 41 00; wait {wait}; pin VSD low"
    assert rules_broken(analysed("BUF08821", scenario, pin="power=VSD", **NEW)) == rules


@pytest.mark.parametrize(
    ("last", "vcom", "outputs"),
    [
        ("01 B4", None, [512, 512]),
        ("81 B4", None, [None, None]),
        ("00 09", 9, [512, 512]),
        ("80 09", 9, [None, None]),
    ],
)
def test_the_datasheets_19_word_burst_is_unknown_where_its_readings_differ(last, vcom, outputs):
    words = " ".join(f"00 {n:02X}" for n in range(1, 19))
    state = chip("BUF08821", f"raw E8 00 {words} {last}", **NEW)
    assert codes(state.registers[0]) == [*range(1, 9), vcom]
    assert codes(state.outputs)[::8] == outputs


# Resets.


@pytest.mark.parametrize(
    ("after", "rules"), [("raw E8", ["clock-too-fast"]), ("end; hs; raw E8", [])]
)
def test_a_reset_ends_hs_mode(after, rules):
    assert rules_broken(analysed("BUF12800", f"hs; raw E8; raw 00 06; {after}; end")) == rules


def test_a_general_call_does_not_concern_a_chip_without_power():
    scenario = "pin A high; pin B low; raw 00 06; raw E8; wait 1ms; pin B high; wait 1ms; raw EA 80"
    pins = ["power@0x74=A", "power@0x75=B"]
    assert rules_broken(analysed(["BUF12800@0x74", "BUF08821@0x75"], scenario, pin=pins)) == []


def test_a_reset_forgets_the_pointer():
    assert rules_broken(analysed("BUF12800", "raw E8 00; raw 00 06; raw E9 03 E0-")) == [
        "pointer-unknown"
    ]


def test_past_the_typical_swing_an_output_is_only_not_dependable():
    (finding,) = (
        analysed("BUF20800", "raw E8 09 83 FF", vs=18, refh=17.8, refl=0.2).check().findings
    )
    assert "not dependable above 17.200 V" in finding.message
