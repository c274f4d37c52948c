"""From the settings to the chips and the wires of a virtual board."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from bustrace.analysis.eeprom_image.layout import find_layout, has_bad_word
from bustrace.analysis.opened_capture.virtual_runs import POWER_CHANNEL, pin_channel
from bustrace.analysis.settings import DECLARATIONS, INPUT, Settings
from bustrace.analysis.settings.addresses import with_addresses
from bustrace.analysis.settings.config import load_settings
from bustrace.analysis.settings.values import PartChoice, at_address
from bustrace.api import StrPath
from bustrace.buf.parts import Chip, Supplies
from bustrace.bus import LINES, Notes, Pin, PinChange
from bustrace.common.errors import BustraceError, choose
from bustrace.readers.eeprom_images import Image, read_image
from bustrace.virtual.download import is_eeprom_address
from bustrace.virtual.others import Device, RegisterMemory

#: This name stands for the file in messages.
RUN_NAME = "virtual run"
_OPENING_LEVELS = {Pin.LD: True, Pin.BKSEL: False, Pin.EA0: False, Pin.EA1: False, Pin.POWER: True}
#: All other pins are shared, since the chips also share one EEPROM and one supply.
_PINS_OF_ONE_CHIP = (Pin.LD, Pin.BKSEL)


def board_settings(options: Mapping[str, object], config: StrPath | bool) -> Settings:
    """Returns the settings for the keywords of `VirtualBus` or `VirtualChip`."""
    settings = load_settings(RUN_NAME, options, config, label="{}")
    refuse_used_chips(options, settings)
    return settings


def refuse_used_chips(options: Mapping[str, object], settings: Settings) -> None:
    """Only the options are refused, since a bustrace.toml also describes the real board."""
    if options.get("power_on") is False:
        raise BustraceError("a virtual chip is new and known; leave out --no-power-on")
    if options.get("otp") and not settings.otp:
        raise BustraceError("a virtual chip is new and known; give --otp blank or --otp TABLE")


class BoardPlan:
    def __init__(self, settings: Settings, samplerate: int, wired: Sequence[str] = ()) -> None:
        """`samplerate` holds unless the settings give one. Each pin in `wired` gets a wire."""
        own_wires = {name: "wired" for name in wired if "@" in name}
        settings = settings.updated({"pin": own_wires}, label="pins")
        rate = settings.samplerate or Fraction(samplerate)
        if rate.denominator != 1 or not 10**6 <= rate <= 10**9:
            raise BustraceError("samplerate: give a whole number of hertz from 1MHz to 1GHz")
        self.samplerate, self.notes = int(rate), Notes()
        self.settings = replace(
            settings, samplerate=None, power_on=True, otp=settings.otp or True, is_virtual=True
        )
        self._drop_reader_settings()
        self.chips = self._place_chips()
        self._opening = dict(_OPENING_LEVELS)
        self.eeprom = self._read_eeprom()
        #: The other chips are here, by their addresses.
        self.devices: dict[int, Device] = {}
        for address in self.settings.other:
            self.attach(address, RegisterMemory())
        #: Each channel has its pin here, with the opening level.
        self.pins = self._wire_pins()
        self._note_opening_levels(wired)
        #: The run cannot check these rules. Each has its reason.
        self.doubts: dict[str, str] = {}
        starts_powered = self.pins[POWER_CHANNEL].level
        if settings.cold_start and not starts_powered:
            raise BustraceError("cold-start turns the supply on; do not give pin power=low too")
        is_wired = POWER_CHANNEL in map(self.channel_of, wired)
        if settings.power_on and starts_powered and not (settings.cold_start or is_wired):
            self.doubts["reset-busy"] = "the power-up wait is not checked; give --cold-start"

    def attach(self, address: int, device: Device) -> None:
        """The device takes the place of any other device at that address."""
        for chip in self.chips:
            if chip.address == address:
                raise BustraceError(
                    f"other: the {chip.part} is at 0x{address:02X}; "
                    "correct the address, or move the part with NAME@ADDRESS"
                )
        ea0 = [it.source for it in self.settings.pin if it.pin == Pin.EA0]
        if self.eeprom is not None and is_eeprom_address(address, True in ea0):
            raise BustraceError(f"other: the EEPROM is at 0x{address:02X}; leave one of them out")
        self.devices[address] = device

    def channel_of(self, name: str) -> str:
        """The name is as the user writes it: `LD`, `LD@0x75`, `power`, or the blanking signal."""
        spellings = self._spellings()
        plain, address = at_address(name)
        if address is not None and (name := f"{plain.upper()}@0x{address:02X}") not in spellings:
            raise BustraceError(f"{name} has no wire of its own; give it one with pin={name}=low")
        return choose(name, spellings, "pin of this board")

    def _spellings(self) -> dict[str, str]:
        """Returns each channel under the name that the user writes for it."""
        spellings = {channel: channel for channel in self.pins}
        for channel, (_, pin, _, address, _) in self.pins.items():
            if pin != Pin.BLANKING:
                del spellings[channel]
                spellings[pin if address is None else f"{pin}@0x{address:02X}"] = channel
        return spellings

    def _drop_reader_settings(self) -> None:
        names = [name for name, it in DECLARATIONS.items() if it.group == INPUT]
        unset: dict[str, Any] = {it: None for it in names if getattr(self.settings, it) is not None}
        # `bustrace run` takes from bustrace.toml which bus it serves.
        if unused := [it for it in unset if it != "bus" or it not in self.settings.from_config]:
            self.notes.add_warning(f"a virtual run does not use {', '.join(unused)}")
        self.settings = replace(self.settings, **unset)

    def _place_chips(self) -> list[Chip]:
        settings = self.settings
        if not settings.part:
            raise BustraceError('part: name the part on the bus, as in "BUF08821"')
        placed = with_addresses(settings.part)
        self.settings = replace(settings, part=tuple(PartChoice(*it) for it in placed))
        supplies = Supplies(settings.vs, settings.refh, settings.refl)
        return [Chip(part, address, supplies) for part, address in placed]

    def _read_eeprom(self) -> bytes | None:
        if (given := self.settings.eeprom) is None:
            return None
        if not any(chip.part.eeprom for chip in self.chips):
            raise BustraceError("eeprom: no part on this bus reads one; leave it out")
        if isinstance(given, bytes):
            return given
        image = read_image(given)
        self.notes.add_fact(f"the virtual EEPROM holds {image.name}")
        for note in filter(None, (*image.notes, image.gap_note)):
            self.notes.add(note)
        for chip in self.chips:
            if chip.part.eeprom:
                self._fit_to_image(image, chip.address)
        return image.data

    def _fit_to_image(self, image: Image, address: int) -> None:
        """The image is judged as `check` judges it, and picks EA1 if the user does not."""
        ea1, bksel, en = (self._given_level(it, address) for it in (Pin.EA1, Pin.BKSEL, Pin.EN))
        try:
            ea1 = find_layout(image, ea1, int(bool(bksel)), self.notes)
        except BustraceError as error:
            # With EN low, the program can write the EEPROM before the chip reads it.
            if en is not False:
                raise
            self.notes.add_warning(str(error))
        self._opening[Pin.EA1] = bool(ea1)
        if has_bad_word(image, bool(ea1), bksel):
            self.settings = replace(self.settings, has_bad_image=True)

    def _given_level(self, pin: Pin, address: int) -> bool | None:
        source = self.settings.pin_source(pin, address)
        return source if isinstance(source, bool) else None

    def _wire_pins(self) -> dict[str, PinChange]:
        opening = self._opening | {Pin.EN: self.eeprom is not None}
        names = [*(pin for chip in self.chips for pin in chip.part.pins), Pin.POWER]
        levels: dict[tuple[Pin, int | None], bool] = {(pin, None): opening[pin] for pin in names}
        owned = {
            (pin, chip.address)
            for chip in self.chips
            for pin in chip.part.pins
            if pin in _PINS_OF_ONE_CHIP
        }
        for pin, address, source in self.settings.pin:
            if pin not in names:
                self.notes.add_warning(f"no part on this bus has the pin {pin}")
            elif address is not None and (pin, address) not in owned:
                raise BustraceError(
                    f"pin {pin}@0x{address:02X}: only the LD or BKSEL of a part on the bus can "
                    "have a wire of its own; correct the address or leave it out"
                )
            else:
                # The name of an analyser's channel gives no level.
                levels[pin, address] = source if isinstance(source, bool) else opening[pin]
        pins = {
            pin_channel(pin, address): PinChange(0, pin, level, address, initial=True)
            for (pin, address), level in levels.items()
        }
        if blanking := self.settings.blanking:
            if not blanking.channel.isidentifier() or blanking.channel.upper() in (*pins, *LINES):
                raise BustraceError("blanking: give it a plain name of its own, as in VBLANK:high")
            level = blanking.level is False
            pins[blanking.channel] = PinChange(0, Pin.BLANKING, level, initial=True)
        return pins

    def _note_opening_levels(self, wired: Sequence[str]) -> None:
        """A design drives the wired pins itself."""
        left_out = {POWER_CHANNEL, *map(self.channel_of, wired)}
        pins = {name: self.pins[it] for name, it in self._spellings().items() if it not in left_out}
        levels = ", ".join(f"{name} {'high' if it.level else 'low'}" for name, it in pins.items())
        given = {it.pin for it in self.settings.pin if isinstance(it.source, bool)}
        if any(it.pin not in (*given, Pin.BLANKING) for it in pins.values()):
            self.notes.add(f"the virtual board starts with {levels}", "--pin gives other levels")
        elif levels:
            self.notes.add_fact(f"the virtual board starts with {levels}")
