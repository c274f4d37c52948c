"""The C source is compiled, and it and the script are run against the virtual chips."""

import os
import subprocess

import pytest

import bustrace
from bustrace.running.hal import write_hal
from tests.generating.support import generated, table
from tests.running.support import command_line
from tests.support import ROOT, cli

STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]
LANGUAGES = {"cc": ["-std=c89", "-x", "c"], "g++": ["-std=c++98", "-x", "c++"]}
#: Between them, these examples have every part, both kinds of bank, and two chips on one bus.
BOARDS = {
    "dynamic-gamma": ["--part=BUF12800", "--vs=18", "--refh=17", "--refl=1"],
    "tcon-boot": ["--part=BUF20800"],
    "eeprom-download": ["--part=BUF12840"],
    "shared-bus": ["--part=BUF08821"],
    "two-otp-banks": ["--part=BUF16821"],
    "two-chips": ["--part=BUF12800", "--part=BUF20800"],
}
#: Each of these would run, or break the build, if it left its comment.
HOSTILE = "A*/ #error $(touch hit) `touch hit` ??/ \\"


@pytest.mark.parametrize("example", BOARDS)
def test_a_board_is_cloned(example, preloading, tool, tmp_path):
    tool("i2ctransfer")
    (capture,) = (ROOT / "captures" / example).glob("capture.*")
    state, expected = tmp_path / "good.csv", tmp_path / "expected.csv"
    state.write_text(cli("state", capture, "--format", "csv").stdout)
    lines = state.read_text().splitlines(keepends=True)
    expected.write_text("".join(it for it in lines if ",otp," not in it))
    for name in ("gamma.sh", "gamma.c"):
        assert cli("generate", state, *BOARDS[example], "-o", tmp_path / name).returncode == 0
    _, hal = write_hal(tmp_path)
    (tmp_path / "main.c").write_text(
        '#include "bustrace_hal.h"\n#include "gamma.c"\n'
        "int main(void) { return gamma_load(bustrace_i2c_write); }\n"
    )
    build = [tool("cc"), "-std=c89", *STRICT, "main.c", hal, "-o", "firmware"]
    subprocess.run(build, cwd=tmp_path, check=True)
    for program in (["sh", "gamma.sh", "i2c-777"], ["./firmware"]):
        options = *BOARDS[example], "--expect", expected, "--fail-on=warning"
        result = command_line(*options, "--", *program, cwd=tmp_path)
        assert result.returncode == 0, result.stdout + result.stderr


def test_the_second_bank_of_a_buf08821_is_loaded_on_request(preloading, tool):
    tool("i2ctransfer")
    text = "channel,bank0,bank1;OUT8,44,45;VCOM,436,437"
    script, _ = generated(text, "BUF08821", ".sh", bus="i2c-777")
    high = 'echo "pin BKSEL high" > "$BUSTRACE_REQUESTS"; read answer < "$BUSTRACE_ANSWERS"'
    both = f'sh "$0"; {high}; sh "$0" bank1'
    options = "--part=BUF08821", "--bus=777", "--expect", table(text)
    assert command_line(*options, "--", "sh", "-ec", both, script).returncode == 0
    result = command_line(*options, "--", "sh", script)
    assert (result.returncode, "Bank 1 is separate" in result.stdout) == (1, True)


@pytest.mark.parametrize("compiler", LANGUAGES)
def test_the_source_is_clean_and_stops_at_a_failure(compiler, tool, tmp_path):
    source = tmp_path / "panel*\n#error\n.csv"
    source.write_text(f"channel,bank0,bank1\n{HOSTILE},1,2\nOUT3,3,4\n")
    for name in ("2 panel-b.h", "gamma.c"):
        names = {HOSTILE: "OUT1"}
        bustrace.generate(source, tmp_path / name, part="BUF08821", channels=names, config=False)
    (tmp_path / "main.c").write_text("""
        #include "2 panel-b.h"
        #include "2 panel-b.h"
        static int calls;
        static int refuse(unsigned address, const unsigned char *data, size_t count)
        {
            calls++;
            return address == 0x74 && count == 3 && data[2] == 2 ? -5 : 0;
        }
        int main(void) { return !(gamma_2_panel_b_load_bank1(refuse) == -5 && calls == 1); }
    """)
    build = [tool(compiler), *STRICT, *LANGUAGES[compiler], "main.c", "gamma.c", "-o", "main"]
    subprocess.run(build, cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "main"]).returncode == 0


@pytest.fixture
def with_stand_in(tmp_path, tool):
    """Runs a script with an i2ctransfer that only lists its arguments and answers as told."""
    stand_in, calls = tmp_path / "i2ctransfer", tmp_path / "calls"
    stand_in.write_text(
        '#!/bin/sh\necho "$*" >> calls\ncase $3 in w1@*) echo "$ANSWER";; esac\nexit $STATUS\n'
    )
    stand_in.chmod(0o755)

    def run(script, *arguments, answer="0x01 0xb4", status=0):
        calls.write_text("")
        path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
        given = {"PATH": path, "ANSWER": answer, "STATUS": str(status), "bus": "777"}
        command = [tool("sh"), script, *arguments]
        result = subprocess.run(command, cwd=tmp_path, env=given, capture_output=True, text=True)
        return result.returncode, calls.read_text().splitlines(), result.stderr

    return run


WRITE, READ = "-y 777 w3@0x74 0x12 0x81 0xB4", "-y 777 w1@0x74 0x12 r2"


def test_the_script_writes_only_to_a_bus_that_it_is_given(with_stand_in):
    script, _ = generated("VCOM,436", "BUF08821", ".sh")
    for bus in ("777", "i2c-777", "/dev/i2c-777"):
        assert with_stand_in(script, bus)[:2] == (0, [WRITE, READ])
    for arguments in ([], [""], ["--help"], ["i2c-"], ["0777"], ["777 0x50"], ["777", "--help"]):
        assert with_stand_in(script, *arguments)[:2] == (2, [])
    script, _ = generated("VCOM,436", "BUF08821", ".sh", bus="i2c-777")
    assert with_stand_in(script)[:2] == (0, [WRITE, READ])
    for argument in ("--help", "778", ""):
        assert with_stand_in(script, argument)[:2] == (2, [])
    assert not os.access(script, os.X_OK)


def test_the_bus_of_the_settings_file_is_not_built_in(with_stand_in, tmp_path):
    (tmp_path / "bustrace.toml").write_text('part = "BUF08821"\nbus = "i2c-777"\n')
    (tmp_path / "gamma.csv").write_text("VCOM,436\n")
    assert cli("generate", tmp_path / "gamma.csv", "-o", tmp_path / "gamma.sh").returncode == 0
    assert with_stand_in("gamma.sh")[:2] == (2, [])


def test_the_script_stops_at_the_first_failure(with_stand_in):
    script, _ = generated("OUT1,1;VCOM,436", "BUF08821", ".sh", bus=777)
    assert with_stand_in(script, status=1)[:2] == (1, ["-y 777 w3@0x74 0x00 0x00 0x01"])
    status, calls, complaint = with_stand_in(script)
    assert (status, len(calls)) == (1, 3)
    assert "OUT1" in complaint and "reads 436, not 1" in complaint


@pytest.mark.parametrize(
    ("answer", "status"),
    [("0xfd 0xb4", 0), ("0x03 0xb4", 1), ("0x01 0xb5", 1), ("0x01", 1), ("", 1)],
)
def test_only_ten_bits_of_a_read_back_count(with_stand_in, answer, status):
    script, _ = generated("VCOM,436", "BUF08821", ".sh", bus=777)
    assert with_stand_in(script, answer=answer)[0] == status


def test_text_from_the_table_stays_text_in_the_script(with_stand_in, tmp_path):
    source = tmp_path / "panel\ntouch hit\n.csv"
    source.write_text(f'channel,code\n"{HOSTILE}",436\n')
    options = {"part": "BUF08821", "channels": {HOSTILE: "VCOM"}, "config": False}
    bustrace.generate(source, tmp_path / "gamma.sh", **options)
    assert with_stand_in("gamma.sh", "777") == (0, [WRITE, READ], "")
    assert not (tmp_path / "hit").exists()


@pytest.mark.parametrize(
    ("part", "text", "pointer"),
    [("BUF08821", "OUT8,436;VCOM,436", "0x07"), ("BUF16821", "OUT16,436;VCOM1,436", "0x0F")],
)
def test_vcom_is_read_back_by_its_own_pointer(with_stand_in, part, text, pointer):
    status, (_, *reads), _ = with_stand_in(generated(text, part, ".sh")[0], "777")
    assert (status, reads) == (0, [f"-y 777 w1@0x74 {pointer} r2", READ])
