"""Trying the result on virtual chips, and holding what they then have against the table."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from bustrace.analysis.check import check
from bustrace.analysis.check.expectations import Expectation
from bustrace.analysis.check.requirements import Requirement, load_requirements
from bustrace.analysis.eeprom_image.layout import given_level
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay.instants import states_at
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.policy import Policy
from bustrace.api import session_of
from bustrace.buf.rules import severity_of
from bustrace.buf.state import State
from bustrace.bus import Finding, Notes, Pin, Severity
from bustrace.common.errors import BustraceError
from bustrace.generating.bursts import Burst, Loads
from bustrace.generating.curves import LEVEL_NAMES, Curves
from bustrace.generating.images import BuiltImage
from bustrace.virtual import VirtualBus


def play_loads(chips: Sequence[Curves], loads: Loads, settings: Settings, notes: Notes) -> None:
    bus = _virtual_bus(chips, settings, pins={}, eeprom=None)
    for bank, bursts in loads.by_bank.items():
        for burst in bursts:
            bus.set_pin(_bksel(burst.curves), bool(bank))
        _send(bus, bursts)
        for burst in bursts:
            bus.set_pin(_bksel(burst.curves), bool(burst.curves.shown))
    _send(bus, loads.main)
    for curves in chips:
        if curves.chip.part.has_ld and given_level(settings, Pin.LD, curves.chip.address) is False:
            notes.add_warning(
                f"{curves.chip}: with LD low each output moves as its word arrives, "
                "and only the finished curve is checked"
            )
    _judge(bus, chips, settings, notes, only_written=True)


def play_image(built: BuiltImage, settings: Settings, notes: Notes) -> None:
    pins = {"EA0": LEVEL_NAMES[built.ea0], "EA1": LEVEL_NAMES[built.ea1]}
    bus = _virtual_bus([built.curves], settings, pins, eeprom=built.image.data)
    _judge(bus, [built.curves], settings, notes, only_written=False)


def _bksel(curves: Curves) -> str:
    return f"BKSEL@0x{curves.chip.address:02X}"


def _virtual_bus(
    chips: Sequence[Curves], settings: Settings, pins: Mapping[str, str], eeprom: bytes | None
) -> VirtualBus:
    """The pins are as the user is told that they must be."""
    banks = {_bksel(it): LEVEL_NAMES[it.shown] for it in chips if it.chip.part.has_bksel}
    return VirtualBus(
        [str(it.chip) for it in chips],
        pin={**pins, **banks},
        eeprom=eeprom,
        vs=settings.vs,
        refh=settings.refh,
        refl=settings.refl,
    )


def _send(bus: VirtualBus, bursts: Sequence[Burst]) -> None:
    for burst in bursts:
        bus.write(burst.address, burst.data)


def _judge(
    bus: VirtualBus, chips: Sequence[Curves], settings: Settings, notes: Notes, only_written: bool
) -> None:
    """With `only_written`, the other channels count as unknown, as they are on a real board."""
    session = session_of(bus.analyse())
    by_chip = {curves.chip.address: curves for curves in chips}
    _, states = states_at(session, None)
    findings = list(_findings_of_the_run(session, chips))
    requirements = load_requirements(session.name, settings, session.chips)
    for state in states:
        curves = by_chip[state.chip.address]
        _require_table(curves, state)
        own = [it for it in requirements if it.chip.address == state.chip.address]
        for bank in _banks_to_check(curves, settings, only_written):
            codes = [value.code for value in state.registers[bank]]
            unknown = curves.lacking(bank) if only_written else set()
            for requirement in own:
                findings += _faults(requirement, curves, bank, codes, unknown)
        if caveat := state.chip.part.caveat:
            notes.add(f"{state.chip.part}: {caveat}")
    _report(findings, chips[0].table, settings, notes)


def _report(findings: list[Finding], table: Path, settings: Settings, notes: Notes) -> None:
    policy = Policy.of(settings)
    for finding in policy.graded(findings):
        if policy.fails(severity_of(finding)):
            raise BustraceError(f"{table}: {finding.message} ({finding.rule}); {finding.fix}")
        notes.add_warning(f"{finding.message} ({finding.rule})")


def _findings_of_the_run(session: Session, chips: Sequence[Curves]) -> Iterator[Finding]:
    """A code past an output's swing may be meant, but volts that it cannot give are an error."""
    in_volts = {
        (curves.chip.address, curves.name(channel))
        for curves in chips
        for values in curves.banks.values()
        for channel, value in values.items()
        if value.rounded_from is not None
    }
    for it in check(session).findings:
        severity, fix = Severity[it.severity.upper()], it.fix[0].lower() + it.fix[1:].rstrip(".")
        if it.rule == "output-swing" and (it.address, it.place[0]) in in_volts:
            severity, fix = Severity.ERROR, "correct the volts, or give --ignore output-swing"
        yield Finding(it.rule, 0, it.message, severity=severity, fix=fix)


def _require_table(curves: Curves, state: State) -> None:
    for entry, chip, channel in curves.entries:
        if text := Expectation(entry, chip, channel, None).mismatch(state):
            raise BustraceError(
                f"{entry.place}: in the virtual chip {text}; "
                f"check the value, its tolerance and {chip.part.supply_options}"
            )


def _banks_to_check(curves: Curves, settings: Settings, only_written: bool) -> list[int]:
    """A board whose BKSEL is tied never shows the other bank."""
    if given_level(settings, Pin.BKSEL, curves.chip.address) is not None:
        return [curves.shown]
    return sorted(curves.banks if only_written else range(curves.chip.part.banks))


def _faults(
    requirement: Requirement,
    curves: Curves,
    bank: int,
    codes: Sequence[int | None],
    unknown: set[int],
) -> Iterator[Finding]:
    where, fix = f"in {curves.title(bank)}", "correct the table"
    if bank != curves.shown:
        fix += f", or give --pin BKSEL={LEVEL_NAMES[curves.shown]} if that bank is never shown"
    if lacking := unknown.intersection(requirement.channels):
        text = f"{where}, {requirement.rule} cannot be checked without {curves.names(lacking)}"
        yield Finding("unchecked", 0, text, fix="add them to the table, or give --ignore unchecked")
        codes = [None if channel in unknown else code for channel, code in enumerate(codes)]
    elif fault := requirement.final_fault(codes):
        yield Finding(requirement.rule, 0, f"{where}, {fault}", fix=fix)
    for violation in requirement.violations(codes):
        text = f"{where}, {requirement.complaint}: {requirement.explain(violation)}"
        yield Finding(requirement.rule, 0, text, fix=fix)
    requirement.learn(codes)
