"""Numbers of the datasheets that no procedure shows, and what each rule needs and weighs."""

# The tables read best with one case a line.
# ruff: noqa: E501

from dataclasses import replace

import pytest

from bustrace.buf.board import Board
from bustrace.buf.catalogue import BUF08821, BUF12800, BUF12840, BUF20800, PARTS
from bustrace.buf.grammar import BUF20820_POINTER, parse_pointer
from bustrace.buf.models import make_model
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Capability, Chip, Supplies
from bustrace.buf.relatives import DIE_IDS, FAMILY, RELATIVES
from bustrace.buf.rules import RULES
from bustrace.bus import MS, NS, US, Evidence, PinChange, Timebase
from tests.support import analysed


@pytest.mark.parametrize(
    ("part", "swings"),
    [
        # The typical output swing at VS = 18 V: for so many channels, the lowest and highest volts.
        ("BUF12800", [(6, 1.0, 17.8), (6, 0.2, 16.98)]),
        # VCOM by the text of 7.3.4; the table of characteristics has 15.5 V.
        ("BUF20800", [(9, 0.6, 17.8), (9, 0.2, 17.2), (2, 1.0, 16)]),
        ("BUF12840", [(12, 0.07, 17.85)]),
        ("BUF08821", [(8, 0.07, 17.85), (1, 0.6, 16.2)]),
        ("BUF16821", [(18, 0.15, 17.85)]),
    ],
)
def test_output_swing(part, swings):
    expected = [(low, high) for count, low, high in swings for _ in range(count)]
    assert [(it.footroom, round(18 - it.headroom, 3)) for it in PARTS[part].channels] == expected


@pytest.mark.parametrize(
    ("part", "supply", "fastest_clock"),
    [
        ("BUF12800", (7, 18), 3_400_000), ("BUF20800", (7, 18), 3_400_000),
        ("BUF12840", (9, 20), 3_400_000), ("BUF08821", (9, 20), 3_400_000),
        ("BUF16821", (9, 20), 3_400_000), ("BUF16821-Q1", (9, 20), 2_700_000),
    ],
)  # fmt: skip
def test_operating_range(part, supply, fastest_clock):
    assert (PARTS[part].supply, PARTS[part].fastest_clock) == (supply, fastest_clock)


def test_the_buf12840s_clock_as_master():
    assert BUF12840.eeprom.clock == (71_000, 87_000, 100_000)
    assert (BUF12840.eeprom.first_attempt, BUF12840.eeprom.between_attempts) == (5 * MS, 1 * MS)


@pytest.mark.parametrize(
    ("part", "name", "typical", "longest"),
    [
        ("BUF08821", "write", 250, 250), ("BUF08821", "load_after_reset", 560, 560),
        ("BUF08821", "general_acquire", 280, 310), ("BUF08821", "single_acquire", 36, 40),
        ("BUF16821", "general_acquire", 750, 830), ("BUF16821", "bksel_reload", 750, 830),
    ],
)  # fmt: skip
def test_otp_times_in_microseconds(part, name, typical, longest):
    assert getattr(PARTS[part].otp, name)[:2] == (typical * US, longest * US)


@pytest.mark.parametrize(
    ("part", "registers", "otp", "pins", "capabilities"),
    [
        ("BUF12800", 1, 0, "LD", "IGNORED_POINTER_BITS"),
        ("BUF20800", 1, 0, "LD", "FORBIDDEN_MODE"),
        ("BUF12840", 2, 0, "LD BKSEL EN EA0 EA1", "EEPROM"),
        ("BUF08821", 2, 2, "BKSEL", "OTP DIE_ID"),
        ("BUF16821", 1, 2, "BKSEL", "OTP BKSEL_RELOAD DIE_ID"),
    ],
)
def test_banks_pins_and_capabilities(part, registers, otp, pins, capabilities):
    state = analysed(part, "raw E8").state().devices[0]
    assert (len(state.registers), len(state.otp), list(state.pins)) == (
        registers,
        otp,
        pins.split(),
    )
    assert [it.name for it in Capability if it in PARTS[part].capabilities] == capabilities.split()


def test_no_model_has_both_an_otp_and_an_eeprom():
    with pytest.raises(ValueError, match="both"):
        make_model(Chip(replace(BUF08821, eeprom=BUF12840.eeprom), 0x74), Context(Timebase(NS)))


LOW = [*range(0x00, 0x18)]


@pytest.mark.parametrize(
    ("name", "pointers", "die_id", "acquire", "burns"),
    [
        ("BUF22821", [*LOW, 0x3C, 0x3D, 0x3F], 0x5925, 750 * US, None),
        ("BUF08832", [*LOW, 0x3C, 0x3D], 0x2280, 750 * US, None),
        ("BUF08630", LOW, None, 750 * US, None),
        ("BUF20820", LOW[:0x15], None, None, True),
        ("BUF16820", [*LOW[:0x0E], 0x12, 0x13, 0x14], None, None, True),
        ("BUF08800", LOW[:8], None, None, None),
    ],
)
def test_a_relative(name, pointers, die_id, acquire, burns):
    (it,) = (it for it in FAMILY if it.name == name)
    assert [byte for byte in range(0x40) if it.acknowledges(byte)] == pointers
    assert (it.die_id, it.longest_acquire, it.burns) == (die_id, acquire, burns)
    assert DIE_IDS.get(die_id) == (name if die_id else None)


def test_a_part_that_is_not_inferred_is_a_relative_by_its_row():
    (it,) = (it for it in RELATIVES if it.die_id == 0x5927)
    assert [byte for byte in range(0x40) if it.acknowledges(byte)] == [*LOW, *range(0x3C, 0x40)]
    assert (it.name, it.longest_acquire, it.burns) == ("BUF16821", 830 * US, True)
    assert DIE_IDS[0x5927] == "BUF16821"


def test_the_buf20820_acquires_where_the_buf20800_resets():
    actions = [parse_pointer(BUF20820_POINTER, byte).action for byte in (0b100_00000, 0b010_00000)]
    assert actions == ["general-acquire", "single-acquire"]


def test_the_rules_that_do_not_fail_a_check():
    def graded(label):
        return {rule.id for rule in RULES.values() if rule.severity.label == label}

    assert graded("note") == {"latch-mid-burst", "general-call-unknown", "otp-write"}
    assert graded("warning") == {
        "pointer-reserved-bits", "pointer-unknown", "reserved-bits", "id-burst-read",
        "never-latched", "otp-no-stop", "otp-redundant", "maxbank-stale", "output-swing", "glitch",
        "aborted-byte", "stuck-line", "bus-timing", "undersampled", "message-cut", "weak-level",
        "supply-range", "read-again-ignored", "undefined-read", "reset-code",
    }  # fmt: skip


NANOSECONDS = Timebase(NS)


def not_checked(
    shows=Evidence.WIRES | Evidence.VOLTAGES, timebase=NANOSECONDS, unknown="", supplies=(18, 17, 1)
):
    """Of a bus with one part of each kind, where all is known but for what is passed."""
    pins = [PinChange(0, it, True) for it in ("BKSEL", "EN", "EA0", "EA1") if it != unknown]
    parts = BUF12800, BUF20800, BUF12840, BUF08821
    chips = [Chip(part, 0x74 + n, Supplies(*supplies)) for n, part in enumerate(parts)]
    coverage = Board(chips, Context(timebase, shows, pins)).coverage()
    return {rule: reason for rule, reason in coverage.items() if reason}


def without(evidence):
    return {"shows": (Evidence.WIRES | Evidence.VOLTAGES) & ~evidence}


DOWNLOAD = "eeprom-no-answer eeprom-incomplete eeprom-layout"
READING = "pointer-unknown readback-mismatch maxbank-stale die-id-mismatch"
CLOCK = "hs-code-too-fast clock-too-fast glitch stuck-line bus-timing"


@pytest.mark.parametrize(
    ("lack", "rules"),
    [
        ({}, ""),
        (
            without(Evidence.ACKS),
            f"""address-nack data-nack transfer-failed hs-code-acked never-latched otp-redundant
            otp-exhausted reset-busy reset-code update-outside-blanking curve-order output-limit
            {READING} {DOWNLOAD}""",
        ),
        (without(Evidence.READS), f"{READING} id-burst-read undefined-read"),
        (without(Evidence.STOPS), "otp-no-stop"),
        (without(Evidence.BOUNDARIES), "half-word burst-overrun otp-burst id-burst-read undefined-read"),
        (without(Evidence.PROBES), "hs-code-acked otp-busy reset-busy"),
        (without(Evidence.OTHER_MASTERS), f"hs-code-acked {DOWNLOAD}"),
        (without(Evidence.VOLTAGES), "weak-level"),
        (
            {"timebase": Timebase(None)},
            f"{CLOCK} otp-busy acquire-busy bksel-unstable reset-busy eeprom-no-answer eeprom-incomplete",
        ),
        ({"timebase": Timebase(NS, has_edges=False)}, f"{CLOCK} aborted-byte undersampled"),
        ({"timebase": Timebase(MS)}, "glitch"),
        ({"unknown": "BKSEL"}, "bksel-unstable"),
        ({"unknown": "EN"}, f"{DOWNLOAD} read-again-ignored"),
        ({"unknown": "EA0"}, "eeprom-layout"),
        ({"unknown": "EA1"}, "eeprom-layout"),
        ({"supplies": (18, 17)}, "output-swing supply-range"),
    ],
)  # fmt: skip
def test_each_lack_of_evidence_leaves_its_own_rules_not_checked(lack, rules):
    assert set(not_checked(**lack)) == set(rules.split())


def test_the_reason_names_the_supplies_that_are_missing():
    assert not_checked(supplies=(18,))["output-swing"] == "give --refh and --refl"
    assert analysed("BUF08821", "raw E8").check().not_checked["output-swing"] == "give --vs"
    assert (BUF20800.supply_options, BUF08821.supply_options) == ("--refh and --refl", "--vs")


@pytest.mark.parametrize(
    ("rule", "listed", "unlisted"),
    [
        ("half-word", set(), set(PARTS)),
        ("forbidden-mode", {"BUF20800"}, {"BUF12800", "BUF12840", "BUF08821"}),
        ("reset-busy", {"BUF12840", "BUF08821", "BUF16821", "BUF16821-Q1"}, {"BUF12800", "BUF20800"}),
    ],
)  # fmt: skip
def test_a_rule_is_listed_only_for_its_parts(rule, listed, unlisted):
    assert set(RULES[rule].parts) & (listed | unlisted) == listed
    report = analysed("BUF12800", "raw E8 00 81 00").check()
    assert (rule in [*report.rules_passed, *report.not_checked]) == (not listed)


def test_advice_for_an_unknown_part_names_the_parts_only_if_they_differ():
    assert RULES["pointer-reserved-bits"].fix_for(None) == "Keep pointers within 0x00-0x0B."
    with_ld = ", ".join(name for name, part in PARTS.items() if "LD" in part.pins)
    others = ", ".join(name for name, part in PARTS.items() if "LD" not in part.pins)
    assert RULES["never-latched"].fix == (
        f"{with_ld}: Set D15 in the last word, or pulse LD low. {others}: Set D15 in the last word."
    )
    assert RULES["burst-overrun"].fix_for(BUF20800) == "End the burst at VCOM2."
