"""Firmware that starts with the supply, never exits, or moves SCL and SDA itself."""

import re
import shlex
import shutil
import subprocess

import pytest

from bustrace.running import activity
from tests.running.support import WARNINGS_AS_ERRORS, Run, command_line, python, succeeding
from tests.support import ROOT, on_wire

pytestmark = pytest.mark.usefixtures("preloading")
WRITE = 'bustrace_i2c_write(0x74, (const unsigned char *)"\\0\\200\\0", 3);'


@pytest.mark.parametrize(("wait", "errors"), [(0.00056, set()), (0.00055, {"reset-busy"})])
def test_a_cold_start_needs_the_power_up_wait(wait, errors):
    program = python(f"time.sleep({wait}); send(0, 0x80, 0)")
    assert succeeding(program, settings={"cold_start": True}).errors == errors


@pytest.mark.parametrize("loop", ["bustrace_delay_us(1000);", "bustrace_time_us();", WRITE])
def test_to_ends_an_endless_loop(loop, firmware):
    run = succeeding([firmware(f"{WRITE} for (;;) {loop}")], settings={"to": "2.5ms"})
    # A write of three bytes takes less than 100 us.
    assert (run.errors, 0.0025 <= run.bus.now < 0.0026) == (set(), True)


def test_to_ends_a_loop_that_makes_no_request(firmware, monkeypatch, capfd):
    monkeypatch.setattr(activity, "PATIENCE", 0.1)
    program = firmware(f'{WRITE} printf("halting"); for (;;);', "-static")
    idling = "send(0, 0x80, 0); print(end='halting'); %s"
    scripts = (python(idling % it) for it in ("signal.pause()", "threading.Event().wait()"))
    for command in ([program], *scripts):
        run = succeeding(command, settings={"to": "5ms"}, timeout=30)
        assert (run.errors, run.bus.now, "taken to be idle" in run.notes) == (set(), 0.005, True)
        assert capfd.readouterr().out == "halting"


def test_what_happens_before_to_still_counts():
    assert Run(python("send(0); sys.exit(3)"), {"to": "1s"}).ending.failure.endswith("with 3")
    code = "time.sleep(0.9); send(0, 0x43, 0); send(1, 0x43, 0); time.sleep(9); sys.exit(3)"
    assert succeeding(python(code), settings={"to": "1s"}).errors == {"otp-busy"}
    assert not succeeding(python(code), settings={"to": "0.8s"}).messages


def test_what_was_printed_is_shown_after_a_timeout(compiled, capfd):
    source = """
        #include <stdio.h>
        int main(void) { printf("no ACK"); for (;;); }
    """
    run = Run([compiled(source)], timeout=1)
    assert ("timeout" in run.ending.failure, capfd.readouterr().out) == (True, "no ACK")


#: A driver on two GPIOs. Like many, it gives a bit that it reads a longer clock than the others.
DRIVER = """
    void scl(int level) { bustrace_set_pin("SCL", level); }
    void sda(int level) { bustrace_set_pin("SDA", level); }
    void half(void) { bustrace_delay_us(HALF); }
    void start(void) { sda(1); half(); scl(1); half(); sda(0); half(); scl(0); }
    void stop(void) { sda(0); half(); scl(1); half(); sda(1); half(); }
    void put_bit(int bit) { sda(bit); half(); scl(1); half(); scl(0); }
    int get_bit(void) {
        int bit;
        sda(1); half(); scl(1);
        while (!bustrace_get_pin("SCL"));
        half(); bit = bustrace_get_pin("SDA"); half(); scl(0);
        return bit;
    }
    int put(int byte) { int i; for (i = 8; i--;) put_bit(byte >> i & 1); return get_bit(); }
    int get(int is_last) {
        int i, byte = 0;
        for (i = 0; i < 8; i++) byte = byte << 1 | get_bit();
        put_bit(is_last);
        return byte;
    }
"""
WRITE_AND_READ = """
    int i;
    start(); put(0xE8); put(0); put(0x01); put(0x23); put(0x82); put(0x34); stop();
    start(); put(0xE8); put(0); start(); put(0xE9);
    for (i = 0; i < 4; i++) printf("%02X", get(i == 3));
    stop();
"""


def test_a_bit_banged_master_is_timed_by_its_own_delays(firmware, capfd):
    strict = {"fail_on": "warning"}
    program = firmware(WRITE_AND_READ + WRITE, "-DHALF=2", before=DRIVER)
    run = succeeding([program], settings=strict, preloads=False)
    assert (run.errors, capfd.readouterr().out) == (set(), "01230234")
    assert on_wire(run.bus.analyse())[1:] == ["E8+ 00+", "E9+ 01+ 23+ 02+ 34-", "E8+ 00+ 80+ 00+"]
    hasty = firmware(WRITE_AND_READ, "-DHALF=1", before=DRIVER)
    run = succeeding([hasty], settings=strict, preloads=False)
    assert run.errors == {"clock-too-fast", "bus-timing"}
    # The first message is under way at that time, and is let finish.
    run = succeeding([program], settings=strict | {"to": "50us"}, preloads=False)
    assert (run.errors, on_wire(run.bus.analyse())) == (set(), ["E8+ 00+ 01+ 23+ 82+ 34+"])


def test_a_start_that_the_chip_has_missed_fails_the_run(firmware):
    body = "start(); put(0xE8); put(0); start(); put(0xE9); get(0); get(0); start(); put(0xE8);"
    run = Run([firmware(body + "stop();", "-DHALF=2", before=DRIVER)], preloads=False)
    assert "missed a START or STOP" in run.ending.failure


def example(name, tmp_path, hal, *compiler):
    """Returns a copy of the example's folder, with both twins built."""
    folder = shutil.copytree(ROOT / "examples", tmp_path / "examples") / name
    for source in folder.glob("gamma*"):
        if source.suffix:
            flags = [*WARNINGS_AS_ERRORS, "-I.", f"-I{hal.parent}", source, "-x", "none", hal]
            subprocess.run([*compiler, *flags, "-o", source.stem], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize(
    ("name", "compiler", "rule"),
    [
        ("firmware", "cc -std=c89 -pedantic", "reset-busy"),
        ("stm32", "cc -std=c99 -pedantic", "reset-busy"),
        ("arduino", "c++ -std=c++17 -x c++", "clock-too-fast"),
    ],
)
def test_each_example_and_its_twin(name, compiler, rule, hal, tool, tmp_path):
    tool(compiler.split()[0])
    folder = example(name, tmp_path, hal, *compiler.split())
    good, buggy = (command_line("--", it, cwd=folder) for it in ("./gamma", "./gamma_buggy"))
    assert (good.returncode, "gamma: loaded" in good.stdout) == (0, True)
    assert "9 of 9 outputs compared" in good.stdout
    assert (buggy.returncode, f"error[{rule}]" in buggy.stdout) == (1, True)


def test_the_manual_s_way_from_a_finding_to_its_line(hal, tool, tmp_path):
    tool("gdb")
    folder = example("firmware", tmp_path, hal, "cc", "-g")
    found = command_line("--", "./gamma_buggy", cwd=folder).stdout
    microseconds = int(1000 * float(re.search(r"reset-busy\] at (\S+) ms", found)[1]))
    page = (ROOT / "docs/running.md").read_text("utf-8").replace("\\\n", "")
    recipe = shlex.split(re.search("^bustrace run (-- gdb .*)", page, re.MULTILINE)[1])
    assert any(it.endswith(f">= {microseconds}") for it in recipe)
    frames = re.findall(r"^#\d.*", command_line(*recipe, cwd=folder).stdout, re.MULTILINE)
    assert re.search(r"in write_words \(pointer=0 .*gamma\.c:\d+", frames[2])
