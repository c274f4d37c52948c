"""`bustrace i2c` and then `check`: a fault stays a finding, or its rule is not checked."""

import json

import pytest

import bustrace
from tests.analysis import degrading
from tests.analysis.degrading import Recording, listed
from tests.analysis.test_fail_safe import CLEAR_FAULTS, LATE_OR_EARLY, check, is_owned_up
from tests.support import EXAMPLES, Wires, cli, scratch_file, synthesised

both_forms = pytest.mark.parametrize("as_json", [False, True], ids=["text", "json"])
GOOD = "raw E8 00 81 00; wait 1ms; raw E8 01 81 00; wait 1ms; raw E8 01 Sr E9 01 00-"


def rules(path, part="BUF08821", **options):
    return [it.rule for it in check(path, part=part, **options).findings]


def contents(path, **options):
    kept = ("address", "read", "address_ack", "data", "acks", "stop", "address10", "stray_bits")
    messages = bustrace.analyse(path, config=False, **options).messages()
    return [[getattr(it, key) for key in kept] for it in messages]


@both_forms
@pytest.mark.parametrize("capture", EXAMPLES, ids=lambda path: path.parent.name)
def test_every_message_of_the_examples_comes_back(capture, as_json):
    assert contents(listed(capture, as_json)) == contents(capture)


@both_forms
def test_odd_messages_come_back(as_json):
    wires = Wires().send("S 0B- S E8 00 P S F2 E8- 07 S F3 55- P S E8 b101 P S b11 P S P")
    capture = wires.send(f"S A0 {'5A ' * 32}P S E8 b10101011 S E8 00").vcd()
    assert contents(saved := listed(capture, as_json)) == contents(capture)
    assert listed(saved).read_text().count("(master 3)") == 1
    assert set(rules(saved)) == set(rules(capture)) >= {"aborted-byte", "message-cut"}


@pytest.mark.parametrize("twin", CLEAR_FAULTS + LATE_OR_EARLY, ids=lambda twin: twin.rule)
def test_every_rule_fails_safe(twin):
    capture = synthesised(twin.scenario.format(twin.faulty))
    for as_json in (False, True):
        report = check(listed(capture, as_json), **{"part": twin.part, **twin.options})
        assert is_owned_up(twin.rule, report), as_json


def test_json_keeps_enough_to_pass_a_wait_and_to_follow_a_download():
    waited = synthesised("raw E8 00 41 00; wait 1ms; raw E8 00 81 00")
    assert "otp-busy" in check(listed(waited, True), part="BUF08821").rules_passed
    assert "otp-busy" in check(listed(waited), part="BUF08821").not_checked
    download = "raw 00 06; wait 1ms; speed 87kHz; raw A0 00 Sr A1" + " 01 23" * 23 + " 01 23-"
    pins = {"EN": "high", "LD": "high", "BKSEL": "low"}
    saved = listed(synthesised(download + "; wait 20ms; raw E8"), True)
    chip = bustrace.analyse(saved, config=False, part="BUF12840", pin=pins).state().devices[0]
    assert {cell.code for cell in chip.registers[0].values()} == {0x123}


@pytest.mark.parametrize("form", ["text", "jsonl"])
def test_the_listing_of_a_damaged_file_fails(form):
    capture = scratch_file(".csv", synthesised(GOOD, ".csv").read_text() + "0.1,1")
    result = cli("i2c", capture, "--format", form)
    assert result.returncode == 0
    checked = cli("check", "-", "--part", "BUF08821", input=result.stdout)
    assert checked.returncode == 1
    assert "unreadable" in checked.stdout


@both_forms
def test_an_error_late_in_a_file_ends_its_listing(as_json):
    rows = ["Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK"]
    rows += [f"0.00{n},{n},0xE8,0x00,Write,ACK" for n in (1, 2, 3)] + ["0.004,3,0xE8,,Write,NAK\n"]
    result = cli("i2c", scratch_file(".csv", "\n".join(rows)), *["--format", "jsonl"] * as_json)
    assert result.returncode == 2
    assert rules(scratch_file(".txt", result.stdout)) == ["unreadable", "no-traffic"]


@both_forms
def test_a_blot_and_a_crop_stay_findings(as_json):
    recording = Recording(GOOD)
    first, second, *_ = (round((it.time + it.end) / 2 * 1e9) for it in recording.messages)
    assert rules(listed(recording.vcd(), as_json)) == []
    assert rules(listed(recording.blotted(1, second, second + 3000), as_json)) == ["unreadable"]
    assert rules(listed(recording.cropped(start=first), as_json)) == ["message-cut"]
    assert rules(listed(recording.cropped(end=second), as_json)) == ["message-cut"]


@both_forms
@pytest.mark.parametrize("export", degrading.EXPORTS)
def test_a_listing_checks_no_more_than_its_source(export, as_json):
    scenario = f"{GOOD}; wait 1ms; raw E8 02 41 00; wait 260us; raw E8 02 81 00"
    path, options = degrading.EXPORTS[export](Recording(scenario))
    source = check(path, part="BUF08821", **options)
    saved = check(listed(path, as_json, **options), part="BUF08821")
    assert source.passed and saved.passed
    assert set(saved.rules_passed) <= set(source.rules_passed)


@both_forms
def test_a_drivers_register_gives_no_acks_and_no_answers(as_json):
    wires = Wires().send("S E8 00 81 00 P S E8 00 S E9 00 00- P")
    text = wires.vcd({"SCL": "scl_o", "SDA": "sda_o"}).read_text().replace("wire", "reg")
    saved = listed(scratch_file(".vcd", text), as_json)
    report = check(saved, part="BUF08821")
    assert report.findings == []
    assert {"address-nack", "readback-mismatch"} <= set(report.not_checked)
    assert {it.address_ack for it in bustrace.analyse(saved, config=False).messages()} == {None}


@both_forms
def test_a_loss_in_another_chips_message_stays_harmless(as_json, corpus):
    source = corpus / "layouts/ftrace-long-edid-read.txt"
    assert (report := check(source, part="BUF08821")).passed
    assert "a message to 0x50 is not printed in full" in report.notes
    assert check(listed(source, as_json), part="BUF08821").passed
    ours = scratch_file(".txt", source.read_text().replace("a=050", "a=074"))
    assert "unreadable" in rules(ours) and "unreadable" in rules(listed(ours, as_json))


def test_a_ten_bit_address_is_shown_once_in_the_text():
    capture = Wires().send("S F2 E8- 07 P").vcd()
    assert listed(capture).read_text().split()[2:] == ["0x1E8", "W+-", "07+", "P"]
    assert json.loads(listed(capture, True).read_text())["data"] == "e807"


def test_json_has_one_line_for_each_start_even_with_gaps():
    wires = Wires().send("S E8 00 81 00 P S E8 01 81 00 P S E8 02 81 00 P").wait(5000)
    # It begins with SCL low in the first message, and its last line is cut short.
    wires.changes = [(0, "SCL", 0), (0, "SDA", 1), *(it for it in wires.changes if it[0] > 12_000)]
    capture = scratch_file(".vcd", wires.vcd().read_text() + "#9999999 1")
    printed = cli("i2c", capture, "--format", "jsonl").stdout
    first, second = map(json.loads, printed.splitlines())
    assert (first["data"], first["gap_before"]["unreadable"]) == ("018100", None)
    assert (second["data"], "cut" in second["gap_after"]["unreadable"]) == ("028100", True)
    assert rules(scratch_file(".txt", printed)) == ["message-cut", "unreadable"]
