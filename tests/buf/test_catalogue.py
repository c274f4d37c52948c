"""A row of the part table is all that a part needs, and each thing that it claims has effect."""

from dataclasses import replace

import pytest

from bustrace.buf.catalogue import BUF08821, BUF12840, PARTS
from bustrace.buf.parts import Capability, Delay
from bustrace.buf.rules import RULES
from bustrace.bus import US
from tests.support import analysed, cli, rules_broken

#: For each capability: traffic, and a rule that it breaks only on a part that has it.
PROOFS = {
    Capability.OTP: ("raw E8 00 41 00 41 00", "otp-burst"),
    Capability.BKSEL_RELOAD: (
        "pin BKSEL low; wait 1ms; pin BKSEL high; raw E8 00 81 00",
        "acquire-busy",
    ),
    Capability.EEPROM: ("pin EN high; raw 00 06; wait 1s; raw E8", "eeprom-no-answer"),
    Capability.DIE_ID: ("raw E8 3D Sr E9 12 34-", "die-id-mismatch"),
    Capability.FORBIDDEN_MODE: ("raw E8 00 41 00", "forbidden-mode"),
    Capability.IGNORED_POINTER_BITS: ("raw E8 20 81 00", "pointer-reserved-bits"),
}


def does(part, capability):
    scenario, rule = PROOFS[capability]
    return rule in rules_broken(analysed(part.name, scenario))


@pytest.mark.parametrize("capability", Capability, ids=lambda it: it.name)
@pytest.mark.parametrize("part", PARTS.values(), ids=str)
def test_a_part_does_just_what_its_row_claims(part, capability):
    assert does(part, capability) == (capability in part.capabilities)


@pytest.fixture
def new_row(monkeypatch):
    def add(like, **facts):
        monkeypatch.setitem(PARTS, "BUF99999", row := replace(like, name="BUF99999", **facts))
        return row

    return add


def test_a_claim_with_nothing_behind_it_is_caught(new_row):
    row = new_row(BUF12840, die_id=0x9999)
    assert Capability.DIE_ID in row.capabilities
    assert not does(row, Capability.DIE_ID)


def test_a_new_row_gets_the_rules_with_its_own_numbers(new_row):
    new_row(BUF08821, otp=BUF08821.otp._replace(write=Delay(900 * US, 900 * US)), die_id=0x1234)
    scenario = "raw E8 00 41 00; wait 800us; raw E8 3D Sr E9 12 34-"
    (finding,) = analysed("BUF99999", scenario).check().failures
    assert (finding.rule, "900 us" in finding.message, "900 us" in finding.fix) == (
        "otp-busy",
        True,
        True,
    )


@pytest.mark.parametrize("part", PARTS.values(), ids=str)
def test_advice_names_no_part_and_no_pin_that_this_one_lacks(part):
    for rule in RULES.values():
        if rule.applies_to(part):
            text = f"{rule.consequence} {rule.fix_for(part)}"
            assert "BUF" not in text
            assert not {"LD", "EN", "BKSEL"}.difference(part.pins) & set(text.split())


@pytest.mark.parametrize(
    ("part", "rule", "words"),
    [
        ("BUF08821", "reset-busy", "560 us"), ("BUF12840", "reset-busy", "25 ms, or 15 ms"),
        ("BUF08821", "acquire-busy", "310 us after a general acquire, and 40 us"),
        ("BUF16821", "acquire-busy", "830 us after a BKSEL edge"),
        ("BUF16821", "otp-busy", "as long as the datasheet says"),
        ("BUF16821", "bksel-unstable", "1 ms"), ("BUF20800", "readback-mismatch", "latch first"),
        ("BUF12800", "supply-range", "7 V to 18 V, REFH within 4 V to VS - 0.2 V"),
        ("BUF12840", "burst-overrun", "OUT11, and start a new one"),
    ],
)  # fmt: skip
def test_advice_has_the_parts_own_numbers(part, rule, words):
    assert words in RULES[rule].fix_for(PARTS[part])
    assert words in " ".join(cli("rules", rule).stdout.split())
