import pytest

import bustrace
from bustrace.buf.commands import Kind
from tests.support import EXAMPLES, cli, scratch_file

every_example = pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.parent.name)


@every_example
def test_each_capture_is_what_its_scenario_makes(example):
    fresh = scratch_file(example.suffix)
    bustrace.synthesise(example.with_name("scenario.txt"), fresh)
    remade = bustrace.analyse(fresh, config=example.with_name("bustrace.toml"))
    assert list(remade.messages()) == list(bustrace.analyse(example).messages())
    assert remade.state() == bustrace.analyse(example).state()


@every_example
def test_only_the_buggy_example_fails(example):
    report = bustrace.analyse(example, fail_on="warning").check()
    bugs = {"reset-busy", "burst-overrun", "reserved-bits", "otp-busy", "expect-mismatch"}
    assert {it.rule for it in report.failures} == (bugs if "bugs" in str(example) else set())


def test_the_examples_use_every_command_on_every_part():
    shared = {"write", "read", "set-pointer", "probe", "general-call-reset", "hs-code", "pin"}
    wanted = {
        "BUF12800": shared,
        "BUF20800": shared | {"reset-all", "reset-channel"},
        "BUF12840": shared | {"read-again", "eeprom-load"},
        "BUF08821": shared
        | {"otp-write", "general-acquire", "single-acquire", "die-id", "die-rev", "max-bank"},
    }
    wanted["BUF16821"] = wanted["BUF08821"]
    used = {part: set() for part in wanted}
    for example in EXAMPLES:
        commands = list(bustrace.analyse(example).commands())
        for part in {command.part for command in commands} - {None}:
            used[part] |= {it.kind for it in commands if it.part in (part, None)}
    assert used == wanted
    assert set().union(*used.values()) == {kind.value for kind in Kind} - {"invalid"}


@every_example
@pytest.mark.parametrize("command", ["info", "i2c", "decode", "state", "check"])
def test_text_fits_100_columns(example, command):
    lines = cli(command, example.name, cwd=example.parent).stdout.splitlines()
    # The verdict stays on one line, for scripts that look for it.
    assert lines
    assert all(len(line) <= 100 for line in (lines[:-1] if command == "check" else lines))


def test_no_real_capture_crashes_check(corpus):
    captures = sorted(corpus.glob("sigrok/*.sr"))
    assert len(captures) == 41
    for capture in captures:
        analysis = bustrace.analyse(capture)
        assert [finding.rule for finding in analysis.check().failures] == ["no-traffic"]
        assert not any(message.unreadable for message in analysis.messages())
        # As if the capture's own chip were a BUF.
        addresses = [it.address for it in analysis.info().addresses]
        part = ("BUF12800", "BUF20800", "BUF12840", "BUF08821")[len(capture.name) % 4]
        if addresses[-1] >= 8:
            assert bustrace.analyse(capture, part=f"{part}@{addresses[-1]:#x}").check().commands
