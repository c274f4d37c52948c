"""From the pages of its datasheet (SBOS428, and SBOS712 for the -Q1) that are at hand."""

import pytest

from tests.support import analysed, chip, codes, rules_broken

PART = "BUF16821"
NEW = {"power_on": True, "otp": "blank", "ignore": "otp-write"}
TWENTY = " ".join(f"00 {n:02X}" for n in range(1, 20)) + " 80 14"


@pytest.mark.parametrize(
    ("pointer", "name"),
    [*((n, f"OUT{n + 1}") for n in range(16)), (0x12, "VCOM1"), (0x13, "VCOM2")],
)
def test_its_pointers(pointer, name):
    assert chip(PART, f"raw E8 {pointer:02X} 81 00", vs=18).outputs[name].volts == 4.5


def test_words_17_and_18_of_a_burst_are_dummies():
    analysis = analysed(PART, f"raw E8 00 {TWENTY}")
    assert codes(analysis.state().devices[0].outputs) == [*range(1, 17), 19, 20]
    assert [it.channel for it in next(analysis.commands()).words][15:19] == [
        "OUT16",
        None,
        None,
        "VCOM1",
    ]
    assert rules_broken(analysis) == []
    assert rules_broken(analysed(PART, f"raw E8 00 {TWENTY} 00 00")) == ["burst-overrun"]


def test_a_latch_bit_in_a_dummy_word_may_or_may_not_latch():
    assert codes(chip(PART, "raw E8 0F 00 07 80 00", **NEW).outputs)[14:17] == [512, None, 512]


@pytest.mark.parametrize("pointer", ["10", "11", "14", "15", "16", "17"])
def test_the_six_empty_registers_store_nothing_and_read_zero(pointer):
    analysis = analysed(PART, f"raw E8 {pointer} 01 23; raw E8 {pointer} Sr E9 00 00-", **NEW)
    assert [(it.rule, it.severity) for it in analysis.check().findings] == [
        ("pointer-invalid", "warning")
    ]
    assert set(codes(analysis.state().devices[0].registers[0])) == {512}
    assert rules_broken(analysed(PART, f"raw E8 {pointer} Sr E9 01 23-")) == ["readback-mismatch"]


@pytest.mark.parametrize("pointer", ["18-", "3E", "50", "90"])
def test_pointers_outside_its_map(pointer):
    assert [it.rule for it in analysed(PART, f"raw E8 {pointer}").check().failures] == [
        "pointer-invalid"
    ]


def test_a_bksel_edge_reloads_from_the_otp_and_the_written_curve_is_lost():
    scenario = """pin BKSEL high; raw E8 00 41 23; wait 1ms; raw E8 00 00 07 80 08
        pin BKSEL low after 2ms; pin BKSEL high after 4ms; wait 6ms"""
    analysis = analysed(PART, scenario, **NEW)
    edge = next(it.time for it in analysis.commands() if it.kind == "pin")
    seen = [analysis.state(edge + us * 1e-6).devices[0] for us in (749, 751, 2751)]
    assert [codes(it.outputs)[:2] for it in seen] == [[7, 8], [512, 512], [0x123, 512]]
    assert [codes(bank)[0] for bank in (*seen[2].registers, *seen[2].otp)] == [0x123, 512, 0x123]


@pytest.mark.parametrize(
    ("rule", "scenario", "early", "late"),
    [
        ("acquire-busy", "raw E8 80; wait {}; raw E8 80", "829.9us", "830us"),
        # The word begins 47.5 us after the START.
        (
            "acquire-busy",
            "pin BKSEL low; wait 1ms; pin BKSEL high; wait {}; raw E8 00 81 00",
            "782.4us",
            "782.5us",
        ),
        (
            "bksel-unstable",
            "pin BKSEL low; wait 1ms; pin BKSEL high; wait {}; raw E8 80",
            "999.9us",
            "1ms",
        ),
        ("bksel-unstable", "pin BKSEL low; raw E8 80; wait {}; pin BKSEL high", "829.9us", "830us"),
    ],
)
def test_its_own_times(rule, scenario, early, late):
    assert [rules_broken(analysed(PART, scenario.format(it))) for it in (early, late)] == [
        [rule],
        [],
    ]


def test_a_write_during_the_reload_is_unknown():
    scenario = (
        "speed 100kHz; pin BKSEL low; pin BKSEL high after 450us; raw E8 00 00 01 80 02; wait 1ms"
    )
    assert codes(chip(PART, scenario, **NEW).outputs)[:3] == [512, None, 512]


def test_a_rule_whose_time_is_unknown_is_not_checked():
    scenario = "raw 00 06; raw E8 00 41 23; raw E8 40; raw E8 00 Sr E9 01 23-"
    report = analysed(PART, scenario, otp="blank", ignore="otp-write").check()
    assert report.findings == []
    for rule in ("otp-busy", "reset-busy", "acquire-busy"):
        assert "is not known" in report.not_checked[rule]
    assert any("single pages" in note for note in report.notes)
    plain = analysed(PART, "raw E8 80; wait 1ms").check()
    assert ("acquire-busy" in plain.rules_passed, "otp-busy" in plain.not_checked) == (True, True)


def test_while_a_load_of_unknown_length_runs_its_outputs_are_unknown():
    analysis = analysed(PART, "raw 00 06; wait 5ms; raw E8", otp="blank")
    assert [analysis.state(at).devices[0].outputs["OUT1"].code for at in ("2.2ms", "2.4ms")] == [
        None,
        512,
    ]


@pytest.mark.parametrize(
    ("part", "speed", "rules"),
    [
        (PART, "3.4MHz", []),
        ("buf16821-q1", "2.72MHz", ["clock-too-fast"]),
        ("BUF16821Q1", "2.7MHz", []),
    ],
)
def test_the_automotive_part_is_slower_in_hs_mode(part, speed, rules):
    assert (
        rules_broken(analysed(part, f"samplerate 1GHz; hs {speed}; raw E8 00 81 00; end")) == rules
    )


@pytest.mark.parametrize(("die_id", "rules"), [("59 27", []), ("22 75", ["die-id-mismatch"])])
def test_its_die_id(die_id, rules):
    findings = analysed(PART, f"raw E8 3D Sr E9 {die_id}-").check().findings
    assert [(it.rule, "not 0x5927" in it.message) for it in findings] == [
        (it, True) for it in rules
    ]


@pytest.mark.parametrize(("words", "overruns"), [(4, False), (5, True)])
def test_a_burst_through_the_empty_registers_ends_at_17(words, overruns):
    rules = rules_broken(analysed(PART, f"raw E8 14 {'00 00 ' * words}"))
    assert ("burst-overrun" in rules) == overruns
