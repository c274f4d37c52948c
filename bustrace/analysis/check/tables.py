"""Reading a panel's expected gamma table from CSV or TOML."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.config import read_toml
from bustrace.analysis.settings.values import Target, parse_address, parse_target
from bustrace.buf.parts import CODES, PARTS
from bustrace.buf.state import Store
from bustrace.bus import Notes
from bustrace.common import table
from bustrace.common.errors import BustraceError, quoted, suggestion
from bustrace.common.text import read_document
from bustrace.common.units import parse_integer, parse_time, parse_volts

_CHANNELS = list({it.name: None for part in reversed(PARTS.values()) for it in part.channels})

#: Each field, with the column titles that stand for it.
_COLUMNS = {
    "channel": ("channel", "ch", "name", "output"),
    "code": ("code", "codes", "value", "dec", "decimal", "dac"),
    "hex": ("hex",),
    "volts": ("volts", "volt", "voltage", "v", "mv"),
    "tolerance": ("tolerance", "tol"),
    "store": ("store",),
    "bank": ("bank",),
    "address": ("address", "addr"),
    "at": ("at",),
    "part": ("part",),
}
_IN_VOLTS = re.compile(r"[.,]\d|[vV]$")
_NO_VALUE = ("", "-", "?", "n/a", "null", "unknown")


@dataclass(frozen=True)
class Entry:
    """One line of the table."""

    #: The file and the line or key, for messages.
    place: str
    target: Target
    at: Fraction | None
    tolerance: float | None
    address: int | None = None
    channel: str = ""
    code: int | None = None
    volts: float | None = None

    def with_field(self, name: str, text: str) -> "Entry":
        try:
            return replace(self, **_parse_field(self, name, text))
        except BustraceError as error:
            raise BustraceError(f"{self.place}: {error}") from None


def read_table(path: Path, settings: Settings, notes: Notes) -> list[Entry]:
    """What the table does not say about an entry comes from the settings."""
    defaults = Entry(
        str(path),
        settings.expect_in or Target(Store.OUTPUT),
        settings.expect_at,
        settings.tolerance,
    )
    text = read_document(path)
    first = next((line for line in text.split("\n") if line.strip()[:1] not in ("", "#")), "")
    if path.suffix.lower() == ".toml" or re.match(
        r"\s*(\[[^,;]*\]\s*(#|$)|(?!sep=)\w+\s*=)", first
    ):
        entries = _from_toml(read_toml(path), defaults, path, "")
    else:
        entries = _from_rows(table.rows(text), defaults, notes)
    if found := [it for it in entries if it.code is not None or it.volts is not None]:
        return found
    raise BustraceError(f"{path}: holds no expected values; give each channel a code or volts")


def _parse_field(entry: Entry, name: str, text: str) -> dict[str, Any]:
    match name:
        case "channel":
            if (channel := _channel(text)) is None:
                raise BustraceError(f"{quoted(text)} is no channel; {suggestion(text, _CHANNELS)}")
            return {"channel": channel}
        case "code" | "hex":
            bare = name == "hex" and re.fullmatch(r"[0-9a-fA-F]+", text)
            code = parse_integer(f"0x{text}" if bare else text)
            if code >= CODES:
                raise BustraceError(f"{quoted(text)} is no code; use 0 to {CODES - 1}")
            if entry.code not in (None, code):
                raise BustraceError(f"the codes {entry.code} and {code} disagree; correct one")
            return {"code": code}
        case "volts":
            return {"volts": parse_volts(text)}
        case "tolerance":
            return {"tolerance": abs(parse_volts(text.removeprefix("+/-").removeprefix("±")))}
        case "store":
            return {"target": parse_target(text)}
        case "bank":
            # Outputs have no bank, so a bank alone means its registers.
            store = entry.target.store.value.replace("output", "register")
            return {"target": parse_target(f"{store}:{parse_integer(text)}")}
        case "address":
            return {"address": parse_address(text)}
        case "at":
            return {"at": parse_time(text)}
    return {}


def _channel(text: str) -> str | None:
    name = re.sub(r"[\s_]", "", text).upper()
    return name if name in _CHANNELS else None


def _from_toml(keys: Mapping[str, Any], entry: Entry, path: Path, prefix: str) -> Iterator[Entry]:
    """A table's settings hold for everything in it, inner tables too."""
    rest = {}
    for key, value in keys.items():
        entry = replace(entry, place=f"{path}: {prefix}{key}")
        if key.lower() in ("tolerance", "at", "address") or (
            entry.channel and key.lower() in ("code", "volts")
        ):
            entry = entry.with_field(key.lower(), str(value))
        else:
            rest[key] = value
    if entry.channel and not rest:
        yield entry
    for key, value in rest.items():
        inner = _enter(replace(entry, place=f"{path}: {prefix}{key}"), key)
        if isinstance(value, dict):
            yield from _from_toml(value, inner, path, f"{prefix}{key}.")
        elif inner.channel:
            in_volts = _IN_VOLTS.search(str(value))
            yield inner.with_field("volts" if in_volts else "code", str(value))
        else:
            raise BustraceError(f"{inner.place}: must be a table of channels, like OUT1 = 512")


def _enter(entry: Entry, key: str) -> Entry:
    sections = ("outputs", "registers", "otp")
    if entry.channel:
        remedy = suggestion(key, ("code", "volts", "tolerance"))
    elif _channel(key):
        return entry.with_field("channel", key)
    elif key.lower() in sections:
        return entry.with_field("store", key)
    elif bank := re.fullmatch(r"(?:bank)?([01])", key.lower()):
        return entry.with_field("bank", bank[1])
    elif key.lower().startswith("0x"):
        return entry.with_field("address", key)
    else:
        remedy = suggestion(key, (*sections, "tolerance", "at", "address", *_CHANNELS))
    raise BustraceError(f"{entry.place}: there is no such key; {remedy}")


def _from_rows(rows: list[table.Row], defaults: Entry, notes: Notes) -> Iterator[Entry]:
    rows = [row for row in rows if not row[1][0].startswith("#")]
    titles, body = _find_header(rows, defaults.place)
    fields = list(map(_field, titles))
    if unused := [
        title for title, field in zip(titles, fields, strict=True) if title and not field
    ]:
        notes.add(f"{defaults.place}: these columns are not used: {', '.join(unused)}")
    for field in set(fields) - {None}:
        if fields.count(field) > 1:
            raise BustraceError(f"{defaults.place}: two columns give the {field}; keep one")
    for number, cells in body:
        entry = replace(defaults, place=f"{defaults.place}: line {number}")
        if len(cells) > len(titles) and re.fullmatch(r"\d+\s*m?V?", cells[len(titles)]):
            raise BustraceError(f"{entry.place}: has more cells than titles; quote decimal commas")
        given = {
            field: cell + "mV" * bool(re.search(r"\bmv\b", title.lower()) and cell[-1].isdigit())
            for title, field, cell in zip(titles, fields, cells, strict=False)
            if field and cell.lower() not in _NO_VALUE
        }
        if given.keys() & {"code", "hex", "volts"} and list(map(_field, cells)) != fields:
            given.setdefault("channel", "")
            for field in filter(given.__contains__, _COLUMNS):
                entry = entry.with_field(field, given[field])
            yield entry


def _field(title: str) -> str | None:
    """What a column holds, from a title such as `DAC code (hex)` or `Target voltage [mV]`."""
    name, *unit = re.split(r"[(\[]", title.lower(), maxsplit=1)
    words = set(re.findall(r"[a-z]+|\d+", name)) - {"expected", "target"}
    if len(words) > 1:
        words -= {"v", "mv", "dac", "output", "value"}
    if "hex" in "".join(unit) or words == {"code", "hex"}:
        words = {"hex"} if words & {*_COLUMNS["code"], "hex"} else words
    elif words == {"value"} and re.match(r"m?v", "".join(unit)):
        words = {"volts"}
    return next((name for name, titles in _COLUMNS.items() if words and words <= {*titles}), None)


def _find_header(rows: list[table.Row], file: str) -> tuple[list[str], list[table.Row]]:
    """The column titles and the rows under them. Titles above the header are passed over."""
    for index, (number, cells) in enumerate(rows):
        fields = set(map(_field, cells))
        if "channel" in fields and fields & {"code", "hex", "volts"}:
            return cells, rows[index + 1 :]
        channels = list(filter(_channel, cells))
        if len(channels) > 1 and len(rows) == index + 2:
            # Channels across, with one row of values under them.
            number, values = rows[index + 1]
            pairs = zip(cells, values, strict=False)
            return _untitled([(number, [name, value]) for name, value in pairs if _channel(name)])
        if _channel(cells[0]) and len(list(filter(None, cells))) == 2 and index == 0:
            return _untitled(rows)
    raise BustraceError(
        f"{file}: has no header; title the columns 'channel', and 'code' or 'volts'"
    )


def _untitled(rows: list[table.Row]) -> tuple[list[str], list[table.Row]]:
    in_volts = any(_IN_VOLTS.search(cell) for _, cells in rows for cell in cells[1:])
    return ["channel", "volts" if in_volts else "code"], rows
