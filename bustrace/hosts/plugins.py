"""Self-contained plugin folders: the hosts' Pythons cannot see our environment."""

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata, util
from pathlib import Path
from typing import NamedTuple

from bustrace.common.errors import BustraceError
from bustrace.hosts import sigrok_cli

#: Lists the files of a folder that are ours to replace or remove.
MANIFEST = "bustrace-files.json"


#: With `buf/` and `decoders/`, these need only Python 3.8 and Construct.
_PORTABLE_FILES = (
    "__init__.py",
    "bus.py",
    "i2c/__init__.py",
    "i2c/legibility.py",
    "i2c/stepwise.py",
    "i2c/tuning.py",
)


class Host(NamedTuple):
    #: Under the user's data folder.
    place: str
    folders: tuple[str, ...]
    #: The files that the host loads, each with its source under `decoders/entry/`.
    entries: dict[str, str]
    next_step: str


_SIGROK = (("ti_buf", "ti_buf_pins"), {"__init__.py": "sigrok.py"})
HOSTS = {
    "sigrok": Host("libsigrokdecode/decoders", *_SIGROK, "restart PulseView to see the decoders"),
    "dsview": Host("libsigrokdecode4DSL/decoders", *_SIGROK, "restart DSView to see the decoders"),
    "saleae": Host(
        "bustrace/saleae",
        ("ti_buf",),
        {"ti_buf_hla.py": "saleae.py", "extension.json": "extension.json"},
        "in Logic 2, choose Extensions > Load Existing Extension, and its extension.json",
    ),
}


def user_folder(host: Host) -> Path:
    """The sigrok hosts ask GLib, which follows XDG on macOS too."""
    base = os.environ.get("XDG_DATA_HOME")
    if not base and sys.platform == "win32":
        base = os.environ.get("LOCALAPPDATA")
    return Path(base or Path.home() / ".local/share", host.place)


def install(host: Host, directory: Path) -> list[Path]:
    folders = [directory / name for name in host.folders]
    for folder in folders:
        if os.path.lexists(folder) and _our_files(folder) is None:
            raise BustraceError(f"{folder}: was not installed by bustrace; move it away first")
    files = _bundle(host)
    with _reporting(directory):
        directory.mkdir(parents=True, exist_ok=True)
        for folder in folders:
            _replace(folder, files)
    return folders


def uninstall(host: Host, directory: Path) -> list[Path]:
    """The folders that were ours. Files that the user has added to them stay."""
    folders = [directory / name for name in host.folders if _our_files(directory / name)]
    with _reporting(directory):
        for folder in folders:
            _remove_our_files(folder)
    return folders


def condition(host: Host, folder: Path) -> str | None:
    """What is wrong with a folder, if anything."""
    if _our_files(folder) is None:
        return "not installed by bustrace" if folder.exists() else "not installed"
    with suppress(OSError):
        if all((folder / name).read_bytes() == data for name, data in _bundle(host).items()):
            return None
    return "damaged, or from another version"


def prove_sigrok_loads(decoder: str, directory: Path | None) -> None:
    """With no directory, sigrok-cli has to find the decoder by itself."""
    doing = f"loading {decoder}"
    printed, complaints = sigrok_cli.run(["-P", decoder, "--show"], doing, decoders=directory)
    if f"ID: {decoder}\n" not in printed.replace("\r", ""):
        raise sigrok_cli.failed(doing, complaints)


def _package_folder(name: str) -> Path:
    spec = util.find_spec(name)
    if spec is None or spec.origin is None:
        raise BustraceError(f"the package {name} is missing; reinstall bustrace with pip")
    return Path(spec.origin).parent


def _bundle(host: Host) -> dict[str, bytes]:
    core, decoders = _package_folder("bustrace"), _package_folder("bustrace.decoders")
    sources = {name: decoders / "entry" / source for name, source in host.entries.items()}
    sources |= {f"lib/bustrace/{name}": core / name for name in _PORTABLE_FILES}
    for package, folder in (
        ("bustrace/buf", core / "buf"),
        ("bustrace/decoders", decoders),
        ("construct", _package_folder("construct")),
    ):
        for path in folder.rglob("*.py"):
            sources[f"lib/{package}/{path.relative_to(folder).as_posix()}"] = path
    for package in ("bustrace", "construct"):
        for file in metadata.files(package) or ():
            if file.name == "LICENSE":
                sources[f"lib/{package}/LICENSE"] = Path(file.locate())
    files = {name: path.read_bytes() for name, path in sources.items()}
    return files | {MANIFEST: json.dumps(sorted([*files, MANIFEST]), indent=1).encode()}


def _our_files(folder: Path) -> set[str] | None:
    try:
        return None if folder.is_symlink() else set(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _replace(folder: Path, files: dict[str, bytes]) -> None:
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
        new = Path(scratch, "new")
        if folder.exists():
            shutil.copytree(folder, new, symlinks=True)
            _remove_our_files(new)
        for name, data in files.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).write_bytes(data)
        if folder.exists():
            folder.rename(Path(scratch, "old"))
        new.rename(folder)


def _remove_our_files(folder: Path) -> None:
    ours = _our_files(folder) or set()
    for path in [*sorted(folder.rglob("*"), reverse=True), folder]:
        if path.is_dir() and not path.is_symlink():
            with suppress(OSError):
                path.rmdir()
        elif path.relative_to(folder).as_posix() in ours or path.parent.name == "__pycache__":
            path.unlink()


@contextmanager
def _reporting(directory: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BustraceError(f"{directory}: {error.strerror}; choose another with --dir") from None
