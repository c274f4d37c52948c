"""What users have stored, or written programs against, keeps working. Only add to this file."""

from pathlib import Path

import pytest

import bustrace
from bustrace.buf.rules import RULES
from tests.support import scratch_file, synthesised

VERSION_1 = Path(__file__).with_name("version1")

RULE_IDS = """address-nack no-traffic pointer-invalid pointer-reserved-bits pointer-unknown
    data-nack half-word burst-overrun reserved-bits forbidden-mode read-only-write id-burst-read
    readback-mismatch never-latched latch-mid-burst general-call-unknown hs-code-acked
    hs-code-too-fast clock-too-fast otp-write otp-busy otp-burst otp-no-stop otp-redundant
    otp-exhausted acquire-busy bksel-unstable maxbank-stale die-id-mismatch reset-busy
    eeprom-no-answer eeprom-incomplete eeprom-layout output-swing expect-mismatch
    update-outside-blanking glitch aborted-byte stuck-line bus-timing undersampled"""


@pytest.mark.parametrize("table", ["expected.csv", "expected.toml"])
def test_version_1_files_open(table):
    capture = scratch_file(".vcd")
    bustrace.synthesise(VERSION_1 / "scenario.txt", capture)
    analysis = bustrace.analyse(capture, config=VERSION_1 / "bustrace.toml")
    assert analysis.check().findings == []
    analysis.assert_matches(VERSION_1 / table)


def test_rule_ids_and_exported_names_stay():
    assert set(RULE_IDS.split()) <= set(RULES)
    for name in ("analyse", "Analysis", "synthesise", "BustraceError"):
        assert callable(getattr(bustrace, name))


def test_version_1_curves_and_limits_open():
    folder = VERSION_1 / "over-time"
    capture = scratch_file(".vcd")
    bustrace.synthesise(VERSION_1 / "scenario.txt", capture)
    analysis = bustrace.analyse(capture, config=folder / "bustrace.toml")
    report = analysis.check()
    assert "curve-order" in report.rules_passed
    assert [(it.rule, it.place) for it in report.failures] == [("output-limit", ["VCOM"])]
    assert analysis.state().devices[0].otp[1]["OUT1"].code == 900
    assert callable(bustrace.VirtualBus)


def test_version_1_policy_opens():
    capture = synthesised("raw E8 00 03 84 03 20 02 BC 02 58 01 F4 01 90 01 2C 80 C8; raw E8 01 81")
    report = bustrace.analyse(capture, config=VERSION_1 / "policy/bustrace.toml").check()
    assert [(it.rule, it.severity) for it in report.findings] == [("half-word", "note")]
    assert (report.window, report.required) == ([0, 10], ["data-nack", "curve-order"])
    assert "unchecked" in report.rules_passed
    assert callable(bustrace.generate)
