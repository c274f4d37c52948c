"""The settings that the manual offers as a start: a healthy boot passes, and each fault fails."""

import pytest

import bustrace
from tests.support import ROOT, Wires

SETTINGS = ROOT / "captures/shared-bus/bustrace.toml"
#: The master polls until the chip answers. OUT1 to OUT8 fall from 900 to 200, and VCOM is 400.
BOOT = """S 90 01 3F P  S E8- P  S E8 P
    S E8 00 03 84 03 20 02 BC 02 58 01 F4 01 90 01 2C 80 C8 P  S A0 00 S A1 00 FF- P
    S E8 12 81 90 P  S E8 12 S E9 01 90- P"""


def check(traffic, **timing):
    wires = Wires(**timing)
    wires.changes = [(0, "SCL", 0), (0, "SDA", 0), (0, "VSD", 0)]
    # The supply comes up, and both lines chatter while their pull-ups follow it.
    wires.wait(1_000_000).set("VSD", 1)
    for step, line in enumerate(["SCL", "SDA", "SDA", "SCL", "SDA", "SCL"] * 3):
        wires.wait(170 + 310 * (step % 4)).spike(line, 1, 120, after=0).wait(120)
    wires.wait(900).set("SCL", 1).set("SDA", 1, after=300).wait(3_000_000).send(traffic)
    # The capture ends inside a message to the PMIC.
    wires.send("S 90 02 b101")
    return bustrace.analyse(wires.vcd(), config=SETTINGS, fail_on="warning").check()


def test_the_manual_shows_these_settings():
    assert f"```toml\n{SETTINGS.read_text()}```" in (ROOT / "docs/validating.md").read_text("utf-8")


def test_a_healthy_boot_passes():
    report = check(BOOT)
    assert report.failures == []
    assert set(report.required) <= set(report.rules_passed)


@pytest.mark.parametrize(
    ("good", "bad", "rule"),
    [
        ("81 90 P  S E8 12 S E9 01 90-", "82 00 P  S E8 12 S E9 02 00-", "output-limit"),
        ("E9 01 90-", "E9 01 91-", "readback-mismatch"),
        ("03 84 03 20", "03 20 03 84", "curve-order"),
        ("S E8 12 81 90 P  S E8 12 S E9 01 90- P", "", "unchecked"),
        ("E9 01 90- P", "E9 01 90- P S E8 01 03 21 P", "never-latched"),
        ("E9 01 90- P", "E9 01 90- P S E8 12 81 P", "half-word"),
        ("E9 01 90- P", "E9 01 90- P S E8- P", "address-nack"),
        ("E9 01 90- P", "E9 01 90- P S E8 12 81- P", "data-nack"),
        (BOOT, "S 90 01 3F P S E8 P", "no-traffic"),
    ],
)
def test_a_planted_fault_fails(good, bad, rule):
    failures = check(BOOT.replace(good, bad)).failures
    assert [(it.rule, it.severity) for it in failures] == [(rule, "error")]


def test_a_fast_clock_fails():
    assert {it.rule for it in check(BOOT, low=1400, high=700).failures} == {"clock-too-fast"}
