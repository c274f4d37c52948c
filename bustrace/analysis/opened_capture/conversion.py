"""Opening a capture, by way of sigrok-cli if only that knows its format."""

import shutil
import weakref
from dataclasses import fields
from pathlib import Path

from bustrace.analysis.settings import Settings
from bustrace.common.errors import BustraceError
from bustrace.readers import Capture, ReadOptions, UnknownFormat, open_capture


def open_or_convert(file: str, settings: Settings) -> Capture:
    options = ReadOptions(*(getattr(settings, it.name) for it in fields(ReadOptions)))
    try:
        return open_capture(file, options)
    except UnknownFormat as unknown:
        if not Path(file).is_file():
            raise
        if not shutil.which("sigrok-cli"):
            raise BustraceError(
                f"{unknown}; for a format that sigrok reads, install sigrok-cli"
            ) from None
        if capture := _converted(file, options):
            return capture
        raise


def _converted(file: str, options: ReadOptions) -> Capture | None:
    import tempfile

    from bustrace.hosts import sigrok_cli

    folder = tempfile.TemporaryDirectory(prefix="bustrace-", ignore_cleanup_errors=True)
    try:
        sigrok_cli.convert(Path(file), target := Path(folder.name, "converted.sr"))
        capture = open_capture(target, options, name=file)
    except BustraceError as error:
        folder.cleanup()
        if isinstance(error, sigrok_cli.Hung):
            raise
        return None
    weakref.finalize(capture, folder.cleanup)
    capture.notes.add("sigrok-cli converted the file, since bustrace does not read its format")
    return capture
