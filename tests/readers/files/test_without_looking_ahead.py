"""What a file learns from a second pass, a stream assumes aloud, asks for, or learns as it goes."""

import json

import pytest

from bustrace.common.errors import BustraceError
from bustrace.readers.files import live
from bustrace.readers.files.feed import NEW_START
from tests.readers.files.scripted import PAUSE, SILENCE, Followed, Scripted, live_session
from tests.readers.logs.test_smbus import WRITE, log
from tests.support import Wires, cli, scratch_file

END = float("inf")
BOARD = {"part": "BUF08821", "pin": "BKSEL=low"}
ONE = "1 ms 0x74 W+ 00+ 80+ 64+ P\n"


def vcom(time, code):
    return f"{time} ms 0x74 W+ 12+ {0x80 | code >> 8:02X}+ {code & 255:02X}+ P\n"


def dump(wires):
    """As sigrok-cli streams it, with no time stamp after the last edge."""
    return wires.vcd().read_text().rstrip().rpartition("\n")[0] + "\n"


@pytest.mark.parametrize("ending", ["S E8 00 80 64 P", "S E8 00 80 64 P S 00 00 P"])
def test_a_last_stop_shows_after_a_silence(ending):
    found = Followed([dump(Wires().send(ending)), *SILENCE], **BOARD)
    shown = [(given, it.summary) for given, it in found.timed if it.kind]
    assert "OUT1=100" in shown[0][1] and len(shown) == ending.count("S")
    assert max(given for given, _ in shown) == 3


def test_a_pin_shows_before_any_traffic():
    wires = Wires().set("LD", 1, -5000).set("LD", 0)
    found = Followed([dump(wires), *SILENCE], part="BUF12800")
    assert [(given, it.pin) for given, it in found.timed if it.kind] == [(3, "LD")]


def test_named_lines_that_carry_no_message_do_not_hold_up_the_start():
    wires = Wires().start().bits("01" * 60)
    feed = Scripted([dump(wires), "#9000000\n"])
    live_session(feed)
    assert feed.given == 1


@pytest.mark.parametrize(("pauses", "is_told"), [(18, False), (20, True)])
def test_a_message_that_hangs_is_told(pauses, is_told):
    wires = Wires().send("S E8 00 80 64 P S E8 00")
    found = Followed([dump(wires), *[PAUSE] * pauses], **BOARD)
    assert ("paused inside a message" in found.notes) == is_told
    assert found.rules == ["message-cut"]


@pytest.mark.parametrize(("width", "is_told"), [(20, True), (2000, False)])
def test_a_pause_inside_a_spike_is_owned_up_to(width, is_told):
    wires = Wires(free=width).send("S E8 00 80 64 P")
    first = dump(wires)
    rest = dump(wires.send("S E8 01 80 65 P")).removeprefix(first)
    found = Followed([first, *SILENCE, rest], **BOARD)
    assert ("may be false" in found.notes, len(found.summaries)) == (is_told, 2)


FULL_LINE = "2 ms 0x74 R" + " 01" * 16 + "\n"


def test_a_full_line_shows_after_a_silence_and_a_late_rest_is_not_lost():
    found = Followed([FULL_LINE, *SILENCE, "01 01\n"], **BOARD)
    assert found.timed[0][0] == 5 and len(found.timed[0][1].words) == 8
    assert "line 2 goes on with line 1" in found.findings[1][1].message


@pytest.mark.parametrize("pieces", [[FULL_LINE, *[PAUSE] * 3], [ONE, FULL_LINE, *SILENCE]])
def test_a_full_line_waits_a_while_and_where_stops_are_logged_for_good(pieces):
    found = Followed([*pieces, "01 01 P\n"], **BOARD)
    assert max(len(it.words) for it in found.records) == 9 and "unreadable" not in found.rules


def test_a_lasting_fault_shows_when_it_begins_and_counts_once():
    lines = [vcom(1, 400), vcom(2, 500), vcom(3, 600), vcom(7, 400), vcom(8, 300)]
    found = Followed(lines, **BOARD, limit="VCOM=370..426")
    told = [(given, it.severity, it.time, it.duration) for given, it in found.findings]
    assert told == [
        (2, "error", 0.002, None),
        (4, "note", 0.007, 0.005),
        (5, "error", 0.008, None),
        (END, "note", 0.008, 0),
    ]
    assert "it is 500" in found.findings[0][1].message
    assert "at worst it is 600" in found.findings[1][1].message


def test_a_fault_that_is_older_than_the_window_shows_when_that_opens():
    options = {**BOARD, "limit": "VCOM=370..426", "from": "2ms"}
    found = Followed([vcom(1, 500), "3 ms 0x50 W+ P\n", vcom(4, 400)], **options)
    told = [(given, it.severity) for given, it in found.findings]
    assert told == [(2, "error"), (3, "note")]


def test_a_fault_that_is_over_before_the_window_is_left_out():
    options = {**BOARD, "limit": "VCOM=370..426", "from": "9ms"}
    assert "output-limit" not in Followed([vcom(1, 500), vcom(2, 400)], **options).rules


@pytest.mark.parametrize(("last", "rules"), [("80+ 01+", []), ("83+ 00+", ["curve-order"] * 2)])
def test_a_curve_is_watched(last, rules):
    line = f"1 ms 0x74 W+ 00+ 02+ 00+ 01+ 00+ {last} P\n"
    assert Followed([line], **BOARD, curve="OUT1..OUT3:falling").rules == rules


@pytest.mark.parametrize(("apart", "count"), [(0, 0), (5000, 2)])
def test_two_pins_that_move_together_are_no_fault(apart, count):
    """LD latches 1023 from bank 0 unless BKSEL has already selected bank 1."""
    wires = Wires().set("LD", 1, -5000).set("BKSEL", 0, -5000)
    wires.send("S E8 00 80 64 P S E8 10 00 64 P S E8 00 03 FF P")
    wires.set("LD", 0).wait(apart).set("BKSEL", 1)
    options = {"part": "BUF12840", "limit": "OUT0=0..200"}
    assert Followed([dump(wires), *SILENCE], **options).rules.count("output-limit") == count


def test_a_limit_that_could_never_be_checked_is_a_closing_finding():
    found = Followed([ONE], **BOARD, limit="VCOM=370..426")
    assert [(given, it.rule) for given, it in found.findings] == [(END, "unchecked")]


@pytest.mark.parametrize("answer", ["3 ms 0x74 W+ P\n", vcom(3, 400)])
def test_refused_probes_are_errors_until_they_prove_to_be_a_wait(answer):
    found = Followed(["1 ms 0x74 W- P\n", "2 ms 0x74 W- P\n", answer, vcom(4, 400)], **BOARD)
    assert [it.severity for _, it in found.findings] == ["error", "error", "note"]


def test_a_part_is_found_at_its_address_however_the_input_begins():
    lines = ["1 ms 0x50 W+ P\n", ONE.replace("74", "75"), ONE, ONE.replace("74", "75")]
    found = Followed(lines, **BOARD)
    assert [(given, it.address) for given, it in found.timed] == [(2, 0x75), (3, 0x74), (4, 0x75)]
    assert "nothing has addressed 0x74 or 0x75 yet" in found.notes


@pytest.mark.parametrize(("last", "rules"), [("02+", []), ("02+ 81+", ["half-word"])])
def test_a_multiplexer_that_comes_first_is_no_chip_unless_it_has_a_fault(last, rules):
    lines = ["1 ms 0x75 W+ 01+ P\n", "2 ms 0x74 W+ P\n", vcom(3, 400), f"4 ms 0x75 W+ {last} P\n"]
    found = Followed(lines, **BOARD, limit="VCOM=370..426")
    assert [it.rule for _, it in found.findings if it.rule != "unchecked" or not rules] == rules


def test_a_chip_that_comes_after_the_head_is_left_out_aloud(monkeypatch):
    monkeypatch.setattr(live, "HEAD_BYTES", 10)
    found = Followed([ONE, ONE.replace("74", "75"), ONE], **BOARD)
    assert [it.address for it in found.records] == [0x74, 0x74]
    assert "traffic to 0x75 is left out; --part NAME@0x75" in found.notes


@pytest.mark.parametrize(
    ("later", "is_checked"),
    [
        ([], False),
        (["2 ms 0x74 W+ 00+\n", "2 ms 0x74 R+ 00+ 64- P\n"], True),
        (["2 ms 0x74 W+ 00+\n", "2 ms 0x74 R+ 00+ 64- P\n", "# not shown: reads\n"], False),
    ],
)
def test_a_log_shows_only_what_it_has_proved_and_not_withdrawn(later, is_checked):
    found = Followed([ONE, *later], **BOARD, require="readback-mismatch")
    assert found.rules == ([] if is_checked else ["unchecked"])


@pytest.mark.parametrize(("second", "rules"), [("1000.101", ["acquire-busy"]), ("1100", [])])
def test_a_timer_proves_finer_as_the_log_goes_on(second, rules):
    found = Followed(["1000 ms 0x74 W+ 80+ P\n", vcom(second, 400)], **BOARD)
    assert [it for it in found.rules if "busy" in it] == rules


def test_a_last_message_with_no_stop_may_be_cut():
    assert "may be cut off" in Followed([ONE, "2 ms 0x74 W+ 00+\n"], **BOARD).notes
    assert "may be cut off" not in Followed([ONE, ONE], **BOARD).notes


def test_a_saved_live_listing_keeps_its_reads():
    text = ONE + "# " + "x" * 70_000 + "\n2 ms 0x74 W+ 00+\n2 ms 0x74 R+ 00+ 64- P\n"
    listed = cli("i2c", "-", "--follow", "--format", "jsonl", input=text).stdout
    assert "reads" in json.loads(listed.splitlines()[0])["not_shown"]
    assert (
        "read bank 0 OUT1=100"
        in cli("decode", scratch_file(".txt", listed), "--part=BUF08821").stdout
    )


@pytest.mark.parametrize("options", [{}, {"log-tag": "I2C:"}])
def test_a_long_boot_log_is_passed_over_and_lines_keep_their_numbers(options, monkeypatch):
    monkeypatch.setattr(live, "HEAD_BYTES", 100_000)
    noise = ["starting the watchdog\n" * 1000] * 10
    found = Followed([*noise, "I2C: 0x74 W+ 00+ 80+ 64+ P\n"], **BOARD, **options)
    assert found.records[0].time == 10_001 and "before the first whole message" in found.notes


@pytest.mark.parametrize("torn", ["+ 80+ 64+ P\n", "4 W+ 00+ 80+ 64+ P\n"])
def test_a_pipe_may_begin_inside_a_line(torn):
    found = Followed([torn, ONE], **BOARD)
    assert len(found.summaries) == 1 and "left out: 1 line before" in found.notes
    with pytest.raises(BustraceError, match="line 2"):
        Followed([torn, torn, ONE], **BOARD)


@pytest.mark.parametrize("bus", [None, "0"])
def test_a_kernel_trace_keeps_to_one_bus_and_names_the_others(bus):
    other = [it.replace("i2c-0", "i2c-1").replace("a=074", "a=050") for it in WRITE]
    lines = log(*(other if bus else []), *WRITE, *other, *WRITE).splitlines(keepends=True)
    found = Followed(lines, **BOARD, bus=bus)
    assert len(found.summaries) == 2 and "and not 'i2c-1'" in found.notes


def test_to_ends_the_following():
    assert Followed([ONE, vcom(3, 400), vcom(4, 400)], **BOARD, to="2ms").given == 2
    quiet = [dump(Wires().send("S E8 00 80 64 P")), "#1000000\n", PAUSE, "#3000000\n", "#4000000\n"]
    found = Followed(quiet, **BOARD, to="2ms")
    assert (found.given, len(found.summaries)) == (4, 1)


def test_a_file_that_starts_again_leaves_a_gap_in_a_log_and_ends_a_vcd():
    found = Followed([vcom(5, 400), "6 ms 0x74 W", NEW_START, ONE], **BOARD)
    assert (len(found.summaries), found.rules) == (2, ["unreadable"])
    vcd = dump(Wires().send("S E8 00 80 64 P"))
    found = Followed([vcd, NEW_START, vcd], **BOARD)
    assert len(found.summaries) == 1 and "truncated or replaced" in found.notes


@pytest.mark.parametrize(
    ("pieces", "options", "words"),
    [
        ([], {}, "ended before a first message came"),
        (["booting\n"], {}, "ended before a first message came"),
        ([ONE], {"log-tag": "I2C:"}, "no line has 'I2C:'"),
        (["Time [s],SCL,SDA\n0,1,1\n0.001,1,0\n0.002,0,0\n"], {}, "--follow reads a VCD, or a log"),
        ([b"PK\3\4\n"], {}, "is packed or binary"),
        (["booting\n", "2 ms 0x74 W+ 0\n", ONE], {}, "line 2"),
        ([Wires().vcd({"SCL": "a", "SDA": "b"}).read_text()], {}, "--scl and --sda"),
    ],
)
def test_what_cannot_be_followed_is_refused(pieces, options, words):
    with pytest.raises(BustraceError, match=words):
        Followed(pieces, **BOARD, **options)
