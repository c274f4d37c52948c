"""A row of the part table in a few words, for people who choose among the parts."""

from __future__ import annotations

from itertools import chain, groupby
from typing import Iterable

from bustrace.buf.parts import Part


def hex_ranges(numbers: Iterable[int]) -> str:
    """A text such as `00-07, 12`."""
    runs = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    texts = ([f"{number:02X}" for _, number in run] for _, run in runs)
    return ", ".join(it[0] if len(it) == 1 else f"{it[0]}-{it[-1]}" for it in texts)


def channels_text(part: Part) -> str:
    """A text such as `OUT1-OUT8, VCOM`."""
    gamma = part.gamma_channels
    others = [channel.name for channel in part.channels if channel not in gamma]
    return ", ".join([f"{gamma[0].name}-{gamma[-1].name}", *others] if gamma else others)


def channel_pointers(part: Part) -> dict[str, list[int]]:
    """Each channel has one pointer, or one for each bank if the pointer picks the bank."""
    pointers: dict[str, list[int]] = {channel.name: [] for channel in part.channels}
    for number, (register, *_) in sorted(part.bursts.items()):
        if register:
            pointers[part.channels[register.channel].name].append(number)
    return pointers


def pointers_text(part: Part) -> str:
    return hex_ranges(chain(*channel_pointers(part).values(), part.specials))


def pins_text(part: Part) -> str:
    return ", ".join(part.pins) or "no pins"


def outline(part: Part) -> str:
    """A text such as `OUT1-OUT8, VCOM at 00-07, 12; BKSEL`."""
    pointers = hex_ranges(chain(*channel_pointers(part).values()))
    return f"{channels_text(part)} at {pointers}; {pins_text(part)}"
