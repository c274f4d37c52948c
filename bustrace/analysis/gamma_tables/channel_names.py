"""From the names on a schematic, such as GMA1 or DAC_A, to a part's own channels."""

import re
from collections.abc import Iterable, Mapping
from string import ascii_uppercase

from bustrace.buf.catalogue import PARTS
from bustrace.buf.parts import Part

_OWN_NAMES = {channel.name for part in PARTS.values() for channel in part.channels}
_NUMBERED = re.compile(r"(?:V?(?:GMA|GAM|GAMMA)|CH|CHANNEL|DAC|V?OUT|OUTPUT)(\d{1,2}|[A-L])")
#: These words name a channel only in the column of channels.
_BARE = re.compile(r"(?:V|G|VG)?(\d{1,2})|([A-L])")


def spelling(text: str) -> str:
    return re.sub(r"[\s_-]", "", text).upper()


class ChannelNames:
    def __init__(self, mapping: Mapping[str, str]) -> None:
        """`mapping` is the user's own, from the schematic's names to the part's."""
        self._mapping = {spelling(name): spelling(own) for name, own in mapping.items()}

    def mapped(self, text: str) -> str:
        return self._mapping.get(spelling(text), spelling(text))

    def is_own(self, text: str) -> bool:
        """Whether some part has a channel of this name."""
        return self.mapped(text) in _OWN_NAMES

    def is_channel(self, text: str) -> bool:
        return self.is_own(text) or spelling(text) in self._mapping or bool(self._numbered(text))

    def position(self, text: str) -> str | None:
        """The number or letter of a name that no part has."""
        name = self.mapped(text)
        if name in _OWN_NAMES:
            return None
        return bare[1] or bare[2] if (bare := _BARE.fullmatch(name)) else self._numbered(text)

    def _numbered(self, text: str) -> str | None:
        return match[1] if (match := _NUMBERED.fullmatch(self.mapped(text))) else None

    def resolve(self, part: Part, names: Iterable[str]) -> dict[str, int]:
        """The part's channel for each of a table's names that leaves no doubt."""
        positions = {name: self.position(name) for name in names}
        numbers = {int(it) for it in positions.values() if it and it.isdigit()}
        count, first = len(part.gamma_channels), _first_number(part, numbers)
        found = {}
        for name, position in positions.items():
            if position is None:
                index = part.channel_index(self.mapped(name))
            elif not position.isdigit():
                index = ascii_uppercase.index(position)
            else:
                index = None if first is None else int(position) - first
            if index is not None and (position is None or index < count):
                found[name] = index
        return found


def _first_number(part: Part, numbers: set[int]) -> int | None:
    """Whether a table counts from 0 or from 1; None if it could be either."""
    count = len(part.gamma_channels)
    if part.channels[0].name == "OUT1":
        return 1 if 0 not in numbers else 0 if numbers == set(range(count)) else None
    return 0 if 0 in numbers else 1 if count in numbers else None
