"""An EEPROM image as a capture: the download that a BUF12840 would make from it.

The download comes after a read-again. After a reset the outputs would first be 0 V, which says
nothing about the image and would break every --limit.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count

from bustrace.analysis.eeprom_image.layout import (
    find_layout,
    given_level,
    has_bad_word,
)
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.addresses import with_addresses
from bustrace.analysis.settings.values import PartChoice, PinChoice
from bustrace.buf import grammar
from bustrace.buf.commands import Kind
from bustrace.buf.models.eeprom.layout import bank_positions
from bustrace.bus import (
    CLOCKS_PER_BYTE,
    PERIODS_PER_BYTE,
    Ending,
    Evidence,
    Message,
    Notes,
    Pin,
    PinChange,
    Timebase,
)
from bustrace.readers import Transcript
from bustrace.readers.eeprom_images import Image

#: The download is made up, so it must not pass these rules.
_RULES_OF_THE_BOARD = (
    "address-nack",
    "data-nack",
    "readback-mismatch",
    "reset-busy",
    "eeprom-no-answer",
    "eeprom-incomplete",
    "eeprom-layout",
)


class ImageDownload(Transcript):
    """The messages are sent at the chip's typical clock rate, and a tick is one clock."""

    shows = Evidence.WIRES
    is_eeprom_image = True

    def __init__(self, image: Image, choice: PartChoice, settings: Settings) -> None:
        super().__init__(image.name, image.format_name)
        assert choice.part.eeprom
        _, typical_clock, _ = choice.part.eeprom.clock
        self.timebase, self.notes = Timebase(Fraction(1, typical_clock), has_edges=False), Notes()
        self.doubts = dict.fromkeys(_RULES_OF_THE_BOARD, "an EEPROM image does not show the board")
        self._image = image
        ((self._part, self._address),) = with_addresses([choice])
        self._ea0, ea1, self._bksel = (
            given_level(settings, pin, self._address) for pin in (Pin.EA0, Pin.EA1, Pin.BKSEL)
        )
        self._shows_both_banks = self._bksel is None and bool(settings.curve or settings.limit)
        text = "is shown as a read-again and its download, with made-up times"
        self.notes.add_fact(f"the {image.format_name} {text}")
        for note in image.notes:
            self.notes.add(note)
        self._ea1 = find_layout(image, ea1, int(bool(self._bksel)), self.notes)
        if self._shows_both_banks:
            text = "BKSEL is not given, so each bank is put out and held to the curves and limits"
            self.notes.add(text, "--pin BKSEL=low|high picks one")

    def suited(self, settings: Settings) -> Settings:
        """A team's settings describe its captures, and not all of them can hold for an image."""
        if unused := dict.fromkeys(self._unused(settings)):
            self.notes.add_warning(f"an EEPROM image does not use {', '.join(unused)}")
        levels = {
            # With LD low, the outputs change with BKSEL.
            Pin.LD: not self._shows_both_banks,
            Pin.BKSEL: self._bksel,
            Pin.EN: True,
            Pin.EA0: bool(self._ea0),
            Pin.EA1: self._ea1,
        }
        return replace(
            settings,
            has_bad_image=has_bad_word(self._image, self._ea1, self._bksel),
            part=(PartChoice(self._part, self._address),),
            pin=tuple(PinChoice(pin, None, it) for pin, it in levels.items() if it is not None),
            power_on=False,
            from_=None,
            to=None,
        )

    def _unused(self, settings: Settings) -> Iterator[str]:
        for pin, address, source in settings.pin:
            if address not in (None, self._address):
                yield "the pins of other chips"
            elif isinstance(source, str):
                yield f"--pin {pin}={source}"
            elif pin in (Pin.EN, Pin.POWER) and not source:
                yield f"--pin {pin}=low"
        if len(settings.part) > 1:
            yield "the other parts"
        if settings.from_ is not None or settings.to is not None:
            yield "--from and --to"

    def messages(self) -> Iterator[Message]:
        clock = count(step=CLOCKS_PER_BYTE)
        *earlier, last = (_message(wire, ending, clock) for wire, ending in self._wires())
        if self._shows_both_banks:
            # The download puts out bank 1, and then BKSEL falls.
            earlier[0] = earlier[0]._replace(pins=[PinChange(0, Pin.BKSEL, True, initial=True)])
            last = last._replace(pins=[PinChange(last.end, Pin.BKSEL, False)], end=next(clock))
        self.progress = 1
        return iter([*earlier, last])

    def _wires(self) -> Iterator[tuple[bytes, Ending]]:
        part = self._part
        number = next(n for n, it in part.specials.items() if it.kind == Kind.READ_AGAIN.value)
        fields = {"header": {"address": self._address}, "pointer": {"register": number}}
        frame = grammar.write_frame(part.pointer, grammar.READ_AGAIN)
        yield frame.build({**fields, "words": [{"value": 1}]}), Ending.STOP
        for bank in range(part.banks):
            positions = bank_positions(self._ea1, bank)
            seek, header = grammar.eeprom_access(bool(self._ea0), positions.start)
            yield seek, Ending.RESTART
            yield header + bytes(map(self._image.byte, positions)), Ending.STOP


def _message(wire: bytes, ending: Ending, clock: Iterator[int]) -> Message:
    start, first_bits = next(clock), [next(clock) for _ in wire]
    last_bits = [time + PERIODS_PER_BYTE for time in first_bits]
    is_read = grammar.ADDRESS.parse(wire).read
    acks = [*(True for _ in wire[:-1]), not is_read]
    return Message(start, next(clock), wire, acks, first_bits, last_bits, ending)
