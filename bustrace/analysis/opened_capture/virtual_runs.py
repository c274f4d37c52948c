"""A saved run of a virtual bus names its own channels, so that it opens as it was made."""

from dataclasses import replace

from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.values import PinChoice
from bustrace.bus import Pin
from bustrace.readers import Capture, Waveform

#: This channel carries the chips' supply. It also marks the run as a virtual one.
POWER_CHANNEL = "VIRTUAL_POWER"


def pin_channel(pin: Pin, address: int | None) -> str:
    if pin == Pin.POWER:
        return POWER_CHANNEL
    return pin.name if address is None else f"{pin}_{address:02X}"


def with_own_wiring(settings: Settings, capture: Capture) -> Settings:
    """Unchanged for any other capture. In a virtual run, a given level is only the first one."""
    if not (isinstance(capture, Waveform) and capture.named(POWER_CHANNEL)):
        return settings
    names = {name for it in capture.channels for name in (it.name, *it.aliases)}
    pins = (
        PinChoice(pin, address, pin_channel(pin, address))
        for pin in Pin
        for address in ((None,) if pin == Pin.POWER else (None, *range(0x80)))
        if pin != Pin.BLANKING and pin_channel(pin, address) in names
    )
    return replace(settings, pin=tuple(pins), scl=None, sda=None, power_on=True, is_virtual=True)
