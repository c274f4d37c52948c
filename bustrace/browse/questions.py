"""A session that asks where the other commands would stop."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from bustrace.analysis.session import Session
from bustrace.analysis.session.placement import AddressTally, AmbiguousPart
from bustrace.analysis.settings import PartChoice, Settings
from bustrace.analysis.wiring import find_wiring
from bustrace.analysis.wiring.lines import LinesNotFound
from bustrace.buf.parts import PARTS, Part
from bustrace.bus import Message, Notes
from bustrace.readers import Waveform

#: A chip that first speaks later than this is not asked about; the replay notes it.
_TALLIED_MESSAGES = 5000


class Question(NamedTuple):
    text: str
    choices: list[str]


class Stopped(Exception):
    """The user has had enough of the load."""


#: Gives the position of the choice, or raises Stopped.
Ask = Callable[[Question], int]


class AskingSession(Session):
    """The file is opened once, since it may be a pipe; `settle` makes the session usable."""

    def __init__(self, file: str, settings: Settings) -> None:
        self.is_stopped = self._lacks_lines = False
        try:
            super().__init__(file, settings)
        except LinesNotFound:
            assert isinstance(self.capture, Waveform)
            if len(self.capture.channels) < 2:
                raise
            self._lacks_lines = True

    def messages(self, noting: bool = False) -> Iterator[Message]:
        for message in super().messages(noting):
            if self.is_stopped:
                raise Stopped
            yield message

    def settle(self, ask: Ask) -> None:
        if isinstance(self.capture, Waveform):
            self._settle_lines(self.capture, ask)
        try:
            parts = () if self.chips else self._ask_address(ask)
        except AmbiguousPart as doubt:
            parts = self._ask_parts(doubt.address, ask)
        else:
            if not parts:
                return
        self.settings = replace(self.settings, part=parts)
        vars(self).pop("chips", None)
        if not parts:
            self.chips = []
        for part, address in parts:
            self.notes.add(
                f"0x{address:02X} is taken as a {part.name}; --part {part.name}@0x{address:02X} "
                "skips the question"
            )

    def _settle_lines(self, capture: Waveform, ask: Ask) -> None:
        names = [channel.name for channel in capture.channels]
        if self._lacks_lines:
            scl = names.pop(ask(Question("No two channels look like I2C. Which is SCL?", names)))
            sda = names[ask(Question("Which is SDA?", names))]
        elif self.wiring and self.wiring.rivals:
            pairs = [(self.wiring.scl, self.wiring.sda), *self.wiring.rivals]
            choices = [f"SCL is {names[scl]}, SDA is {names[sda]}" for scl, sda in pairs]
            chosen = pairs[ask(Question("The capture holds several I2C buses. Which?", choices))]
            scl, sda = (names[line] for line in chosen)
        else:
            return
        self.settings, self.notes = replace(self.settings, scl=scl, sda=sda), Notes()
        if self.settings.config:
            self.notes.add(f"settings come from {self.settings.config}")
        self.wiring = find_wiring(capture, self.settings, self.notes)
        self.timebase = self.wiring.tuning.timebase

    def _tally(self) -> AddressTally:
        tally = AddressTally()
        for message in islice(self.messages(), _TALLIED_MESSAGES):
            tally.see(message)
        return tally

    def _ask_parts(self, doubtful: int, ask: Ask) -> tuple[PartChoice, ...]:
        tally, parts = self._tally(), []
        for address in sorted({doubtful, *(it.address for it in tally.present([]))}):
            fit = tally.fits[address]
            part = None if address == doubtful else fit.proven
            ruled_out = dict.fromkeys(fit.ruled_out, " (does not fit the traffic)")
            if part := part or _ask_part(address, ruled_out, ask):
                parts.append(PartChoice(part, address))
        return tuple(parts)

    def _ask_address(self, ask: Ask) -> tuple[PartChoice, ...]:
        sent = self._tally().sent
        if not (addresses := sorted(it for it in sent if 0x08 <= it <= 0x77)):
            return ()
        text = "Nothing addresses 0x74 or 0x75. Is the gamma buffer at another address?"
        choices = ["No, only show the traffic", *(f"0x{it:02X}" for it in addresses)]
        if not (chosen := ask(Question(text, choices))):
            return ()
        part = _ask_part(addresses[chosen - 1], {}, ask)
        return (PartChoice(part, addresses[chosen - 1]),) if part else ()


def _ask_part(address: int, objections: Mapping[Part, str], ask: Ask) -> Part | None:
    parts = sorted(PARTS.values(), key=lambda part: part in objections)
    choices = [*(part.name + objections.get(part, "") for part in parts), "None of these"]
    text = f"The traffic does not prove which part is at 0x{address:02X}. Which is it?"
    return [*parts, None][ask(Question(text, choices))]
