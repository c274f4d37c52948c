"""Opening a capture for the TUI. If the lines or the part are unclear, the user is asked."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.opened_capture.placement import AmbiguousPart
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.values import PartChoice
from bustrace.analysis.wiring.lines import LinesNotFound, SeveralBuses
from bustrace.buf.catalogue import PARTS
from bustrace.buf.parts import Part
from bustrace.readers import Capture


class Question(NamedTuple):
    text: str
    choices: list[str]


class Stopped(Exception):
    """The user has had enough of the load."""


#: Gives the position of the choice, or raises Stopped.
Ask = Callable[[Question], int]


def settle_lines(
    file: str, settings: Settings, capture: Capture, ask: Ask, on_message: Callable[[], None]
) -> Session:
    """Each answer becomes a setting. The capture is opened only once, since it may be a pipe."""
    try:
        return Session(file, settings, capture, on_message)
    except SeveralBuses as doubt:
        choices = [f"SCL is {scl}, SDA is {sda}" for scl, sda in doubt.pairs]
        scl, sda = doubt.pairs[
            ask(Question("The capture holds several I2C buses. Which?", choices))
        ]
    except LinesNotFound as missing:
        if len(names := missing.channels) < 2:
            raise
        scl = names.pop(ask(Question("No two channels look like I2C. Which is SCL?", names)))
        sda = names[ask(Question("Which is SDA?", names))]
    return Session(file, replace(settings, scl=scl, sda=sda), capture, on_message)


def settle_parts(session: Session, ask: Ask) -> Session:
    try:
        if session.chips:
            return session
        parts = _ask_address(session, ask)
    except AmbiguousPart as doubt:
        parts = _ask_parts(session, doubt.address, ask)
    settings = replace(session.settings, part=parts, no_part=not parts)
    session = Session(session.file, settings, session.capture)
    for part, address in parts:
        session.notes.add(
            f"0x{address:02X} is taken as a {part.name}",
            f"--part {part.name}@0x{address:02X} skips the question",
        )
    return session


def _ask_parts(session: Session, doubtful: int, ask: Ask) -> tuple[PartChoice, ...]:
    tally, parts = session.placement.tally, []
    for address in sorted({doubtful, *(it.address for it in tally.present([]))}):
        fit = tally.fits[address]
        part = None if address == doubtful else fit.proven
        ruled_out = dict.fromkeys(fit.ruled_out, " (does not fit the traffic)")
        if part := part or _ask_part(address, ruled_out, ask, fit.dispute):
            parts.append(PartChoice(part, address))
    return tuple(parts)


def _ask_address(session: Session, ask: Ask) -> tuple[PartChoice, ...]:
    if not (addresses := sorted(it for it in session.placement.tally.sent if 0x08 <= it <= 0x77)):
        return ()
    text = "Nothing addresses 0x74 or 0x75. Is the gamma buffer at another address?"
    choices = ["No, only show the traffic", *(f"0x{it:02X}" for it in addresses)]
    if not (chosen := ask(Question(text, choices))):
        return ()
    part = _ask_part(addresses[chosen - 1], {}, ask)
    return (PartChoice(part, addresses[chosen - 1]),) if part else ()


def _ask_part(
    address: int, objections: Mapping[Part, str], ask: Ask, dispute: str | None = None
) -> Part | None:
    parts = sorted(PARTS.values(), key=lambda part: part in objections)
    choices = [*(part.name + objections.get(part, "") for part in parts), "None of these"]
    text = f"The traffic does not prove which part is at 0x{address:02X}"
    text += f": {dispute}. Which is it?" if dispute else ". Which is it?"
    return [*parts, None][ask(Question(text, choices))]
