"""A table in TOML. A section's settings hold for everything in it, inner sections too."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.gamma_tables.entry import IN_VOLTS, Entry
from bustrace.analysis.settings.config import parse_toml
from bustrace.common.errors import BustraceError, suggestion

_STORES = ("outputs", "registers", "otp")
_SETTINGS, _VALUES = ("tolerance", "at", "address"), ("code", "volts")


def toml_entries(text: str, path: Path, defaults: Entry, names: ChannelNames) -> Iterator[Entry]:
    def section(keys: Mapping[str, Any], entry: Entry, prefix: str) -> Iterator[Entry]:
        rest = {}
        for key, value in keys.items():
            entry = replace(entry, place=f"{path}: {prefix}{key}")
            if key.lower() in _SETTINGS or (entry.channel and key.lower() in _VALUES):
                entry = entry.with_field(key.lower(), str(value))
            else:
                rest[key] = value
        if entry.channel and not rest:
            yield entry
        for key, value in rest.items():
            inner = _enter(replace(entry, place=f"{path}: {prefix}{key}"), key, names)
            if isinstance(value, dict):
                yield from section(value, inner, f"{prefix}{key}.")
            elif inner.channel:
                yield inner.with_field(
                    "volts" if IN_VOLTS.search(str(value)) else "code", str(value)
                )
            else:
                raise BustraceError(f"{inner.place}: must be a table of channels, like OUT1 = 512")

    return section(parse_toml(text, path), defaults, "")


def _enter(entry: Entry, key: str, names: ChannelNames) -> Entry:
    if entry.channel:
        remedy = suggestion(key, (*_VALUES, "tolerance"))
    elif names.is_channel(key):
        return entry.with_field("channel", key)
    elif key.lower() in _STORES:
        return entry.with_field("store", key)
    elif bank := re.fullmatch(r"(?:bank)?([01])", key.lower()):
        return entry.with_field("bank", bank[1])
    elif key.lower().startswith("0x"):
        return entry.with_field("address", key)
    else:
        remedy = suggestion(key, (*_STORES, *_SETTINGS, "OUT1", "VCOM"))
    raise BustraceError(f"{entry.place}: there is no such key; {remedy}")
