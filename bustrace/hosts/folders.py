"""Where each host looks for decoders."""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from bustrace.common.errors import BustraceError


def data_folder() -> Path:
    """The sigrok hosts ask GLib, which obeys XDG on macOS too."""
    base = os.environ.get("XDG_DATA_HOME")
    if not base and sys.platform == "win32":
        base = os.environ.get("LOCALAPPDATA")
    return Path(base or Path.home() / ".local/share")


def private_copy(folder: Path) -> Path | None:
    """Where a folder really is, if Windows has redirected the writes of an app from its Store."""
    real = Path(os.path.realpath(folder))
    is_redirected = "LocalCache" in real.parts and "LocalCache" not in folder.absolute().parts
    return real if is_redirected else None


def dsview_folder() -> Path:
    """DSView reads only the decoders of its own installation."""
    for folder in _dsview_candidates():
        if folder.is_dir():
            return folder
    raise BustraceError(
        "DSView's decoders are not found; give --dir with the folder that holds its `1-i2c` decoder"
    )


def _dsview_candidates() -> Iterator[Path]:
    on_path = [Path(it).resolve().parent for it in [shutil.which("DSView")] if it]
    if sys.platform == "win32":
        roots = map(os.environ.get, ("ProgramW6432", "ProgramFiles", "ProgramFiles(x86)"))
        for install in (*on_path, *(Path(root, "DSView") for root in roots if root)):
            yield install / "decoders"
    elif sys.platform == "darwin":
        for applications in (Path("/Applications"), Path.home() / "Applications"):
            contents = applications / "DSView.app/Contents"
            yield contents / "MacOS/decoders"
            yield contents / "Resources/share/libsigrokdecode4DSL/decoders"
    else:
        for prefix in [it.parent for it in on_path] or [Path("/usr/local"), Path("/usr")]:
            yield prefix / "share/DSView/decoders"
            yield prefix / "share/libsigrokdecode4DSL/decoders"
