"""What is asked for is enforced, and the team decides what counts."""

import json
from xml.etree import ElementTree

import pytest

import bustrace
from tests.support import Wires, analysed, cli, scratch_file, synthesised

BOARD = {"part": "BUF08821", "pin": "BKSEL=low"}
#: OUT1 to OUT8 fall from 900 to 200 and are latched; then VCOM is set to 400.
CURVE = "raw E8 00 03 84 03 20 02 BC 02 58 01 F4 01 90 01 2C 80 C8"
BACKWARDS = "raw E8 00 00 C8 01 2C 01 90 01 F4 02 58 02 BC 03 20 83 84"
ZEROS = "raw E8 00" + " 00 00" * 7 + " 80 00"
VCOM, HIGH_VCOM = "raw E8 12 81 90", "raw E8 12 83 FF"
BOOT = f"{CURVE}; {VCOM}"
HALF_WORD = "raw E8 01 81"


def check(scenario, **options):
    return bustrace.analyse(synthesised(scenario), config=False, **BOARD | options).check()


def failures(scenario, **options):
    return [it.rule for it in check(scenario, **options).failures]


def run(command, scenario, *options):
    return cli(command, synthesised(scenario), "--part=BUF08821", "--pin=BKSEL=low", *options)


# What is asked for.


def test_a_log_without_acks_cannot_pass_a_limit():
    log = scratch_file(".txt", "0x74 W 12 83 FF P\n")
    options = log, "--part=BUF08821", "--pin=BKSEL=low", "--limit=VCOM=370..426"
    result = cli("check", *options)
    assert result.returncode == 1
    assert "error[unchecked]" in result.stdout
    assert "--limit asks for output-limit" in result.stdout
    assert "log them, or record the wires" in " ".join(result.stdout.split())
    assert cli("check", *options, "--ignore=unchecked").returncode == 0


@pytest.mark.parametrize(
    ("scenario", "options", "words"),
    [
        (CURVE, {"limit": "VCOM=370..426"}, "VCOM is never known; capture the whole write"),
        ("raw E8 00 03 84 03 20 02 BC", {"curve": "OUT1..OUT3"}, "OUT1 is never known"),
        (
            "raw E8 12 03 FF; raw E8 12 81 90",
            {"part": "BUF20800", "pin": [], "limit": "VCOM1=370..426"},
            "give --pin LD",
        ),
        (f"{BOOT}; raw E8 80; wait 1ms; {BOOT}", {"curve": "OUT1..OUT8"}, "--otp"),
        (BOOT, {"require": "output-swing"}, "give --vs"),
        (BOOT, {"require": "expect-mismatch"}, "give --expect"),
        (BOOT, {"require": "eeprom-layout"}, "does not apply to the BUF08821"),
        (f"samplerate 4MHz; {BOOT}", {"require": "glitch"}, "50 ns spikes; sample at 40 MHz"),
        (
            "pin VB low; wait 1ms; raw E8 00 01 00",
            {"part": "BUF12800", "pin": [], "blanking": "VB:high"},
            "--blanking asks for update-outside-blanking",
        ),
    ],
)
def test_a_question_without_an_answer_fails_and_says_what_is_missing(scenario, options, words):
    (finding,) = check(scenario, **options).failures
    assert (finding.rule, finding.severity) == ("unchecked", "error")
    assert words in finding.message
    assert check(scenario, **options, ignore="unchecked").passed


def test_an_ordinary_boot_is_checked_from_when_each_output_is_known():
    asked = {"limit": "VCOM=370..426", "curve": "OUT1..OUT8:falling", "require": "data-nack"}
    report = check(BOOT, **asked, fail_on="note")
    assert report.passed
    assert {"output-limit", "curve-order", "data-nack", "unchecked"} <= set(report.rules_passed)
    assert report.checked_from["output-limit"] > report.checked_from["curve-order"] > 0
    assert failures(f"{CURVE}; {HIGH_VCOM}", **asked) == ["output-limit"]


def test_an_output_that_is_lost_before_the_others_are_known_is_a_doubt():
    scenario = f"raw E8 00 83 84; raw E8 40; wait 1ms; {CURVE}"
    assert failures(scenario, curve="OUT1..OUT8") == ["unchecked"]
    assert failures(scenario.replace("E8 40", "E8 52"), curve="OUT1..OUT8") == []


def test_a_lowered_finding_does_not_stand_in_for_an_answer():
    limits = ["OUT1=0..100", "VCOM=370..426"]
    assert failures(CURVE, limit=limits) == ["output-limit"]
    assert failures(CURVE, limit=limits, severity="output-limit=note") == ["unchecked"]


@pytest.mark.parametrize("policy", [{"ignore": "no-traffic"}, {"severity": "no-traffic=note"}])
def test_a_required_rule_needs_traffic(policy):
    assert failures("raw 90 00", require="data-nack") == ["no-traffic"]
    assert failures("raw 90 00", require="data-nack", **policy) == ["unchecked"]
    assert failures("raw 90 00", **policy) == []


def test_the_later_of_require_and_ignore_wins():
    capture = synthesised(f"samplerate 4MHz; {BOOT}")
    for first, second, passes in (("ignore", "require", False), ("require", "ignore", True)):
        config = scratch_file(".toml", f'{first} = ["glitch"]')
        run = bustrace.analyse(capture, config=config, **BOARD, **{second: "glitch"})
        assert run.check().passed == passes


# Curves and limits.


@pytest.mark.parametrize(
    ("scenario", "passes_with"),
    [
        (CURVE, {"", ":falling"}),
        (BACKWARDS, {"", ":rising"}),
        (f"{CURVE}; {BACKWARDS}", set()),
        (f"{BACKWARDS}; {ZEROS}; {CURVE}", set()),
        (f"{CURVE}; {ZEROS}", {""}),
        (f"{ZEROS}; {CURVE}", {"", ":falling"}),
    ],
)
def test_the_direction_of_a_curve(scenario, passes_with):
    for direction in ("", ":falling", ":rising"):
        broken = set(failures(scenario, curve=f"OUT1..OUT8{direction}"))
        assert broken == (set() if direction in passes_with else {"curve-order"}), direction


@pytest.mark.parametrize(
    "curve",
    [
        "OUT8..OUT1:Rising",
        "OUT1..OUT8@0x74:falling",
        "OUT1..OUT8:falling@0x74",
        "OUT1,OUT2:falling",
        ["OUT1", "OUT4", "OUT8:falling"],
    ],
)
def test_ways_to_give_a_direction(curve):
    assert (failures(CURVE, curve=curve), failures(BACKWARDS, curve=curve)) == ([], ["curve-order"])


def test_the_verdict_says_that_a_limit_is_in_codes():
    assert "checked: limit OUT8=codes 2..;" in run("check", BOOT, "--limit=OUT8=2..").stdout


@pytest.mark.parametrize(
    ("bound", "found"), [("6500V", ["warning"]), ("37V", ["warning"]), ("36V", []), ("6500mV", [])]
)
def test_a_bound_far_outside_the_supply_gets_a_warning(bound, found):
    report = check(BOOT, vs=18, limit=f"OUT8=..{bound}")
    assert [it.severity for it in report.findings] == found


# Severity.


def test_a_severity_can_be_lowered_and_raised():
    assert not check(f"{BOOT}; {HALF_WORD}")
    lowered = check(f"{BOOT}; {HALF_WORD}", severity={"half-word": "warning"})
    assert (lowered.passed, [it.severity for it in lowered.findings]) == (True, ["warning"])
    unlatched = f"{BOOT}; raw E8 01 01 00"
    assert failures(unlatched) == []
    assert failures(unlatched, severity="never-latched=error") == ["never-latched"]


def test_lowering_a_rule_does_not_raise_its_milder_findings():
    options = {"vs": 18, "limit": "OUT8=..6500V"}
    for given, result in (("note", "note"), ("warning", "warning"), ("error", "error")):
        (finding,) = check(BOOT, **options, severity=f"unchecked={given}").findings
        assert finding.severity == result
    polled = check(f"raw E8-; raw E8; {BOOT}", severity="address-nack=warning")
    assert [it.severity for it in polled.findings] == ["note"]


def test_every_view_shows_the_team_s_severity():
    scenario, option = f"{BOOT}; {HALF_WORD}", "--severity=half-word=note"
    assert "note[half-word]" in run("decode", scenario, option).stdout
    assert "severity: half-word=note" in run("check", scenario, option).stdout
    suite = ElementTree.fromstring(run("check", scenario, option, "--format=junit").stdout)
    assert suite.get("failures") == "0"


# The window.

#: The half words begin at 1 ms and at about 7.6 ms; the boot is from 4 ms to 4.6 ms.
SESSION = f"wait 1ms; {HALF_WORD}; wait 3ms; {BOOT}; wait 3ms; {HALF_WORD}; {HIGH_VCOM}"


def test_findings_outside_the_window_are_left_out_and_counted():
    assert failures(SESSION) == ["half-word", "half-word"]
    assert failures(SESSION, from_="2ms") == failures(SESSION, to="6ms") == ["half-word"]
    report = check(SESSION, **{"from": "2ms", "to": 0.006})
    assert (report.passed, report.commands, report.window) == (True, 2, [0.002, 0.006])
    assert report.scope.endswith("window from 2.0000 ms to 6.0000 ms, 1 earlier finding left out")


def test_the_verdict_counts_ignored_findings():
    assert check(SESSION, ignore="half-word").scope.endswith("; 2 findings ignored")


def test_a_message_that_is_under_way_at_either_end_is_whole():
    report = check(SESSION, from_="4.2ms", to="4.3ms", fail_on="note")
    assert (report.passed, report.commands) == (True, 1)
    assert failures(SESSION, from_="1.05ms", to="6ms") == ["half-word"]


@pytest.mark.parametrize("window", [{"from_": "5ms", "to": "6ms"}, {"from_": 9}, {"to": "0.5ms"}])
def test_a_window_with_no_traffic_is_no_pass(window):
    (finding,) = check(SESSION, **window).failures
    assert (finding.rule, "in the window" in finding.message) == ("no-traffic", True)
    assert "--from and --to" in finding.fix
    empty = analysed("BUF08821", SESSION, **window)
    with pytest.raises(bustrace.BustraceError, match="the window"):
        empty.diff(empty)


def test_with_no_window_no_traffic_names_none():
    (finding,) = check("raw A0 00").failures
    assert "window" not in finding.message + finding.fix


def test_the_state_from_before_the_window_is_kept():
    scenario = f"{BOOT}; wait 2ms; raw E8 12 Sr E9 01 91-"
    assert failures(scenario, from_="2ms") == ["readback-mismatch"]
    state = analysed("BUF08821", SESSION, from_="5ms", to="6ms").state()
    assert (state.time, state.devices[0].outputs["VCOM"].code) == (0.006, 400)


def test_a_wait_that_begins_before_the_window_is_still_judged():
    scenario = "raw E8 00 41 00; wait 200us; raw E8 01 81 00"
    assert "otp-busy" in failures(scenario, from_="150us")


def test_a_limit_is_watched_from_the_window_on():
    limit = {"limit": "VCOM=370..426"}
    mended = f"{HIGH_VCOM}; {VCOM}; wait 2ms; {CURVE}"
    assert failures(mended, **limit) == ["output-limit"]
    report = check(mended, **limit, from_="1ms")
    assert (report.passed, report.findings_left_out) == (True, 1)
    (lasting,) = check(f"{HIGH_VCOM}; wait 2ms; {VCOM}", **limit, from_="1ms").failures
    assert (lasting.rule, lasting.time) == ("output-limit", 0.001)
    reloaded = f"{VCOM}; raw E8 80; wait 2ms; {BOOT}"
    assert failures(reloaded, **limit) == ["unchecked"]
    assert failures(reloaded, **limit, from_="1ms") == ["unchecked"]
    assert failures(f"{reloaded}; wait 2ms; {VCOM}", **limit, from_="3ms") == []


POWERED = "pin VSD low; wait 1ms; pin VSD high; wait 3ms"


@pytest.mark.parametrize("reset", [POWERED, "raw 00 06; wait 3ms"])
def test_a_boot_from_an_unknown_otp_is_checked_from_the_first_write(reset):
    options = {"curve": "OUT1..OUT8:falling", "pin": ["BKSEL=low", "power=VSD"]}
    if "VSD" not in reset:
        options["pin"].pop()
    report = check(f"{reset}; {BOOT}", **options)
    assert (report.passed, report.checked_from["curve-order"] > 0.003) == (True, True)
    assert failures(f"{reset}; {BACKWARDS}", **options) == ["curve-order"]
    assert failures(f"{reset}; {VCOM}", **options) == ["unchecked"]
    assert failures(f"{reset}; {BOOT}; raw 00 06; wait 1ms", **options) == ["unchecked"]


@pytest.mark.parametrize(
    ("after", "found"),
    [
        ("raw E8 12 81 90", []),
        ("raw E8 00 81 00; wait 1ms; raw E8 12 81 90", []),
        ("raw E8 12 82 00; raw E8 12 81 90", ["output-limit"]),
        ("raw E8 12 81 90; raw 00 06; raw E8 12 81 90", ["output-limit"]),
        ("raw E8 00 81 00", ["output-limit"]),
        ("raw E8 00 81 00; pin VSD low; wait 1ms", ["output-limit"]),
    ],
)
def test_a_reset_code_fails_only_if_it_stays_or_comes_back_whatever_the_window(after, found):
    options = {"part": "BUF20800", "pin": ["LD=high", "power=VSD"], "limit": "VCOM1=370..426"}
    report = check(f"{POWERED}; {after}", **options, from_="2ms")
    assert [it.rule for it in report.failures] == found
    assert report.failures or report.findings_left_out == 1
    assert failures(f"{POWERED}; {after}", **options) == found
    assert failures(f"{POWERED}; {after}", **options, from_="0.9ms") == found


def test_a_finding_that_is_given_once_is_given_again_inside_the_window():
    wires = Wires(low=1000, high=1500).send("S E8 12 81 90 P").wait(2_000_000)
    report = wires.send("S E8 12 81 90 P").analysed(**BOARD, from_="1ms").check()
    assert ([it.rule for it in report.findings], report.findings_left_out) == (["bus-timing"], 1)
    assert report.findings[0].time > 0.002


@pytest.mark.parametrize(
    ("window", "found"),
    [
        ({"to": "20ms"}, []),
        ({"to": "30ms"}, ["stuck-line"]),
        ({"from_": "30ms"}, ["stuck-line"]),
        ({"from_": "40.101ms"}, []),
    ],
)
def test_a_line_is_stuck_only_if_that_shows_in_the_window(window, found):
    wires = Wires().send("S E8 12 81 90 P").set("SCL", 0).wait(40_000_000).set("SCL", 1)
    report = wires.wait(9000).send("S E8 12 81 90 P").analysed(**BOARD, **window).check()
    assert [it.rule for it in report.findings] == found


def test_an_unknown_level_that_reaches_into_the_window_counts():
    wires = Wires().send("S E8 12 81 90 P").set("SDA", "x").set("SCL", "x").wait(2_000_000)
    wires.set("SDA", 1).set("SCL", 1)
    wires.wait(1_000_000).send("S E8 12 81 90 P")
    verdicts = [wires.analysed(**BOARD, from_=it).check().passed for it in ("1ms", "2.5ms")]
    assert verdicts == [False, True]


@pytest.mark.parametrize("as_log", [False, True])
def test_every_command_keeps_to_the_window(as_log, tmp_path):
    capture = synthesised(SESSION)
    if as_log:
        capture = scratch_file(".txt", cli("i2c", capture).stdout)
    run = bustrace.analyse(capture, config=False, **BOARD, from_="2ms", to="6ms")
    assert [it.data[:2] for it in run.messages()] == ["00", "12"]
    assert [it.summary[-5:] for it in run.commands()] == ["latch", "latch"]
    assert run.info().messages == 2
    run.assert_same(analysed("BUF08821", BOOT, pin="BKSEL=low"))
    for suffix in ("csv", "vcd", "html"):
        run.export(tmp_path / f"run.{suffix}")
        text = (tmp_path / f"run.{suffix}").read_text()
        assert "half-word" not in text
    assert ",VCOM,1023," not in (tmp_path / "run.csv").read_text()


def test_an_export_ends_at_the_window_and_opens_with_the_state(tmp_path):
    run = analysed("BUF08821", SESSION, from_="5ms", to="7.6ms")
    run.export(tmp_path / "run.vcd")
    again = bustrace.analyse(tmp_path / "run.vcd", config=False)
    assert [it.data[:4] for it in again.messages()][-2:] == ["1281", "0181"]
    run.export(tmp_path / "run.csv")
    assert ",BUF08821@0x74,VCOM,400,,initial" in (tmp_path / "run.csv").read_text().splitlines()


def test_the_sigrok_engine_keeps_to_the_window(tool):
    tool("sigrok-cli")
    options = "--from=4.2ms", "--to=7.6ms", "--severity=half-word=note", "--format=jsonl"
    lines = run("decode", SESSION, *options, "--engine=sigrok").stdout.splitlines()
    severities = [[it["severity"] for it in json.loads(line)["findings"]] for line in lines]
    assert severities == [[], [], ["note"]]


def test_a_question_about_a_time_outside_the_window_is_refused():
    table = scratch_file(".csv", "channel,code\nVCOM,400")
    for window in ({"to": "4.9ms"}, {"from_": "5.1ms"}):
        with pytest.raises(bustrace.BustraceError, match="move one of them"):
            check(SESSION, expect=table, expect_at="5ms", **window)
    assert check(SESSION, expect=table, expect_at="5ms", from_="2ms", to="5ms")
    with pytest.raises(bustrace.BustraceError, match="after --to"):
        analysed("BUF08821", SESSION, to="5ms").state("8ms")


# bustrace.toml and bad input.


def test_all_of_it_can_stand_in_the_settings_file():
    config = scratch_file(
        ".toml",
        'from = "2ms"\nto = "7.6ms"\nrequire = ["half-word"]\ncurve = ["OUT1..OUT8:falling"]\n'
        '[severity]\nhalf-word = "note"',
    )
    result = run("check", SESSION, "--config", config, "--format=json")
    (report,) = json.loads(result.stdout)["files"]
    assert (result.returncode, report["window"]) == (0, [0.002, 0.0076])
    assert report["required"] == ["half-word", "curve-order"]
    assert run("check", SESSION, "--config", config, "--severity=half-word=error").returncode == 1


@pytest.mark.parametrize("table", ["channels", "pin", "limit", "severity"])
@pytest.mark.parametrize(
    "line", ['expect = "t.csv"', 'curve = ["OUT1..OUT8"]', "vs = 18", 'fail_on = "note"']
)
def test_a_setting_under_a_table_is_refused(table, line):
    with pytest.raises(bustrace.BustraceError, match=rf"under \[{table}\]; move it above"):
        bustrace.analyse(synthesised(BOOT), config=scratch_file(".toml", f"[{table}]\n{line}"))


@pytest.mark.parametrize("line", ['expected = "t.csv"', 'curves = ["OUT1..OUT8"]'])
def test_a_misspelt_setting_does_not_vanish_among_the_channels(line):
    with pytest.raises(bustrace.BustraceError, match=r"(expected|curves) is a setting"):
        bustrace.analyse(synthesised(BOOT), config=scratch_file(".toml", f"[channels]\n{line}"))


def test_a_rule_may_be_called_like_a_setting():
    config = scratch_file(".toml", '[severity]\nglitch = "note"\n[channels]\nGMA19 = "n/c"')
    report = bustrace.analyse(synthesised(BOOT), config=config, **BOARD).check()
    assert report.severity == {"glitch": "note"}
    with pytest.raises(bustrace.BustraceError, match="glitch is a setting"):
        bustrace.analyse(synthesised(BOOT), config=scratch_file(".toml", "[severity]\nglitch=0"))


def test_a_limit_on_the_command_line_outranks_the_file_s_ignore():
    config = scratch_file(".toml", 'ignore = ["output-limit"]')
    assert run("check", BOOT, "--config", config, "--limit=VCOM=1..2").returncode == 1
    assert run("check", BOOT, "--ignore=output-limit", "--limit=VCOM=1..2").returncode == 0


def test_a_schematic_may_call_a_channel_like_a_setting():
    config = scratch_file(".toml", '[channels]\nREFH = "OUT1"')
    run = bustrace.analyse(synthesised(BOOT), config=config, **BOARD, limit="REFH=..899")
    assert [it.place for it in run.check().failures] == [["OUT1"]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--require=otp-bussy", "did you mean 'otp-busy'?"),
        ("--require=glitch --ignore=glitch", "is also ignored"),
        ("--severity=glitch", "gives no severity"),
        ("--severity=glitch=fatal", "'fatal' is no severity"),
        ("--severity==note", "is no rule"),
        ("--from=soon", "--from: 'soon' is not a time"),
        ("--from=5 --to=10ms", "--from must be before --to"),
        ("--curve=OUT1..OUT8:down", "choose from falling, rising"),
        ("--curve=OUT1:falling", "name three or more"),
        ("--part=BUF20800 --limit=VCOM=1..2", "did you mean 'VCOM1' or 'VCOM2'?"),
    ],
)
def test_bad_policy_gets_one_line(options, words):
    part = [] if "--part" in options else ["--part=BUF08821"]
    result = cli("check", synthesised(BOOT), *part, *options.split())
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert words in result.stderr


def test_assert_same_says_what_differs():
    good, bad = (analysed("BUF08821", it) for it in (BOOT, f"{CURVE}; {HIGH_VCOM}"))
    good.assert_same(analysed("BUF08821", f"wait 3ms; {BOOT}"))
    with pytest.raises(AssertionError, match="1023"):
        good.assert_same(bad)
