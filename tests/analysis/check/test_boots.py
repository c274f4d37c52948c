"""What is judged at the end of a capture, or allowed at its start, holds for each boot."""

import pytest

import bustrace
from tests.readers.examples import text
from tests.support import Wires, analysed, cli, scratch_file, synthesised

#: OUT1 to OUT8 fall from 900 to 200, and VCOM is 400. Only the last byte pair latches.
CURVE = "00 03 84 03 20 02 BC 02 58 01 F4 01 90 01 2C 00 C8"
BOOTS = {
    "healthy": [f"74 {CURVE} 81 90"],
    "polling": ["74-", "74-", "74", f"74 {CURVE} 81 90"],
    "reset first": ["00 06", f"74 {CURVE} 81 90"],
    "no latch": [f"74 {CURVE} 01 90"],
    "no VCOM": [f"74 {CURVE[:-5]} 80 C8"],
    "wrong VCOM": [f"74 {CURVE} 82 90"],
    "dead": ["74-", "74-"],
    "skipped": [],
}
LIMITS = {"curve": "OUT1..OUT8:falling", "limit": "VCOM=370..426"}
TABLE = "channel,code\nOUT1,900\nVCOM,400\n"
VSD = ["BKSEL=low", "power=VSD"]
ON, OFF = "pin VSD low; wait 1ms; pin VSD high; wait 2ms", "wait 1ms; pin VSD low; wait 1ms"
VCOM, RESET = "raw E8 12 81 90", "raw 00 06; wait 1ms"


def with_pmic(boot):
    return ["4F 00 1F", *BOOTS[boot], "4F 00 1F"]


def waveform(boots, **options):
    def raw(message):
        return f"raw {int(message[:2], 16) << 1:02X}{message[2:]}; wait 1ms"

    scenario = "; ".join("; ".join([ON, *map(raw, with_pmic(it)), OFF]) for it in boots)
    return analysed("BUF08821@0x74", scenario, pin=VSD, **options).check()


def log(boots, **options):
    def line(number, message):
        address, *data = message.split()
        items = ["W-" if "-" in address else "W+", *(f"{it}+" for it in data)]
        return f"{2 + 10 * number} ms 0x{address[:2]} {' '.join(items)} P"

    lines = [line(*it) for boot in boots for it in enumerate(with_pmic(boot))]
    path = scratch_file(".txt", text(*lines))
    options |= {"part": "BUF08821@0x74", "pin": "BKSEL=low"}
    return bustrace.analyse(path, config=False, **options).check()


def found(report):
    return sorted((it.boot, it.rule, it.severity) for it in report.findings)


every_medium = pytest.mark.parametrize("medium", [waveform, log])


@every_medium
@pytest.mark.parametrize(
    ("boot", "rules"),
    [
        ("healthy", set()),
        ("polling", set()),
        ("reset first", set()),
        ("no latch", {"unchecked", "expect-mismatch"}),
        ("no VCOM", {"unchecked", "expect-mismatch"}),
        ("wrong VCOM", {"output-limit", "expect-mismatch"}),
        ("dead", {"address-nack", "unchecked", "expect-mismatch"}),
        ("skipped", {"no-traffic", "expect-mismatch"}),
    ],
)
def test_joined_boots_give_the_findings_of_their_own_files(medium, boot, rules):
    options = LIMITS | {"expect": scratch_file(".csv", TABLE)}
    alone = medium([boot], **options)
    assert {it.rule for it in alone.failures} == rules
    joined = medium([boot, "healthy", boot, "healthy"], **options)
    assert found(joined) == [(number, *it[1:]) for number in (1, 3) for it in found(alone)]
    assert (alone.boots, joined.boots) == (1, 4)


@every_medium
def test_curves_are_checked_from_the_first_boot(medium):
    assert medium(["polling"] * 3, **LIMITS).checked_from["output-limit"] < 0.05


@pytest.mark.parametrize(("medium", "gap"), [(waveform, "7.9ms"), (log, "500ms")])
def test_a_boot_that_ends_before_the_window_is_left_out(medium, gap):
    assert not medium(["no latch", "healthy"], **LIMITS)
    report = medium(["no latch", "healthy"], **LIMITS, from_=gap, fail_on="note")
    assert (report.passed, report.findings_left_out > 0) == (True, True)


@pytest.mark.parametrize(("medium", "inside"), [(waveform, "12.2ms"), (log, "1.005s")])
@pytest.mark.parametrize(("second", "passes"), [("healthy", True), ("skipped", False)])
def test_a_later_boot_may_set_its_outputs_after_the_window(medium, inside, second, passes):
    options = LIMITS | {"expect": scratch_file(".csv", TABLE), "to": inside}
    report = medium(["healthy", second], **options)
    assert (report.passed, report.commands < 5, report.boots) == (passes, True, 2)


@every_medium
def test_a_window_that_ends_before_anything_is_set_does_not_pass(medium):
    assert not medium(["healthy"], **LIMITS, to="3.5ms")


@pytest.mark.parametrize(
    "scenario", [f"{ON}; {OFF}; {ON}; {VCOM}; {OFF}; {ON}; {OFF}", f"{ON}; {VCOM}; {OFF}; {ON}"]
)
def test_a_supply_with_no_traffic_is_no_boot(scenario):
    table = scratch_file(".csv", "channel,code\nVCOM,400\n")
    report = analysed("BUF08821", scenario, pin=VSD, limit="VCOM=370..426", expect=table).check()
    assert (report.findings, report.boots) == ([], 1)
    assert any("not judged" in it for it in report.notes) == scenario.endswith(ON)


@pytest.mark.parametrize(
    ("delay", "passes"), [(-200_000, True), (200_000, True), (1_100_000, False)]
)
def test_the_lines_may_chatter_within_a_millisecond_of_the_supply(delay, passes):
    wires = Wires()
    wires.changes = [(0, "SCL", 0), (0, "SDA", 0), (0, "VSD", 0)]
    for level in (1, 0, 1, 0):
        wires.wait(3_000_000).set("VSD", level).set("SDA", level, delay)
        wires.set("SCL", level, delay + 1000)
        for number, line in enumerate(["SCL", "SDA", "SCL", "SCL", "SDA"], 1):
            wires.spike(line, 1 - level, 250, delay + 3000 * number)
        if level:
            wires.wait(5_000_000).send("S E8 12 81 90 P")
    options = {"pin": VSD, "limit": "VCOM=370..426", "samplerate": "4MHz"}
    assert wires.wait(3_000_000).analysed(part="BUF08821", **options).check().passed == passes


def test_a_virtual_run_that_ends_with_a_power_cycle_is_judged_after_it():
    table = scratch_file(".csv", "channel,code\nVCOM,400\n")
    for word, passes in ((b"\x81\x90", False), (b"\x41\x90", True)):
        bus = bustrace.VirtualBus("BUF08821", expect=table)
        bus.write(0x74, b"\x12" + word)
        bus.wait(0.001)
        bus.power_cycle()
        assert bus.analyse().check().passed == passes


def test_otp_words_are_due_only_at_the_end_and_carry_over():
    table = scratch_file(".csv", "channel,code\nOUT1,900\nVCOM,400\n")
    burns = f"{ON}; raw E8 12 41 90; {OFF}; {ON}; raw E8 00 43 84; {OFF}; {ON}; raw 9E 00; {OFF}"
    options = {"expect": table, "expect_in": "otp:0", "limit": "VCOM=370..426"}
    assert analysed("BUF08821", burns, pin=VSD, **options).check().passed


BOTH = ["warning reset-code", "error output-limit"]


def test_a_log_may_open_each_boot_with_a_reset_although_the_otp_is_known():
    otp = scratch_file(".csv", "channel,code\nVCOM,400\n")
    assert not log(["reset first"] * 2, limit="VCOM=370..426", otp=otp).findings


@pytest.mark.parametrize("window", [{"from_": "1ms"}, {"to": "1ms"}])
@pytest.mark.parametrize("order", [["E8", "EA"], ["EA", "E8"], ["E8", "E8"]])
def test_one_of_two_chips_may_be_set_up_outside_the_window(window, order):
    scenario = "; wait 2ms; ".join(f"raw {it} 12 81 90" for it in order)
    run = analysed(["BUF08821@0x74", "BUF08821@0x75"], scenario, limit="VCOM=370..426", **window)
    assert run.check().passed == ("EA" in order)


@pytest.mark.parametrize("as_json", [False, True])
@pytest.mark.parametrize(
    ("second", "passes"), [(f"raw E8-; {VCOM}", True), ("raw E8 12 01 90", False)]
)
def test_a_saved_listing_keeps_the_boots_of_a_recorded_supply(second, passes, as_json):
    capture = synthesised("; ".join(f"{ON}; {it}; {OFF}" for it in (VCOM, second, VCOM)))
    listing = cli("i2c", capture, "--pin=power=VSD", *["--format=jsonl"] * as_json).stdout
    options = {"part": "BUF08821", "limit": "VCOM=370..426"}
    report = bustrace.analyse(scratch_file(".txt", listing), config=False, **options).check()
    assert (report.passed, report.boots) == (passes, 3)


@pytest.mark.parametrize(("data", "passes"), [("3D", True), ("12 81 90", False)])
def test_a_driver_may_poll_with_a_read_that_fails(data, passes):
    lines = f"1 ms 0x74 W {data} P (failed: -6)", "3 ms 0x74 W+ 12+ 81+ 90+ P"
    run = bustrace.analyse(scratch_file(".txt", text(*lines)), config=False, part="BUF08821")
    assert run.check().passed == passes


def test_a_chip_that_comes_only_after_the_window_is_no_chip():
    scenario = f"{ON}; {VCOM}; {OFF}; {ON}; raw 9E 00; wait 2ms; {VCOM}; raw EA 12 81 90"
    report = analysed("BUF08821", scenario, pin=VSD, limit="VCOM=370..426", to="9ms").check()
    assert (report.passed, report.chips, report.boots) == (True, ["BUF08821@0x74"], 2)


@pytest.mark.parametrize("start", [None, "0.5ms"])
def test_a_window_may_open_inside_the_opening_reset(start):
    otp = scratch_file(".csv", "channel,code\nVCOM1,400\n")
    options = {"power_on": True, "otp": otp, "pin": "BKSEL=low", "limit": "VCOM1=370..426"}
    assert analysed("BUF16821", f"raw 00 06; wait 3ms; {VCOM}", **options, from_=start).check()


@pytest.mark.parametrize(("pins", "is_hinted"), [([], True), (["power=VSD"], False)])
def test_an_unused_channel_that_may_be_the_supply_is_named(pins, is_hinted):
    notes = analysed("BUF20800", f"{ON}; {VCOM}; {OFF}", pin=pins).check().notes
    assert any("give --pin power=board.VSD" in it for it in notes) == is_hinted
    assert not any("--pin LD=board.VSD" in it for it in notes)


@pytest.mark.parametrize(("end", "is_off"), [(OFF, True), ("", False)])
def test_state_says_if_the_supply_is_off_at_the_end(end, is_off):
    run = analysed("BUF08821", f"{ON}; {VCOM}; {end}", pin=VSD)
    run.state()
    assert any("give an earlier time with --at" in it for it in run.notes) == is_off


def graded(part, scenario, **options):
    pins = ["power=VSD", "LD=high" if part == "BUF20800" else "BKSEL=low"]
    limit = f"VCOM{'1' if part == 'BUF20800' else ''}=370..426"
    return analysed(part, scenario, pin=pins, limit=limit, **options).check().findings


@pytest.mark.parametrize(
    ("part", "traffic", "otp", "expected"),
    [
        ("BUF08821", VCOM, None, []),
        ("BUF08821", VCOM, "blank", ["warning reset-code"]),
        ("BUF08821", VCOM, "VCOM,400", []),
        ("BUF08821", f"raw 00 06; wait 1ms; {VCOM}", "VCOM,400", ["warning reset-code"]),
        ("BUF08821", f"wait 998ms; {RESET}; {VCOM}", "VCOM,400", ["warning reset-code"]),
        ("BUF08821", f"wait 999ms; {RESET}; {VCOM}", "VCOM,400", ["error output-limit"]),
        ("BUF08821", "raw E8; raw 00 06; wait 1ms", "VCOM,400", ["error output-limit"]),
        ("BUF08821", f"{VCOM}; raw 00 06; wait 1ms; {VCOM}", "VCOM,400", ["error output-limit"]),
        ("BUF08821", VCOM, "VCOM,600", ["error output-limit"]),
        ("BUF08821", f"raw E8 12 Sr E9 02 00-; {VCOM}", None, ["warning reset-code"]),
        ("BUF08821", "raw E8 00 81 00", "blank", ["error output-limit"]),
        ("BUF20800", VCOM, None, ["warning reset-code"]),
        ("BUF20800", f"raw 00 06; raw E8 00 81 00; {VCOM}", None, ["warning reset-code"]),
        ("BUF20800", "raw E8 00 81 00", None, ["error output-limit"]),
        ("BUF20800", f"raw E8 12 82 00; {VCOM}", None, BOTH),
        ("BUF20800", f"{VCOM}; raw 00 06; {VCOM}", None, BOTH),
    ],
)  # fmt: skip
def test_a_reset_code_is_an_error_only_if_it_stays_or_comes_back(part, traffic, otp, expected):
    if otp and "," in otp:
        otp = scratch_file(".csv", f"channel,code\n{otp}\n")
    findings = graded(part, f"{ON}; {traffic}; {OFF}", otp=otp)
    assert [f"{it.severity} {it.rule}" for it in findings] == expected


def test_a_late_reset_and_a_wrong_write_are_two_faults_with_their_own_advice():
    scenario = f"{ON}; {VCOM}; raw 00 06; raw E8 12 82 90; {VCOM}"
    _, reset, write = graded("BUF20800", scenario)
    assert ("reset" in reset.command, "do not reset" in reset.fix) == (True, True)
    assert ("656" in write.command, "Correct the code" in write.fix) == (True, True)


def test_a_curve_that_is_written_word_by_word_over_reset_codes_is_only_a_warning():
    def severities(codes):
        scenario = f"pin LD low; {ON}; part BUF20800; write OUT1 {codes}"
        options = {"pin": "power=VSD", "curve": "OUT1..OUT4:falling"}
        return {it.severity for it in analysed("BUF20800", scenario, **options).check().findings}

    assert severities("900 400 300 200") == {"warning"}
    assert "error" in severities("900 300 400 200")
    assert "error" in severities("900 400 300")


@pytest.mark.parametrize(
    ("traffic", "failures"),
    [
        (f"raw E8-; wait 1ms; raw E8; {VCOM}", []),
        (f"raw E8-; wait 1ms; {VCOM}", ["reset-busy"]),
        (f"raw E8-; raw E8; wait 1ms; {VCOM}", ["reset-busy"]),
    ],
)
def test_polling_may_begin_while_the_chip_starts(traffic, failures):
    scenario = f"pin VSD low; wait 1ms; pin VSD high; {traffic}"
    report = analysed("BUF08821", scenario, pin=VSD).check()
    assert [it.rule for it in report.failures] == failures


def test_the_window_does_not_hide_that_the_chip_has_answered():
    scenario = f"{VCOM}; wait 2ms; raw E8-; raw E8-; raw E8; {VCOM}"
    report = analysed("BUF08821", scenario, from_="1ms").check()
    assert [it.rule for it in report.failures] == ["address-nack"] * 2


def test_a_doubt_from_before_the_window_is_left_out():
    scenario = f"raw E8 00 Sr E9 01 00-; wait 2ms; {VCOM}; raw E8 12 Sr E9 01 90-"
    options = {"pin": "BKSEL=low", "require": "readback-mismatch"}
    assert not analysed("BUF08821", scenario, **options).check()
    assert analysed("BUF08821", scenario, **options, from_="1ms").check()


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({}, "--power-on"),
        ({"power_on": True}, "--otp"),
        ({"power_on": True, "otp": "VCOM,400"}, "write it before it is read"),
    ],
)
def test_advice_names_no_option_that_was_given(given, advice):
    if "otp" in given:
        given = given | {"otp": scratch_file(".csv", f"channel,code\n{given['otp']}\n")}
    run = analysed("BUF08821", "raw E8 00 Sr E9 01 00-", require="readback-mismatch", **given)
    (finding,) = run.check().failures
    assert finding.message.endswith(advice)


@pytest.mark.parametrize(
    ("is_verified", "pins", "severity"),
    [(True, [], "warning"), (False, [], "error"), (True, ["BKSEL=low"], "error")],
)
def test_an_unknown_bksel_explains_a_second_read_of_a_burnt_word(is_verified, pins, severity):
    def read(word):
        return f"raw E8 80; wait 1ms; raw E8 12 Sr E9 {word}-"

    scenario = f"raw E8 12 41 90; wait 1ms; {read('01 90') if is_verified else ''}; {read('02 00')}"
    _, finding = analysed("BUF08821", scenario, pin=pins).check().findings
    assert (finding.rule, finding.severity) == ("readback-mismatch", severity)


@pytest.mark.parametrize("ld", ["low", "high"])
@pytest.mark.parametrize(("code", "failures"), [(400, []), (600, [2])])
def test_a_download_sets_the_outputs_of_each_boot(ld, code, failures):
    def boot(code):
        return f"{ON}; wait 3ms; eeprom-load {f'{code} ' * 24}; wait 20ms; {OFF}"

    options = {"pin": ["power=VSD", "EN=high", "BKSEL=low", f"LD={ld}"], "limit": "OUT3=370..426"}
    report = analysed("BUF12840", f"part BUF12840; {boot(400)}; {boot(code)}", **options).check()
    assert [it.boot for it in report.findings] == failures


def test_a_reset_that_is_printed_late_does_not_spoil_the_write_after_it():
    lines = ["1 ms 0x4F W+ P", "30.9 ms 0x4F W+ P", "30 ms 0x00 W+ 06+ P"]
    path = scratch_file(".txt", text(*lines, "31 ms 0x74 W+ 12+ 81+ 90+ P"))
    options = {"part": "BUF08821", "pin": "BKSEL=low", "limit": "VCOM=370..426"}
    report = bustrace.analyse(path, config=False, **options).check()
    assert (report.findings, "reset-busy" in report.not_checked) == ([], True)


def test_a_download_with_no_known_start_suggests_power_on():
    scenario = f"part BUF12840; eeprom-load {'512 ' * 24}"
    (finding,) = analysed("BUF12840", scenario).check().failures
    assert "--power-on" in finding.fix
    assert analysed("BUF12840", scenario, power_on=True).check().passed


@pytest.mark.parametrize(("opening", "is_checked"), [("high", False), ("low", True)])
def test_the_power_up_wait_is_checked_only_if_the_supply_is_seen_to_rise(opening, is_checked):
    scenario = f"pin VSD {opening}; wait 1ms; pin VSD high; wait 1ms; {VCOM}"
    report = analysed("BUF08821", scenario, pin=VSD, power_on=True).check()
    assert ("reset-busy" in report.rules_passed) == is_checked
