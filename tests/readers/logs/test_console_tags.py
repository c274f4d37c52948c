"""A console's other lines, its prefixes and its lost lines, with and without --log-tag."""

import gzip
import json

import pytest

import bustrace
from bustrace.bus import NoteKind
from bustrace.common.errors import BustraceError
from tests.readers import examples
from tests.readers.examples import text, traffic
from tests.readers.logs.console_lines import AWKWARD, LOSSES, PLAIN, PREFIXES
from tests.support import cli, scratch_file

TAG = "I2CLOG:"
WRITE = (b"\xe8\x00\x83\xff", [True] * 4)
FORMS = {
    "text": "1000 us 0x74 W+ 00+ 83+ FF+ P",
    "json": json.dumps(
        {"time": 0.001, "address": 116, "read": False, "data": "0083ff"}
        | {"address_ack": True, "acks": [True] * 3, "stop": True}
    ),
}
GOOD = FORMS["text"]
both_forms = pytest.mark.parametrize("message", FORMS.values(), ids=FORMS)


def notes(capture):
    return " / ".join(map(str, capture.notes))


@both_forms
@pytest.mark.parametrize("prefix", PREFIXES)
def test_a_prefix_needs_no_tag(prefix, message, opened):
    messages = list(opened(text(*[prefix + message] * 3)).messages())
    assert traffic(messages) == [WRITE] * 3
    assert messages[0].start == 1_000_000


@pytest.mark.parametrize("prefix", PREFIXES)
def test_a_prefix_gives_no_time_and_can_stand_before_more_bytes(prefix, opened):
    capture = opened(text(f"{prefix}0x74 W{' 01' * 16}", f"{prefix}02 03 P"))
    assert [it.wire for it in capture.messages()] == [b"\xe8" + b"\1" * 16 + b"\2\3"]
    assert capture.timebase.tick is None


@both_forms
@pytest.mark.parametrize("other", PLAIN)
def test_a_plain_line_needs_no_tag(other, message, opened):
    assert traffic(opened(text(other, message, other, message)).messages()) == [WRITE] * 2


@pytest.mark.parametrize("other", AWKWARD)
def test_an_awkward_line_is_an_error_that_suggests_the_tag(other, opened):
    with pytest.raises(BustraceError, match=r"line 2: .*give --log-tag"):
        opened(text(GOOD, other))


@pytest.mark.parametrize("prompt", ["uart:~$ ", "root@panel:~# ", "=> "])
def test_a_console_that_ends_at_its_prompt_is_whole(prompt, opened):
    whole = text(prompt + GOOD) + prompt.encode()
    assert opened(whole).damage is None
    assert opened(whole + b"20").damage


@both_forms
def test_with_a_tag_only_its_lines_count(message, opened):
    others = [*PLAIN, *AWKWARD, '{"address": 116}', "0x74 W- P"]
    before = [*PREFIXES, *AWKWARD, "", "no mark ", "# "]
    lines = [*others, *(f"{it}{TAG} {message}" for it in before), *others]
    capture = opened(text(*lines), log_tag=TAG)
    assert traffic(capture.messages()) == [WRITE] * len(before)
    assert f"left out: {2 * len(others)} lines without the tag" in notes(capture)
    assert f"line {lines.index('pmic: reg 0x10 W 0x3F') + 1} is the first that" in notes(capture)


@pytest.mark.parametrize("between", ["", " ", ": ", "] ", " | ", ".write: ", "] [1.5] "])
def test_the_tag_need_not_end_the_prefix(between, opened):
    assert traffic(opened(text(f"[gamma{between}{GOOD}"), log_tag="gamma").messages()) == [WRITE]


def test_the_first_tagged_line_can_come_late(opened):
    data = text(*["a,b,c", "1,0,1"] * 20_000, f"{TAG} {GOOD}")
    assert traffic(opened(b"\0" + data, log_tag=TAG).messages()) == [WRITE]
    assert traffic(opened(gzip.compress(data), log_tag=TAG).messages()) == [WRITE]


@pytest.mark.parametrize(
    "damaged",
    ["ready", "", "1000 us", "1000 us 0x74 W+ 0+ P", f"10{TAG} {GOOD}", f"0x74 W- {TAG} {GOOD}"],
)
@both_forms
def test_a_tagged_line_is_read_strictly(damaged, message, opened):
    with pytest.raises(BustraceError, match=r"line 2: .*choose a --log-tag"):
        opened(text(f"{TAG} {message}", f"{TAG} {damaged}", f"{TAG} {message}"), log_tag=TAG)


def test_a_lost_or_garbled_character_never_makes_a_tagged_message_vanish(opened):
    line = f"[12] {TAG} 22000 us 0x74 W- 01- P"
    for at in range(len(line)):
        for put in ("", "\ufffd"):
            try:
                capture = opened(text(TAG + GOOD, line[:at] + put + line[at + 1 :]), log_tag=TAG)
            except BustraceError as error:
                assert "line 2" in str(error)
            else:
                assert len(list(capture.messages())) == 2, (at, put)


@both_forms
@pytest.mark.parametrize(
    "garbled",
    [
        *["I2CLG:", "2CLOG:", "I2CLOG", "I2C", "ICLG:", "[7] OG:", "I2C OG:", "10:11:12:I2LOG:"],
        *["I2OG: i2c1:", "I2CLOG i2c1:", "I2C\x01OG:", "I2C\xffOG:", "I2\xe9CLOG:", "\x02\x7f"],
    ],
)
def test_a_message_under_a_garbled_tag_is_an_error(garbled, message, opened):
    with pytest.raises(BustraceError, match=r"line 2: .*its tag is damaged"):
        opened(text(TAG + message, f"{garbled} {message}", TAG + message), log_tag=TAG)


@pytest.mark.parametrize("tag", ["TCON_A", "TCON-A:", "TCON A:", "[gamma]", "i2c1:", "GM:"])
@pytest.mark.parametrize("form", ["{} ", "[1.5] {} 20 us ", "I (312) {} write: "])
def test_any_tag_is_damaged_by_the_loss_of_any_character(tag, form, opened):
    for at in range(len(tag)):
        prefixes = [form.format(it) for it in (tag, tag[:at] + tag[at + 1 :])]
        with pytest.raises(BustraceError, match=r"line 2: .*its tag is damaged"):
            opened(text(*(f"{it}0x74 W- P" for it in prefixes)), log_tag=tag)


@both_forms
@pytest.mark.parametrize(
    ("tag", "other"),
    [
        *[(TAG, it) for it in ("SPILOG:", "I2CLOG2:", "I3CLOG:", "I (312) touch:", "Gerät:", "")],
        *[(f"TCON{it}A", f"TCON{it}B:") for it in ("_", "-", " ", "")],
        ("TCON_A", "[TCON] TCON_B:"),
        ("A-TCON:", "B-TCON:"),
        ("i2c1:", "10:22:21 INFO | i2c | i2c2:"),
        ("i2c1:", "i2c10:"),
        ("bus:", "pmic:"),
    ],
)
def test_another_tags_messages_are_left_out_and_counted(tag, other, message, opened):
    ours, theirs = f"{tag}: {message}", f"{other} {message}"
    capture = opened(text(theirs, ours, "ready", theirs, ours), log_tag=tag)
    assert traffic(capture.messages()) == [WRITE] * 2
    assert capture.lines_left_out == 2


@pytest.mark.parametrize(
    "rest",
    [
        " 83+ FF+ P",
        " 83+ FF+",
        " FF-",
        " 83 FF P",
        " P",
        " 83 FF (failed: -5)",
        "done 83+ FF+ P",
        " 83+ FF+tick",
        "[10:11:12] P",
        "I2CL0G: 83+ FF+ P",
    ],
)
def test_the_rest_of_a_split_message_is_an_error(rest, opened):
    with pytest.raises(BustraceError, match=r"line 3: .*lacks the tag"):
        opened(text(f"{TAG} 0x74 W+ 12+", "touch irq", rest, TAG + GOOD), log_tag=TAG)


def test_the_rest_can_follow_a_whole_message_but_not_open_the_log(opened):
    with pytest.raises(BustraceError, match=r"line 3: .*lacks the tag"):
        opened(text(f"{TAG} 0x74 W+ 12+", TAG + GOOD, " 83+ FF+ P"), log_tag=TAG)
    assert traffic(opened(text(" 83+ FF+ P", TAG + GOOD), log_tag=TAG).messages()) == [WRITE]


@pytest.mark.parametrize("count", [1, 16])
def test_other_lines_can_follow_a_message_that_has_no_stop(count, opened):
    dumps = ["83 FF", "0010: 4C 2D 0F 0C  L-..", "00000000  41 42 50 20  |ABP |"]
    data = text(f"{TAG} 0x74 W+{' 01+' * count}", *dumps, *AWKWARD, *PLAIN, TAG + GOOD)
    assert [len(it.wire) for it in opened(data, log_tag=TAG).messages()] == [count + 1, 4]


@both_forms
@pytest.mark.parametrize("prefix", ["<inf> {}: gamma: " + TAG, "{} " + TAG, TAG + " {}:"])
def test_a_tagged_line_can_name_its_bus(prefix, message, opened):
    data = text(*(f"{prefix.format(bus)} {message}" for bus in ("i2c1", "i2c2", "i2c2")))
    assert traffic(opened(data, log_tag=TAG, bus="i2c2").messages()) == [WRITE] * 2


def test_a_piece_of_another_line_names_no_bus(opened):
    data = text(TAG + GOOD, f"i2c0: timed out{TAG}{GOOD}")
    assert traffic(opened(data, log_tag=TAG).messages()) == [WRITE] * 2


def test_a_long_message_goes_on_only_behind_the_tag(opened):
    first = f"{TAG} 0x74 W{' 01' * 16}"
    [message] = opened(text(first, "ready", f"x {TAG} 02 03 P"), log_tag=TAG).messages()
    assert message.wire[-3:] == b"\1\2\3"
    with pytest.raises(BustraceError, match=r"line 2: .*lacks the tag"):
        opened(text(first, "02 03 P"), log_tag=TAG)


@pytest.mark.parametrize("lines", [[GOOD], [FORMS["json"]], [f"i2clog: {GOOD}"], PLAIN])
def test_a_tag_that_no_line_has_is_an_error(lines, opened):
    with pytest.raises(BustraceError, match="--log-tag: no line has 'I2CLOG:'"):
        opened(text(*lines), log_tag=TAG)


def test_an_empty_tag_is_an_error():
    result = cli("check", scratch_file(".txt", text(GOOD)), "--log-tag", "")
    assert (result.returncode, "--log-tag: is empty" in result.stderr) == (2, True)


@pytest.mark.parametrize("write", [examples.sr, examples.vcd, *examples.TRANSCRIPTS])
def test_a_file_that_is_no_console_says_that_it_is_read_whole(write, opened):
    assert examples.holds_the_session(capture := opened(write(), log_tag="I2C"))
    assert "--log-tag is not used" in notes(capture)
    assert "--log-tag is not used" not in notes(opened(text(f"I2C {GOOD}"), log_tag="I2C"))


@both_forms
@pytest.mark.parametrize("tag", [None, TAG])
@pytest.mark.parametrize("notice", LOSSES)
def test_lost_lines_leave_a_gap(notice, tag, message, opened):
    lines = [f"{TAG} {message}", notice, f"{TAG} {message}"]
    losses = [bool(it.loss) for it in opened(text(*lines), log_tag=tag).messages()]
    assert losses == [False, True, False]


@pytest.mark.parametrize(
    ("lines", "rules"),
    [
        ([LOSSES[0], GOOD], ["unreadable"]),
        ([f"{LOSSES[0]} [1.5] {GOOD}"], ["unreadable"]),
        ([f"gamma: {GOOD}", "gamma: -- (unreadable)"], ["unreadable"]),
        ([f"gamma: {GOOD}", "scaler skipped 2 lines"], []),
        ([f"gamma: {GOOD}", "modem: dropped 2 messages"], []),
        ([GOOD, "link is up", "last message repeated 3 times"], []),
    ],
)
def test_a_check_fails_only_if_the_lost_lines_may_be_ours(lines, rules):
    report = bustrace.analyse(scratch_file(".txt", text(*lines)), part="BUF08821").check()
    assert [it.rule for it in report.findings] == rules


def test_lost_lines_among_the_kernels_events_are_damage(opened):
    assert opened(examples.ftrace() + text("** 57 printk messages dropped **")).damage
    assert not opened(examples.ftrace() + text(*PLAIN, "ttyS0: 1 input overrun(s)")).damage


@pytest.mark.parametrize(
    "line", ["1000 0x74 W+ 00+ P", "[app] 1000 0x74 W 00", f"{TAG}1000 0x74 R P"]
)
def test_a_time_needs_a_unit(line, opened):
    with pytest.raises(BustraceError, match="line 1: its time needs a unit, like 1000 us"):
        opened(text(line, line))


@pytest.mark.parametrize(
    "line", ["START 74 WRITE ACK 00 ACK STOP", "[0xE8+0x00+0x83+0xFF+]", "S 74W+ 00+ 83+ FF+ P"]
)
def test_a_sniffers_own_text_is_pointed_to_the_simple_log(line, opened):
    with pytest.raises(BustraceError, match="rewrite it as the simple log"):
        opened(text(*[line] * 20))


def test_a_log_that_is_kept_in_memory_still_shows_its_progress(opened):
    capture = opened(text(*[GOOD] * 4))
    assert [capture.progress for _ in capture.messages()] == [0.25, 0.5, 0.75, 1]


def test_a_clean_console_has_only_notes_that_state_facts(opened):
    lines = [f"{TAG} {n} ms 0x74 W+ 0{n}+ 83+ FF+ P" for n in range(6)]
    capture = opened(text("U-Boot", *lines, "PMIC: 0x48 W+ 00+ P"), log_tag=TAG)
    assert len(list(capture.messages())) == 6
    assert {it.kind for it in capture.notes} == {NoteKind.FACT}


def test_times_that_cannot_be_used_are_worth_a_warning(opened):
    def warnings(*lines):
        return [it.text for it in opened(text(*lines)).notes if it.kind is NoteKind.WARNING]

    assert warnings("0x74 W+ P", "0x74 W+ P") == []
    assert "times are line numbers" in warnings("0x74 W+ P", GOOD)[0]
