"""From a value to the command that brought it, and to the one that latched it."""

import json
from fnmatch import fnmatch

import pytest

import bustrace
from tests.support import analysed, chip, cli, scratch_file

NEW = {"power_on": True, "otp": "blank"}
WRITE, BURN = "0x74 W+ 00+ 01+ 00+ P", "0x74 W+ 00+ 41+ 00+ P"
LATCHING_WRITE, LATCH_BY_OUT2 = "0x74 W+ 00+ 81+ 00+ P", "0x74 W+ 01+ 80+ 07+ P"
ACQUIRE, RESET = "0x74 W+ 80+ P", "0x00 W+ 06+ P"
POINT, READ = "0x74 W+ 00+ P", "0x74 R+ 01+ 01- P"
PROBE = "0x74 W+ P"
DOWNLOAD = "eeprom-load " + " ".join(map(str, range(100, 124)))


def log(*lines):
    """The lines come at 10 ms, 20 ms and so on."""
    return scratch_file(".txt", "".join(f"{10 * n} ms {it}\n" for n, it in enumerate(lines, 1)))


def device(lines, part="BUF08821", **options):
    return bustrace.analyse(log(*lines), part=part, **options).state().devices[0]


@pytest.mark.parametrize(
    ("lines", "options", "text", "written"),
    [
        ([PROBE], {}, "", None),
        ([PROBE], NEW, "stored in the OTP", None),
        ([WRITE, LATCH_BY_OUT2], {}, "written at 10, latched at 20", ("write", 10)),
        ([LATCHING_WRITE], {}, "written and latched at 10", ("write", 10)),
        # A second latch moves nothing, and neither does a write that waits for one.
        ([WRITE, *[LATCH_BY_OUT2] * 2, WRITE], {}, "written at 10, latched at 20", ("write", 10)),
        ([WRITE, WRITE, LATCH_BY_OUT2], {}, "written at 20, latched at 30", ("write", 20)),
        ([BURN], {}, "burnt and latched at 10", ("otp-write", 10)),
        ([BURN, ACQUIRE, PROBE], {}, "burnt at 10, acquired at 20", ("otp-write", 10)),
        ([BURN, RESET, PROBE], {}, "burnt at 10, loaded by the reset at 20", ("otp-write", 10)),
        ([LATCHING_WRITE, ACQUIRE, PROBE], NEW, "stored in the OTP, acquired at 20", None),
        ([LATCH_BY_OUT2], {}, "set before the capture, latched at 10", None),
        # A read shows a code but does not write it, and one that agrees changes nothing.
        ([ACQUIRE, POINT, READ], {}, "read back at 30", None),
        ([POINT, READ, LATCH_BY_OUT2], {}, "read back at 20, latched at 30", None),
        (["0x74 W+ 00+ 81+ 01+ P", POINT, READ], {}, "written and latched at 10", ("write", 10)),
        ([LATCHING_WRITE, POINT, READ], {}, "read back at 30", None),
        ([WRITE, RESET], {"part": "BUF20800"}, "reset at 20", ("general-call-reset", 20)),
        ([WRITE], {"part": "BUF20800"}, "left unknown by the write at 10", ("write", 10)),
        (
            [WRITE],
            {"part": "BUF20800", "pin": "LD=low"},
            "written and latched at 10",
            ("write", 10),
        ),
    ],
)
def test_where_an_output_comes_from(lines, options, text, written):
    cell = device(lines, **options).outputs["OUT1"]
    assert cell.origin_text.replace(".0000 ms", "") == text
    assert (cell.written and (cell.written.kind, round(cell.written.time * 1000))) == written


def test_registers_and_otp_words_are_not_latched():
    held = device([BURN, ACQUIRE, LATCH_BY_OUT2])
    assert held.otp[0]["OUT1"].origin_text == "burnt at 10.0000 ms"
    assert held.registers[0]["OUT1"].origin_text == "burnt at 10.0000 ms, acquired at 20.0000 ms"
    assert held.registers[0]["OUT2"].origin_text == "written at 30.0000 ms"


@pytest.mark.parametrize(
    ("part", "scenario", "options", "text"),
    [
        (
            "BUF20800",
            "pin LD high; pin LD low after 3ms; wait 1ms; raw E8 00 01 00; wait 5ms",
            {},
            "written at 1.0000 ms, latched at 3.0000 ms by LD",
        ),
        (
            "BUF20800",
            "pin VSD low; pin VSD high after 1ms; wait 2ms; raw E8",
            {"pin": "power=VSD"},
            "reset by power-on at 1.0000 ms",
        ),
        (
            "BUF08821",
            "pin VSD low; pin VSD high after 1ms; wait 2ms; raw E8",
            {"pin": "power=VSD"},
            "stored in the OTP, loaded by power-on at 1.0000 ms",
        ),
        (
            "BUF08821",
            "pin BKSEL low; raw E8; pin BKSEL high after 1ms; wait 2ms",
            NEW,
            "stored in the OTP, latched at * by BKSEL",
        ),
        (
            "BUF12840",
            f"part BUF12840; wait 5ms; {DOWNLOAD}",
            {"power_on": True},
            "downloaded at *, latched at *",
        ),
    ],
)
def test_pins_and_downloads(part, scenario, options, text):
    assert fnmatch(chip(part, scenario, **options).outputs["OUT1"].origin_text, text)


def test_the_reset_before_a_download_is_not_downloaded():
    held = chip("BUF12840", f"part BUF12840; wait 5ms; {DOWNLOAD}", at="6.5ms", power_on=True)
    output, register = held.outputs["OUT1"], held.registers[0]["OUT1"]
    assert (output.code, output.origin_text.split()[0]) == (0, "reset")
    assert (register.code, register.origin_text.split()[0]) == (101, "downloaded")


def test_the_text_and_the_json_of_state_give_both():
    arguments = "state", log(WRITE, LATCH_BY_OUT2), "--part", "BUF08821", "--vs", "16"
    lines = cli(*arguments).stdout.splitlines()
    assert lines[1] == "BKSEL unknown, bank 0 selected, bank 1 and OTP unknown"
    row = "OUT1 256 4.000 256 written at 10.0000 ms, latched at 20.0000 ms"
    assert lines[3].split() == row.split()
    (held,) = json.loads(cli(*arguments, "--format", "json").stdout)["devices"]
    assert held["outputs"]["OUT1"]["origin"] == {"kind": "write", "time": 0.02}
    assert held["outputs"]["OUT1"]["written"] == {"kind": "write", "time": 0.01}


def test_the_otp_has_its_own_table_once_something_is_known_of_it():
    text = cli("state", log(BURN, PROBE), "--part", "BUF08821", "--otp", "blank").stdout
    assert "OUT1 256 1 512 0 bank 0 burnt at 10.0000 ms" in " ".join(text.split())


@pytest.mark.parametrize(
    ("lines", "ending"),
    [
        ([WRITE, LATCH_BY_OUT2], "the output was written at 10.0000 ms, latched at 20.0000 ms"),
        (
            [LATCHING_WRITE, "0x74 W+ 00+ 01+ 2C+ P"],
            "the output was written and latched at 10.0000 ms; "
            "300 was written at 20.0000 ms, but is not known to be latched",
        ),
    ],
)
def test_a_mismatch_names_its_culprit(lines, ending):
    table = scratch_file(".csv", "channel,code\nOUT1,300\n")
    (found,) = bustrace.analyse(log(*lines), part="BUF08821", expect=table).check().failures
    assert found.message == f"the OUT1 output is 256; the table has 300; {ending}"


def test_a_mismatch_at_an_earlier_time_names_the_culprit_of_that_time():
    table = scratch_file(".csv", "channel,code\nOUT1,300\n")
    scenario = "wait 1ms; raw E8 00 81 00; wait 2ms; raw E8 00 81 2C"
    (found,) = analysed("BUF08821", scenario, expect=table, expect_at="2ms").check().failures
    assert found.message.endswith("written and latched at 1.0000 ms")
