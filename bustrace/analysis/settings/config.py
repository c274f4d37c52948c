"""Finding and reading bustrace.toml."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bustrace.analysis.settings import Settings
from bustrace.common.errors import BustraceError
from bustrace.common.text import read_document

CONFIG_NAME = "bustrace.toml"


def read_toml(path: Path) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(read_document(path).replace("\N{NO-BREAK SPACE}", " "))
    except (ValueError, RecursionError) as error:
        raise BustraceError(f"{path}: {error}; correct the TOML, with text in quotes") from None


def find_config(capture: str) -> Path | None:
    """Beside the capture or above it; for standard input, from the current folder up."""
    place = Path(os.path.abspath(capture))
    folder = place if os.path.isdir(place) else place.parent
    found = (it / CONFIG_NAME for it in (folder, *folder.parents))
    path = next(filter(os.path.isfile, found), None)
    return path.relative_to(Path.cwd()) if path and path.is_relative_to(Path.cwd()) else path


def load_settings(
    capture: str, options: Mapping[str, object], config: Path | bool = True, label: str = "--{}"
) -> Settings:
    """`options` on top of a bustrace.toml: the given one, the one found, or with False none."""
    path = config if isinstance(config, Path) else find_config(capture) if config else None
    settings = Settings()
    if path is not None:
        try:
            settings = settings.updated(keys := read_toml(path), label="{}")
        except BustraceError as error:
            raise BustraceError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
        expect = tuple(path.parent / table for table in settings.expect)
        names = frozenset(key.lower().replace("-", "_") for key in keys)
        otp = path.parent / settings.otp if isinstance(settings.otp, Path) else settings.otp
        settings = replace(settings, config=path, from_config=names, expect=expect, otp=otp)
    if config is True and os.path.isfile(CONFIG_NAME) and not (path and path.samefile(CONFIG_NAME)):
        settings = replace(settings, unused_config=Path(CONFIG_NAME))
    settings = settings.updated(options, label)
    if settings.refh is not None and settings.refl is not None and settings.refh <= settings.refl:
        raise BustraceError(f"{capture}: --refh must be above --refl; are they swapped?")
    return settings
