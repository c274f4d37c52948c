"""Logs as serial consoles and the kernel really leave them, and files that only look like logs."""

import pytest

import bustrace
from tests.support import Wires, on_wire, rules_broken, scratch_file, synthesised

GOOD = "1000 us 0x74 W+ 00+ 83+ FF+ P\n"


def opened(text, **options):
    return bustrace.analyse(scratch_file(".log", text), part="BUF08821", **options)


def passes(text):
    try:
        return opened(text).check().passed
    except bustrace.BustraceError:
        return False


@pytest.mark.parametrize(
    "failing",
    [
        "2000 us 0x74 W 01 82 00 P (failed: -5)",
        "2000 us 0x74 R P (failed: -5)",
        "[app] 0x74 W 01 82 00 (failed: -5)",
        "2000 us 0x74 W- 01- 82- 00- P",
        "2000 us 0x74 W- P",
    ],
)
def test_a_lost_character_never_makes_a_message_vanish(failing):
    assert passes(GOOD) and not passes(f"{GOOD}{failing}\n")
    for lost in range(len(failing)):
        text = f"{GOOD}{failing[:lost]}{failing[lost + 1 :]}\n"
        assert not passes(text) or opened(text).check().commands == 2, text


@pytest.mark.parametrize("before", ["# ", "#####", "// ", "# [app] "])
def test_a_message_behind_a_prompt_is_not_a_comment(before):
    with pytest.raises(bustrace.BustraceError, match="line 2: it is a comment, but holds"):
        opened(f"{GOOD}{before}2000 us 0x74 W- P\n")


@pytest.mark.parametrize(
    "other",
    [
        "\0",
        "boot\0\0\n",
        "\x1b[2J\x1b[H",
        '{"address": "10.0.0.1", "data": "x"}\n',
        "wifi: connect (failed: 3)\n",
        "# the chip at 0x74 W/O a reset\n",
    ],
)
def test_what_else_a_console_prints(other):
    run = opened(f"{other}{GOOD}{other}{GOOD.replace('1000', '2000')}")
    assert (on_wire(run), run.check().passed) == (["E8+ 00+ 83+ FF+"] * 2, True)


@pytest.mark.parametrize("time", ["00:02:59.9 s", "[app] 2:59.9 s", "2,000 us"])
def test_a_time_that_could_be_misread_is_refused(time):
    with pytest.raises(bustrace.BustraceError, match="its time is not one plain number"):
        opened(f"{time} 0x74 W+ P\n")
    assert on_wire(opened("i2c1:2,5 us 0x74 W+ P\n")) == ["E8+"]


def test_a_long_message_goes_on_behind_its_prefix():
    run = opened(f"[1.001] gamma: 0x74 W 00 {'01 02 ' * 7}01\n[1.002] gamma: 02 81 02\n")
    assert [message.data for message in run.messages()] == ["00" + "0102" * 8 + "8102"]


SMBUS = """\
t-1 [000] .... 10.000: smbus_write: i2c-0 a=074 f=0000 c=0 WORD_DATA l=2 [83-ff]
t-1 [000] .... 10.001: i2c_write: i2c-0 #0 a=074 f=0000 l=3 [00-83-ff]
t-1 [000] .... 10.002: i2c_result: i2c-0 n=1 ret=1
t-1 [000] .... 10.003: smbus_result: i2c-0 a=074 f=0000 c=0 WORD_DATA wr res={}
"""


@pytest.mark.parametrize(("result", "rules"), [(0, []), (-74, ["transfer-failed"])])
def test_an_smbus_transfer_can_fail_after_its_i2c_transfer(result, rules):
    run = opened(SMBUS.format(result))
    assert (rules_broken(run), len(on_wire(run))) == (rules, 1)


@pytest.mark.parametrize(
    ("whole", "loss"),
    [
        (SMBUS.format(0), "CPU:0 [LOST EVENTS]\n"),
        ("(2026-01-05 09:00:01) [S] <74:w> 00 81 23 [P]\n", "(2026-01-05 09:00:01) error: full\n"),
        (synthesised("raw E8 00 83 FF").read_text(), "$comment Dump file limit (9 bytes) $end\n"),
    ],
    ids=["kernel", "Aardvark", "Icarus"],
)
def test_a_tool_that_says_that_it_lost_data(whole, loss):
    assert (passes(whole), passes(whole + loss)) == (True, False)


@pytest.mark.parametrize(
    "header",
    [
        "Time [ns],Clock,Data,ACK",
        "Time [ns],i2c_clk,i2c_data,ack",
        "Board address,0x74,data rate,400k\nTime [ns],CLK,DATA,X",
        "# address 0x74 W\nTime [ns],SCL,SDA,X",
    ],
)
def test_a_waveform_with_the_words_of_a_log(header):
    rows, levels = {}, {}
    for time, name, level in sorted(Wires().send("S E8 00 83 FF P").changes, key=lambda it: it[0]):
        levels[name] = level
        rows[time] = f"{time},{levels['SCL']},{levels.get('SDA')},0\n"
    assert on_wire(opened(f"{header}\n{''.join(rows.values())}")) == ["E8+ 00+ 83+ FF+"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("i2cset -y 1 0x74 0x00 0x83 w\n", "script"),
        ("Time,Addr,D0,D1,D2\n0.1,116,0,131,2\n0.2,116,1,12,4\n", "decoded traffic"),
        ("Time,Device,Register,Value\n0.1,116,0,131\n0.2,116,1,12\n", "decoded traffic"),
    ],
)
def test_a_refusal_names_the_true_cause(text, cause):
    with pytest.raises(bustrace.BustraceError, match=cause):
        opened(text)


def test_a_kingst_export_that_begins_with_short_messages():
    rows = "".join(f"0.{n:04},{n},0xA0,Write,0x00\n" for n in range(1100))
    text = f"Time[s],Packet ID,Address,Read/Write,Data\n{rows}0.2,1100,0xE8,Write,0x00 0x81 0x23\n"
    assert on_wire(opened(text))[-2:] == ["A0? 00?", "E8? 00? 81? 23?"]
