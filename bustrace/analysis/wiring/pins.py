"""Which channels are the pins of the chips, and the blanking signal."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.values import Blanking
from bustrace.analysis.wiring.first_edges import FirstEdges
from bustrace.analysis.wiring.names import split_scope
from bustrace.analysis.wiring.search import Pair
from bustrace.bus import Notes, Pin
from bustrace.common.errors import BustraceError
from bustrace.edges import HIGH, LOW, Edges
from bustrace.i2c.stream import PinLine
from bustrace.readers import Channel, Waveform

PINS_FOUND_BY_NAME = (Pin.LD, Pin.BKSEL, Pin.EN, Pin.EA0, Pin.EA1)
#: An analyser has no more channels than this, but a simulation can have thousands.
_MOST_WATCHED = 32


class UnknownPolarity(BustraceError):
    """The blanking signal does not show which of its levels is the shorter."""


def find_pins(
    capture: Waveform, settings: Settings, bus: Pair, notes: Notes
) -> list[tuple[PinLine, int]]:
    pins = [
        (PinLine(pin, address), _only(capture, source, f"--pin {pin}"))
        for pin, address, source in settings.pin
        if isinstance(source, str)
    ]
    channels = capture.channels
    taken = {bus.scl, bus.sda, *(channel for _, channel in pins)}
    for pin in PINS_FOUND_BY_NAME:
        found = [channel for channel in capture.named(pin) if channel not in taken]
        if not found or any(choice.pin == pin for choice in settings.pin):
            continue
        # Inside a design, `ld` and `en` are common names of other signals.
        if visible := [it for it in found if _is_at_or_above(channels[it], channels[bus.scl])]:
            pins.append((PinLine(pin), min(visible, key=lambda it: channels[it].name.count("."))))
        else:
            name = channels[found[0]].name
            notes.add(
                f"{name} is not beside the bus, so it is not taken as {pin}", f"--pin {pin}={name}"
            )
    if settings.blanking:
        channel = _only(capture, settings.blanking.channel, "--blanking")
        level = _blanking_level(capture, channel, settings.blanking, notes)
        pins.append((PinLine(Pin.BLANKING, inverted=not level), channel))
    return pins


def moving_channels(capture: Waveform, taken: Collection[int], scl: int) -> list[str]:
    """The other channels that change level, since one may be a pin under another name."""
    channels = capture.channels
    others = [
        index
        for index, it in enumerate(channels)
        if index not in taken and not it.secondary and _is_at_or_above(it, channels[scl])
    ][:_MOST_WATCHED]
    if not others:
        return []
    first, damage = FirstEdges(capture.chunks(others), len(others)), capture.damage
    # The result is only a hint, so damage to an unused channel must not change a verdict.
    with suppress(BustraceError):
        for _ in first:
            if all(map(_has_both_levels, first.lines)):
                break
    capture.damage = damage
    lines = zip(others, first.lines, strict=True)
    return [channels[index].name for index, line in lines if _has_both_levels(line)]


def _has_both_levels(line: Edges) -> bool:
    return LOW in line.levels and HIGH in line.levels


def _is_at_or_above(channel: Channel, line: Channel) -> bool:
    """Whether the channel's net is in the line's outermost scope, or in one that holds it."""
    if not channel.paths:
        return True
    home = min((split_scope(path)[0] for path in line.paths or [line.name]), key=len)
    return any(home[: len(scope)] == scope for scope, _ in map(split_scope, channel.paths))


def _only(capture: Waveform, name: str, option: str) -> int:
    first, *others = found = capture.require(name, option)
    if others:
        names = ", ".join(capture.channels[index].name for index in found[:5])
        raise BustraceError(
            f"{capture.name}: {option}: several channels match; name one of {names}"
        )
    return first


def _blanking_level(capture: Waveform, channel: int, blanking: Blanking, notes: Notes) -> bool:
    """The given level, or else the shorter one, since blanking is the shorter part of a frame."""
    if blanking.level is not None:
        return blanking.level
    first = FirstEdges(capture.chunks([channel]), 1)
    next(filter(None, first), None)
    times, levels = first.lines[0]
    lengths = np.diff(times, append=first.until)
    # The first and last stretches are cut short by the capture; use them only if need be.
    whole = slice(1, -1) if len(times) >= 4 else slice(None)
    low, high = (
        float(np.median(chosen)) if len(chosen := lengths[whole][levels[whole] == level]) else 0
        for level in (LOW, HIGH)
    )
    override = f"--blanking {blanking.channel}:low or {blanking.channel}:high"
    if not low or not high or 0.8 < low / high < 1.25:
        raise UnknownPolarity(
            f"{capture.name}: the blanking polarity does not show; give {override}"
        )
    word = "high" if high < low else "low"
    notes.add(f"blanking is taken as {blanking.channel} {word}, its shorter level", override)
    return high < low
