"""What the settings mean for a capture that is, or is not, a run of a virtual bus.

A saved run names its own channels, so that it opens as it was made.
"""

from dataclasses import replace

from bustrace.analysis.settings import DECLARATIONS, VIRTUAL, Settings, option_name
from bustrace.analysis.settings.values import PinChoice
from bustrace.bus import Pin
from bustrace.common.errors import BustraceError
from bustrace.readers import Capture, Waveform

#: This channel carries the chips' supply. It also marks the run as a virtual one.
POWER_CHANNEL = "VIRTUAL_POWER"


def pin_channel(pin: Pin, address: int | None) -> str:
    if pin == Pin.POWER:
        return POWER_CHANNEL
    return pin.name if address is None else f"{pin}_{address:02X}"


def with_own_wiring(settings: Settings, capture: Capture) -> Settings:
    """A virtual run has its own lines and pins. Any other capture keeps the given ones."""
    if not settings.is_virtual:
        _admit_virtual_settings(settings, capture)
    if not (isinstance(capture, Waveform) and capture.named(POWER_CHANNEL)):
        return settings
    names = {name for it in capture.channels for name in (it.name, *it.aliases)}
    pins = tuple(
        PinChoice(pin, address, pin_channel(pin, address))
        for pin in Pin
        for address in ((None,) if pin == Pin.POWER else (None, *range(0x80)))
        if pin != Pin.BLANKING and pin_channel(pin, address) in names
    )
    lines = {"SCL": settings.scl, "SDA": settings.sda}
    unused = [f"--{line.lower()} {it}" for line, it in lines.items() if it not in (None, line)]
    unused += dict.fromkeys(f"--pin {it.pin}" for it in settings.pin if it not in pins)
    if unused and not settings.is_virtual:
        text = f"a saved virtual run has its own channels, so it does not use {', '.join(unused)}"
        capture.notes.add_warning(text)
    return replace(settings, pin=pins, scl=None, sda=None, power_on=True, is_virtual=True)


def _admit_virtual_settings(settings: Settings, capture: Capture) -> None:
    """One bustrace.toml serves both `run` and `check`, so its keys get only a note."""
    for name, declaration in DECLARATIONS.items():
        if declaration.group == VIRTUAL and getattr(settings, name) != declaration.default:
            text = (
                f"{option_name(name)} is a setting of virtual chips, and is not used for a capture"
            )
            if name not in settings.from_config:
                raise BustraceError(f"{capture.name}: {text}; leave it out")
            capture.notes.add_fact(text)
