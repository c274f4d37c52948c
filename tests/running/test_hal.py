"""Bare-metal firmware, and the line protocol that it speaks."""

import os
import re
import subprocess
import sys
from textwrap import dedent

import pytest

from tests.running.support import WARNINGS_AS_ERRORS, Run, succeeding
from tests.support import ROOT, cli, on_wire

EVERY_CALL = """
    unsigned char id[2] = {0, 0}, pointer = 0x3D, refused = 0x30;
    unsigned long before;
    printf("a line with no end, ");
    printf("%d ", bustrace_i2c_write_read(0x74, &pointer, 1, id, 2));
    printf("%02X%02X ", id[0], id[1]);
    bustrace_i2c_write(0x74, &pointer, 1);
    id[1] = 0;
    printf("%d ", bustrace_i2c_read(0x74, id, 2) == BUSTRACE_OK && id[1] == 0x75);
    printf("%d ", bustrace_i2c_read(0x20, id, 2) == BUSTRACE_ADDRESS_NACK);
    printf("%d ", bustrace_i2c_write(0x74, &refused, 1) == BUSTRACE_DATA_NACK);
    printf("%d ", bustrace_i2c_read(0x74, id, 0) == BUSTRACE_UNSUPPORTED);
    bustrace_set_pin("BKSEL", 4);
    before = bustrace_time_us();
    bustrace_delay_us(3000250UL);
    printf("%lu", bustrace_time_us() - before);
"""


@pytest.mark.parametrize("preloads", [False, sys.platform == "linux"])
@pytest.mark.parametrize("flags", [[], ["-static"]], ids=["dynamic", "static"])
def test_every_call_beside_the_firmware_s_printing(flags, preloads, firmware, capfd):
    run = succeeding([firmware(EVERY_CALL, *flags)], preloads=preloads)
    assert capfd.readouterr().out == "a line with no end, 0 2275 1 1 1 1 3000251"
    assert on_wire(run.bus.analyse()) == [*["E8+ 3D+", "E9+ 22+ 75-"] * 2, "41-", "E8+ 30-"]
    assert run.bus.analyse().state().devices[0].bank == 1


def test_firmware_can_bring_its_own_printf(firmware):
    own = """
        int printf(const char *format, ...) { return *format; }
        int fprintf(FILE *file, const char *format, ...) { return !file + *format; }
        int sprintf(char *text, const char *format, ...) { return *text = *format; }
    """
    body = "bustrace_delay_us(5); bustrace_i2c_write(0x74, NULL, 0);"
    assert succeeding([firmware(body, "-fno-builtin", before=own)], preloads=False).messages


def test_a_loop_on_the_timer_ends(firmware):
    probe = "bustrace_i2c_write(0x74, NULL, 0);"
    body = f"unsigned long t; {probe} t = bustrace_time_us(); while (bustrace_time_us() - t < 250);"
    assert succeeding([firmware(f"{body} {probe}")], preloads=False).gaps == [251]


def test_firmware_that_is_started_alone_says_how_to_start_it(firmware):
    result = subprocess.run([firmware("bustrace_delay_us(1);")], capture_output=True, text=True)
    assert (result.returncode, "`bustrace run -- PROGRAM`" in result.stderr) == (2, True)


def test_the_command_writes_strict_c89(tool, tmp_path):
    folder = tmp_path / "new" / "hal"
    written = cli("hal", "-o", folder).stdout.splitlines()
    assert written == [str(folder / "bustrace_hal.h"), str(folder / "bustrace_hal.c")]
    flags = ["-std=c89", "-pedantic", "-Wconversion", *WARNINGS_AS_ERRORS, "-c", "-o", os.devnull]
    subprocess.run([tool("cc"), *flags, written[1]], check=True)
    refused = cli("hal", "-o", written[0])
    assert (refused.returncode, "cannot be made" in refused.stderr) == (2, True)


def speaking(*lines):
    """A program that sends each line, and prints its answer."""
    code = f"""
        import os
        requests = open(os.environ["BUSTRACE_REQUESTS"], "wb", 0)
        answers = open(os.environ["BUSTRACE_ANSWERS"])
        for line in {lines!r}:
            requests.write(line.encode() + b"\\n")
            print(answers.readline(), end="", flush=True)
    """
    return Run([sys.executable, "-S", "-c", dedent(code)], preloads=False)


def test_the_manual_s_conversation(capfd):
    page = (ROOT / "docs/reference/virtual-bus.md").read_text("utf-8")
    requests, answers = (re.findall(rf"^{mark} (.*)", page, re.MULTILINE) for mark in "><")
    assert len(requests) > 3
    speaking(*requests)
    assert capfd.readouterr().out.splitlines() == answers


def test_spelling_is_free(capfd):
    speaking("\ufeff  TRANSFER\tW1@116  61 R2 \r", "\r\nPin bksel 1", "wait 0")
    assert capfd.readouterr().out.split()[:5] == ["ok", "0x22", "0x75", "ok", "ok"]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("tranfer w0@0x74", "did you mean 'transfer'"),
        ("transfer", "needs a message"),
        ("transfer w2@0x74 0x00", "followed by only 1"),
        ("transfer w1@0x74 0x00 0x01", "'0x01' begins no message"),
        ("transfer w1@0x74 0x100", "no byte"),
        ("transfer w1@0x74 3D", "not a whole number"),
        ("transfer w1@0x74 012", "begin hex with 0x"),
        ("transfer r2", "no address"),
        ("transfer r2@0x80", "no 7-bit address"),
        ("transfer r8193@0x74", "at most 8192"),
        ("wait", "not a time"),
        ("wait 250", "needs a unit"),
        ("wait -1us", "no minus sign"),
        ("time 5", "stands alone"),
        ("pin LD low now", "a name and a level"),
        ("speed 0", "above zero"),
        ("speed 6MHz", "too fast for the sample rate"),
        ("pin BKSEL 2", "no level"),
        ("pin RESET low", "no pin of this board"),
    ],
)
def test_a_malformed_line_is_named(line, reason):
    run = speaking("transfer w0@0x74", line, "transfer w0@0x74")
    assert run.ending.error.startswith(f"line 2 from the program, '{line}': ")
    assert (reason in run.ending.error, len(run.messages)) == (True, 1)


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        (r"printf 'wait 1us\nwait 2us\n'", "line 2 from the program, 'wait 2us': it came before"),
        ("printf 'wait 1us'", "has no end"),
        (r"printf '\033[2J\377\n'", r"'\x1b[2J"),
        ("head -c 3000000 /dev/zero", "longer than any request"),
    ],
)
def test_a_broken_conversation_is_named(script, reason):
    run = Run(["sh", "-c", f'{script} > "$BUSTRACE_REQUESTS"'], preloads=False)
    assert reason in run.ending.error


def test_programs_follow_each_other_in_a_script(firmware, preloading):
    program = firmware("bustrace_i2c_write(0x74, NULL, 0); bustrace_delay_us(100);")
    assert succeeding(["sh", "-c", f"{program}; sleep 0.001; {program}"]).gaps == [1100]


def test_two_programs_at_once_are_refused_since_their_waits_would_add_up(firmware, preloading):
    program = firmware("bustrace_delay_us(100);")
    assert "at a time" in Run(["sh", "-c", f"{program} & {program}; wait"]).ending.error


def test_a_request_that_the_program_leaves_behind_is_not_dropped(preloading):
    run = Run(["sh", "-c", 'echo "pin BKSEL high" > "$BUSTRACE_REQUESTS"'])
    assert "ended before the answer" in run.ending.error
