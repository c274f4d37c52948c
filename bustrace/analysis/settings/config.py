"""Finding and reading bustrace.toml."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bustrace.analysis.settings import DECLARATIONS, Settings, field_name
from bustrace.bus import Severity
from bustrace.common.errors import BustraceError
from bustrace.common.text import read_document

CONFIG_NAME = "bustrace.toml"


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))
    except (ValueError, RecursionError) as error:
        raise BustraceError(f"{path}: {error}; correct the TOML, with text in quotes") from None


def find_config(capture: str) -> Path | None:
    """Looks beside the capture and above it, or for standard input from the current folder up."""
    place = Path(os.path.abspath(capture))
    folder = place if os.path.isdir(place) else place.parent
    found = (it / CONFIG_NAME for it in (folder, *folder.parents))
    path = next(filter(os.path.isfile, found), None)
    return path.relative_to(Path.cwd()) if path and path.is_relative_to(Path.cwd()) else path


def _refuse_misplaced_keys(keys: Mapping[str, Any]) -> None:
    """In TOML, a line that is added at the end of the file belongs to the last table."""
    for table, entries in keys.items():
        if not isinstance(entries, dict):
            continue
        for key, value in entries.items():
            if _is_setting(field_name(table), field_name(key), str(value)):
                raise BustraceError(
                    f"{key} is a setting, but stands under [{table}]; "
                    "move it above the first [table] of the file"
                )


def _is_setting(table: str, name: str, value: str) -> bool:
    """A rule, or a signal of the schematic, can be called like a setting: `glitch`, `REFH`."""
    from bustrace.buf.catalogue import PARTS

    if table == "channels":
        # This table takes any key, but no channel is a file or a range.
        if re.search(r"\.\.|\.\w{3,4}$", value):
            return True
        if any(value.upper() == it.name for part in PARTS.values() for it in part.channels):
            return False
    if table == "severity" and name == "glitch":
        return value.upper() not in Severity.__members__
    return name in DECLARATIONS


def _with_paths_from(folder: Path, settings: Settings) -> Settings:
    otp, eeprom = settings.otp, settings.eeprom
    return replace(
        settings,
        expect=tuple(folder / table for table in settings.expect),
        otp=folder / otp if isinstance(otp, Path) else otp,
        eeprom=folder / eeprom if isinstance(eeprom, Path) else eeprom,
    )


def load_settings(
    capture: str,
    options: Mapping[str, object],
    config: str | os.PathLike[str] | bool = True,
    label: str = "--{}",
) -> Settings:
    """Puts `options` on top of a bustrace.toml. `config` is its path, or whether to find one."""
    path = None if isinstance(config, bool) else Path(config)
    if config is True:
        path = find_config(capture)
    settings = Settings()
    if path is not None:
        try:
            _refuse_misplaced_keys(keys := parse_toml(read_document(path), path))
            settings = settings.updated(keys, label="{}")
        except BustraceError as error:
            raise BustraceError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
        names = frozenset(map(field_name, keys))
        settings = replace(_with_paths_from(path.parent, settings), config=path, from_config=names)
    if config is True and os.path.isfile(CONFIG_NAME) and not (path and path.samefile(CONFIG_NAME)):
        settings = replace(settings, unused_config=Path(CONFIG_NAME))
    settings = settings.updated(options, label)
    if settings.refh is not None and settings.refl is not None and settings.refh <= settings.refl:
        raise BustraceError(f"{capture}: --refh must be above --refl; are they swapped?")
    if settings.from_ is not None and settings.to is not None and settings.from_ >= settings.to:
        raise BustraceError(f"{capture}: --from must be before --to; check their units")
    return settings
