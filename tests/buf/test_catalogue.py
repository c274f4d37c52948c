"""A row of the part table is all that a part needs, and each thing that it claims has effect."""

import json
import shutil
from dataclasses import replace

import pytest

from bustrace.buf.catalogue import BUF08821, BUF12840, PARTS
from bustrace.buf.parts import Capability, Delay
from bustrace.buf.rules import RULES
from bustrace.bus import US
from tests.support import ROOT, analysed, cli, rules_broken, scratch_file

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


#: The second row has made-up facts under the name of a relative that has no DieID.
MADE_UP_ROWS = """
BUF04999 = Part(
    name="BUF04999",
    channels=tuple(_outputs(range(1, 5), MIDSCALE, headroom=0.1, footroom=0.1)),
    banks=1,
    pins=(Pin.BKSEL,),
    pointer=grammar.BUF08821_POINTER,
    word=grammar.MODE_WORD,
    bursts=_bursts(range(4), bank=0),
    specials=_IDENTITY_AND_WEAR,
    supply=(9, 20),
    die_id=0x1387,
    otp=BUF08821.otp,
)
BUF01900 = replace(BUF04999, name="BUF01900", die_id=None)
"""


def test_a_made_up_row_is_a_part_on_the_command_line(tmp_path):
    for package in ("bustrace", "decoders"):
        shutil.copytree(ROOT / package, tmp_path / package)
    table = tmp_path / "bustrace/buf/catalogue.py"
    table.write_text(table.read_text().replace("\nPARTS = ", f"{MADE_UP_ROWS}\nPARTS = "))

    def run(*arguments):
        done = cli(*arguments, cwd=tmp_path, fresh=True)
        assert done.returncode in (0, 1), done.stderr
        return done.stdout

    scenario = "part BUF04999\nwrite OUT4 291 latch\nraw E8 03 01 00 81 00\n"
    run("synth", scratch_file(".txt", scenario), "-o", "overrun.vcd")
    for name in ("BUF04999", "buf01900"):
        report = run("check", "overrun.vcd", "--part", name)
        assert "error[burst-overrun]" in report
        assert "End the burst at OUT4." in report
    (address,) = json.loads(run("info", "overrun.vcd", "--format", "json"))["addresses"]
    assert {"BUF04999", "BUF01900"} <= set(address["relatives"])
    by_die_id = scratch_file(".txt", "0x74 W+ 3D+\n0x74 R+ 13+ 87- P\n")
    assert "0x1387 (BUF04999)" in run("decode", by_die_id)
    assert "BUF04999" in run("rules", "otp-busy")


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
