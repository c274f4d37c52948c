"""--curve and --limit. At 400 kHz a word takes 18 clock periods, which is 45 us."""

import json
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bustrace
from tests.support import analysed, cli, scratch_file, synthesised

FALLING = "raw E8 00 03 00 02 00 01 00 80 80"
CROSSED = "raw E8 00 03 00 01 00 02 00 80 80"
#: With LD low, OUT0 drops under OUT1, and OUT2 is the last to get out of the way.
LOWER = "raw E8 00 00 C0 00 B0 00 A0 80 10"
CURVE = {"curve": "OUT0..OUT3"}


def report(scenario, part="BUF12840", **options):
    return analysed(part, scenario, **options).check()


def microseconds(findings):
    return [round(it.duration * 1e6, 1) for it in findings]


def test_a_half_written_curve_is_brief_and_a_wrong_table_lasts():
    (brief,) = report(f"pin LD low; {FALLING}; {LOWER}", **CURVE).findings
    assert (brief.rule, microseconds([brief])) == ("curve-order", [90])
    assert "for 90 us; at worst OUT1 is 512, above OUT0 at 192" in brief.message
    assert brief.command.startswith("write")
    assert report(f"pin LD high; {FALLING}; {LOWER}", **CURVE).findings == []
    (wrong,) = report(f"pin LD high; {FALLING}; {CROSSED}; wait 16ms; {FALLING}", **CURVE).findings
    assert 16e-3 < wrong.duration < 16.3e-3
    assert wrong.place == ["OUT1", "OUT2"]


def test_repeats_do_not_hide_the_longest():
    frames = "; ".join(f"{CROSSED}; wait {it}; {FALLING}" for it in ("1ms", "20ms", "2ms"))
    capture = synthesised(f"pin LD high; {FALLING}; {frames}")
    text = cli("check", capture, "--part", "BUF12840", "--curve", "out0..out3").stdout
    assert "3 times" in text
    assert text.startswith("error[curve-order] at 1.92")
    assert "do not run one way for 20.2" in text


@pytest.mark.parametrize(
    ("curve", "passes"),
    [
        ("OUT0..OUT3", False),
        ("OUT3..OUT0", False),
        ("OUT0, OUT2, OUT1, OUT3", True),
        (["OUT0", "OUT1", "OUT2"], False),
        ([["OUT0", "OUT2", "OUT3"], "OUT0..OUT1,OUT3@0x74"], True),
        ("GMA1..GMA3", False),
    ],
)
def test_ways_to_name_a_curve(curve, passes):
    result = report(CROSSED, curve=curve, channels={"GMA1": "OUT0", "GMA3": "OUT2"})
    assert (result.passed, "curve-order" in result.rules_passed) == (passes, passes)


# With VS at 16 V a code is 1/64 V, so 6.5 V is 416 and 7.5 V is 480.
@pytest.mark.parametrize(
    "limit",
    [
        "VCOM=6.5V..7.5V",
        "vcom = 6500 .. 7500 mV",
        "VCOM=6,5..7,5",
        "VCOM@0x74=416..0x1E0",
        {"VCOM": [6.5, 7.5]},
        ["VCOM=416..", "VCOM=..7.5V"],
    ],
)
def test_both_sides_of_both_bounds(limit):
    verdicts = [
        report(f"part BUF08821; write VCOM {code} latch", "BUF08821", vs=16, limit=limit).passed
        for code in (415, 416, 480, 481)
    ]
    assert verdicts == [False, True, True, False]


def test_a_fault_whose_ends_are_not_seen_says_so():
    options = {"limit": "VCOM=400..450", "power_on": True, "otp": "blank"}
    scenario = "pin BKSEL low; wait 1ms; raw E8 12 81 A0; raw E8 12 83 FF; raw E8 12 82 00"
    opening, last = report(scenario, "BUF08821", **options).findings
    assert "for at least 1.08" in opening.message
    assert "from the start; at worst it is 512" in opening.message
    assert "to the end of the capture; at worst it is 1023" in last.message


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        ("pin LD low; raw E8 00 03 00 02 00 01 00", "OUT3 is never known"),
        (f"{FALLING}; {LOWER}", "OUT0 is unknown at 0.32"),
        (f"raw E8 00 00 01; wait 1ms; {FALLING}", "give --pin LD"),
        (f"pin LD high; {FALLING}; raw E8 20 80 01; {FALLING}", "OUT0 is unknown"),
    ],
)
def test_unknown_outputs_are_not_checked(scenario, reason):
    result = report(scenario, limit="OUT0..OUT3=0..1000", **CURVE)
    for rule in ("curve-order", "output-limit"):
        assert reason in result.not_checked[rule]
        assert rule not in result.rules_passed


def test_known_outputs_are_judged_beside_unknown_ones():
    scenario = "pin LD low; raw E8 00 01 00; raw E8 05 02 00; raw E8 0B 01 00"
    (finding,) = report(scenario, curve="OUT0..OUT11").findings
    assert finding.rule == "curve-order"


def test_the_verdict_names_an_unknown_opening_and_power_off_is_no_doubt():
    late = report(f"wait 1ms; {FALLING}", **CURVE)
    assert "curve-order" in late.rules_passed
    assert "curve-order checked from 1.22" in late.scope
    cycle = "pin VSD high; raw E8; raw 00 06; pin VSD low; wait 1ms; pin VSD high; wait 1ms"
    whole = report(cycle, "BUF12800", curve="OUTA..OUTL", pin="power=VSD", power_on=True)
    assert "curve-order" in whole.rules_passed
    assert whole.checked_from == {}


def test_a_log_with_one_time_for_a_burst_still_shows_a_half_written_curve():
    lines = [
        f"app-1 [000] .... {second}.000000: {event}"
        for second, raw in enumerate((FALLING, LOWER), 1)
        for event in (
            f"i2c_write: i2c-1 #0 a=074 f=0000 l=9 [{'-'.join(raw.lower().split()[2:])}]",
            "i2c_result: i2c-1 n=1 ret=1",
        )
    ]
    log = scratch_file(".txt", "\n".join([*lines, ""]))
    run = bustrace.analyse(log, config=False, part="BUF12840", pin="LD=low", **CURVE)
    assert [it.rule for it in run.check().findings] == ["curve-order"]


def test_pins_that_move_together_leave_no_gap():
    banks = f"pin LD high; pin BKSEL low; {FALLING}; raw E8 10 00 01 03 00 00 01 00 01"
    assert report(f"{banks}; pin BKSEL high; wait 1us; pin LD low", **CURVE).failures
    swap = f"pin BKSEL low; pin LD low; {FALLING}; raw E8 10 00 01 03 00 00 01 00 01"
    assert report(f"{swap}; pin BKSEL high; pin LD high", **CURVE).failures == []


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=12))
def test_each_stretch_out_of_order_is_one_finding_of_its_length(writes):
    codes, stretches = [0] * 4, [0]
    for channel, code in writes:
        codes[channel] = code
        if codes == sorted(codes):
            stretches.append(0)
        else:
            stretches[-1] += 1
    # Each write and its wait take 1 ms.
    lines = "; ".join(f"raw E8 0{channel} 80 0{code}; wait 906.4us" for channel, code in writes)
    zeros = "raw E8 00 00 00 00 00 00 00 80 00"
    found = report(f"pin EN low; pin LD high; {zeros}; {lines}", curve="OUT0..OUT3:rising").findings
    found = [it for it in found if "in the end" not in it.message]
    assert [round(it.duration * 1000) for it in found] == [it for it in stretches if it]


@pytest.mark.parametrize(
    ("option", "complaint"),
    [
        ("--curve=OUT1..OUT9", "the BUF08821 has no channel 'OUT9'"),
        ("--curve=OUT1..OUT2", "three or more"),
        ("--curve=OUT1..OUT3,OUT2", "named twice"),
        ("--curve=OUT1..", "no range or list"),
        ("--curve=OUT1..OUT8@0x75", "no part has that address"),
        ("--limit=VCOM=6.5V..7.5V", "give --vs"),
        ("--limit=VCOM=500..400", "reversed"),
        ("--limit=VCOM=0..1024", "is no code"),
        ("--limit=VCOM=7V", "no range"),
        ("--limit=VCOM=0...8", "no range"),
        ("--limit=VCOM", "gives no bounds"),
    ],
)
def test_bad_options_are_refused(option, complaint):
    name, value = option[2:].split("=", 1)
    with pytest.raises(bustrace.BustraceError, match=complaint):
        report("raw E8 12 81 00", "BUF08821", **{name: value})


def test_options_add_to_the_settings_file_and_replace_its_limit_on_a_channel():
    config = scratch_file(".toml", 'curve = "OUT0..OUT3"\n[limit]\nOUT0 = "0..1"\nOUT1 = "0..1"')
    run = bustrace.analyse(synthesised(CROSSED), config=config, part="BUF12840", limit="OUT0=1..")
    assert [it.place for it in run.check().findings] == [["OUT1", "OUT2"], ["OUT1"]]


def test_every_output_format_shows_them(tmp_path):
    capture = synthesised(f"pin LD low; {FALLING}; {LOWER}")
    options = [capture, "--part", "BUF12840", "--curve", "OUT0..OUT3", "--limit", "OUT3=32..900"]
    decoded = cli("decode", *options).stdout
    assert "error[curve-order]" in decoded
    assert "error[output-limit]" in decoded
    checked = cli("check", *options, "--format", "json")
    assert checked.returncode == 1
    assert json.loads(checked.stdout)["findings"][0]["duration"] == pytest.approx(90e-6)
    suite = ElementTree.fromstring(cli("check", *options, "--format", "junit").stdout)
    failed = [it.get("name") for it in suite.iterfind(".//testcase[failure]")]
    assert failed == ["curve-order", "output-limit"]
    cli("export", *options, "-o", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "for 90 us" in page
    # Three outputs are at fault, and the page's opening repeats the two of the first fault.
    assert page.count('class="fault band" d="M') == 3 + 2
    assert page.count('<circle class="fault"') == 1 + 2
    assert cli("check", *options, "--limit", "OUT12=1..2").returncode == 2


def test_nothing_is_claimed_when_they_are_not_asked_for():
    result = report(CROSSED)
    assert result.findings == []
    assert {"curve-order", "output-limit"}.isdisjoint([*result.rules_passed, *result.not_checked])
