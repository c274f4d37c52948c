"""Opening a capture for the TUI. If the lines or the part are unclear, the user is asked."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.opened_capture.placement import AmbiguousAddress, AmbiguousPart
from bustrace.analysis.opened_capture.pointer_use import PointerUse, bursts_text
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.values import PartChoice
from bustrace.analysis.wiring import LinesNotFound, SeveralBuses
from bustrace.buf import part_text
from bustrace.buf.catalogue import PARTS
from bustrace.buf.inference import PartFit
from bustrace.buf.parts import STANDARD_ADDRESSES, Part
from bustrace.readers import Capture


class Question(NamedTuple):
    text: str
    choices: list[str]
    #: What the capture shows that bears on the question.
    facts: str = ""
    #: Each is a second line for the choice at the same position.
    details: Sequence[str] = ()


class Stopped(Exception):
    """The user has had enough of the load."""


#: An Ask gives the position of the choice, or raises Stopped.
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
    except AmbiguousAddress as doubt:
        parts = _ask_standard_address(doubt.part, ask)
    settings = replace(session.settings, part=parts, no_part=not parts)
    session = Session(session.file, settings, session.capture)
    for part, address in parts:
        session.notes.add(
            f"0x{address:02X} is taken as a {part.name}",
            f"--part {part.name}@0x{address:02X} skips the question",
        )
    return session


def _ask_parts(session: Session, doubtful: int, ask: Ask) -> tuple[PartChoice, ...]:
    tally, parts = session.finder.placement.tally, []
    for address in sorted({doubtful, *(it.address for it in tally.present([]))}):
        fit = tally.fits[address]
        part = None if address == doubtful else fit.proven
        if part := part or _ask_part(address, tally.uses[address], fit, ask):
            parts.append(PartChoice(part, address))
    return tuple(parts)


def _ask_standard_address(part: Part, ask: Ask) -> tuple[PartChoice, ...]:
    answers = [*([it] for it in STANDARD_ADDRESSES), STANDARD_ADDRESSES]
    choices = [" and ".join(f"0x{it:02X}" for it in answer) for answer in answers]
    chosen = ask(Question(f"The traffic does not show where the {part.name} is. Where?", choices))
    return tuple(PartChoice(part, address) for address in answers[chosen])


def _ask_address(session: Session, ask: Ask) -> tuple[PartChoice, ...]:
    if not (
        addresses := sorted(it for it in session.finder.placement.tally.sent if 0x08 <= it <= 0x77)
    ):
        return ()
    text = "Nothing addresses 0x74 or 0x75. Is the gamma buffer at another address?"
    choices = ["No, only show the traffic", *(f"0x{it:02X}" for it in addresses)]
    if not (chosen := ask(Question(text, choices))):
        return ()
    address = addresses[chosen - 1]
    part = _ask_part(address, session.finder.placement.tally.uses[address], None, ask)
    return (PartChoice(part, address),) if part else ()


def _ask_part(address: int, use: PointerUse, fit: PartFit | None, ask: Ask) -> Part | None:
    ruled_out = fit.ruled_out if fit else {}
    ranked = use.ranked(part for part in PARTS.values() if part not in ruled_out)
    remarks = {part: candidate.remark for part, candidate in ranked.items()}
    remarks |= {part: f"ruled out: {reason}" for part, reason in ruled_out.items()}
    width = max(map(len, PARTS))
    choices = [f"{part.name:<{width}}  {part_text.outline(part)}" for part in remarks]
    text = f"The traffic does not prove which part is at 0x{address:02X}"
    text += f": {fit.dispute}. Which is it?" if fit and fit.dispute else ". Which is it?"
    facts = ""
    if pointers := use.pointers:
        sent = part_text.hex_ranges(it.pointer for it in pointers)
        facts = f"Pointers sent: {sent}, with {bursts_text(pointers)}."
    question = Question(text, [*choices, "None of these"], facts, list(remarks.values()))
    return [*remarks, None][ask(question)]
