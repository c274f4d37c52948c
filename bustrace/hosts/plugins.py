"""Installing, checking and removing the plugins' folders."""

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from bustrace.common.errors import BustraceError
from bustrace.common.output import scratch_folder
from bustrace.hosts import bundles, sigrok_cli
from bustrace.hosts.folders import data_folder, dsview_folder

#: The manifest lists the files in a folder that bustrace may replace or remove.
MANIFEST = "bustrace-files.json"


class Host(NamedTuple):
    default_directory: Callable[[], Path]
    folders: tuple[str, ...]
    #: The host loads these files. Each has its source under `decoders/entry/`.
    entries: dict[str, str]
    next_step: str
    can_relay: bool = True
    #: On these platforms, the host's official Python is too old for the self-contained folders.
    relays_on: tuple[str, ...] = ()
    readme: str = ""

    @property
    def relays_by_default(self) -> bool:
        return sys.platform in self.relays_on


_SIGROK = (("ti_buf", "ti_buf_pins"), {"__init__.py": "sigrok.py"})
HOSTS = {
    "sigrok": Host(
        lambda: data_folder() / "libsigrokdecode/decoders",
        *_SIGROK,
        "restart PulseView to see the decoders",
        relays_on=("win32",),
    ),
    "dsview": Host(dsview_folder, *_SIGROK, "restart DSView to see the decoders"),
    "saleae": Host(
        lambda: data_folder() / "bustrace/saleae",
        ("ti_buf",),
        {"ti_buf_hla.py": "saleae.py", "extension.json": "extension.json"},
        "in Logic 2, choose Extensions > Load Existing Extension, and its extension.json",
        can_relay=False,
        readme=bundles.SALEAE_README,
    ),
}


def install(host: Host, directory: Path, relay: bool) -> list[Path]:
    folders = [directory / name for name in host.folders]
    for folder in folders:
        if os.path.lexists(folder) and _our_files(folder) is None:
            raise BustraceError(f"{folder}: was not installed by bustrace; move it away first")
    contents = {folder: _files(host, folder.name, relay) for folder in folders}
    with _reporting(directory):
        directory.mkdir(parents=True, exist_ok=True)
        for folder, files in contents.items():
            _replace(folder, files)
    return folders


def uninstall(host: Host, directory: Path) -> list[Path]:
    """Return the folders that bustrace had installed. Files that the user added to them stay."""
    folders = [directory / name for name in host.folders if _our_files(directory / name)]
    with _reporting(directory):
        for folder in folders:
            _remove_our_files(folder)
    return folders


def is_relay(folder: Path) -> bool:
    return bundles.RELAY_SETTINGS in (_our_files(folder) or ())


def condition(host: Host, folder: Path) -> str | None:
    """What is wrong with a folder's files, if anything."""
    if _our_files(folder) is None:
        return "not installed by bustrace" if folder.exists() else "not installed"
    wanted = _files(host, folder.name, is_relay(folder))
    with suppress(OSError):
        if all((folder / name).read_bytes() == data for name, data in wanted.items()):
            return None
    return "damaged, or from another installation or version"


def prove_sigrok_decodes(decoder: str, directory: Path | None) -> None:
    """With no directory, sigrok-cli has to find the decoder by itself."""
    doing = f"running {decoder}"
    lines = "scl=0:sda=1"
    stack = f"{decoder}:{lines}" if decoder.endswith("pins") else f"i2c:{lines},{decoder}"
    with tempfile.TemporaryDirectory(prefix="bustrace-") as scratch:
        (samples := Path(scratch, "samples")).write_bytes(_bare_address())
        arguments = ["-I", "binary:samplerate=400000", "-i", str(samples), "-P", stack]
        printed, complaints = sigrok_cli.run([*arguments, "-A", decoder], doing, decoders=directory)
    if "address: 0x74" not in printed:
        raise sigrok_cli.failed(doing, complaints or printed)


def _bare_address() -> bytes:
    """`S E8 P`, as samples with SCL in bit 0 and SDA in bit 1."""
    clocks = (2 * int(sda) + scl for sda in "1110100000" for scl in (0, 0, 1, 1))
    return bytes([3, 3, 1, 1, *clocks, 3, 3, 3, 3])


def _files(host: Host, name: str, relay: bool) -> dict[str, bytes]:
    files = bundles.relay(name) if relay else bundles.self_contained(host.entries)
    if host.readme:
        files["readme.md"] = host.readme.encode()
    return files | {MANIFEST: json.dumps(sorted([*files, MANIFEST]), indent=1).encode()}


def _our_files(folder: Path) -> set[str] | None:
    try:
        return None if folder.is_symlink() else set(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _replace(folder: Path, files: dict[str, bytes]) -> None:
    with scratch_folder(folder.parent) as scratch:
        new = scratch / "new"
        if folder.exists():
            shutil.copytree(folder, new, symlinks=True)
            _remove_our_files(new)
        for name, data in files.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).write_bytes(data)
        old = folder.rename(scratch / "old") if folder.exists() else None
        try:
            new.rename(folder)
        except OSError:
            if old:
                old.rename(folder)
            raise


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
        remedy = "choose another with --dir"
        if isinstance(error, PermissionError):
            remedy = f"close the host, run this as an administrator, or {remedy}"
        raise BustraceError(f"{directory}: {error.strerror}; {remedy}") from None
