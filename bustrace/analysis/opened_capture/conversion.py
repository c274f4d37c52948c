"""Opening a capture, also one that only sigrok-cli can read, or that is an EEPROM image."""

import shutil
import weakref
from dataclasses import fields
from pathlib import Path

from bustrace.analysis.settings import Settings
from bustrace.common.errors import BustraceError
from bustrace.readers import Capture, Feed, ReadOptions, Transcript, UnknownFormat, open_capture


def open_or_convert(file: str, settings: Settings, feed: Feed | None = None) -> Capture:
    options = ReadOptions(*(getattr(settings, it.name) for it in fields(ReadOptions)))
    try:
        return open_capture(file, options, feed=feed)
    except UnknownFormat as unknown:
        return _open_unknown(file, unknown, settings, options)


def suited_to(capture: Capture, settings: Settings) -> Settings:
    """Only an EEPROM image changes the settings."""
    if not isinstance(capture, Transcript):
        return settings
    from bustrace.analysis.eeprom_image.image_download import ImageDownload

    return capture.suited(settings) if isinstance(capture, ImageDownload) else settings


def _open_unknown(
    file: str, unknown: UnknownFormat, settings: Settings, options: ReadOptions
) -> Capture:
    """Raw bytes have no mark by which to know them, so an image is the last thing to try."""
    from bustrace.analysis.eeprom_image.image_download import ImageDownload
    from bustrace.analysis.eeprom_image.layout import fitting_layouts
    from bustrace.readers.eeprom_images import image_in

    refusal = str(unknown)
    if Path(file).is_file():
        if not shutil.which("sigrok-cli"):
            refusal += "; for a format that sigrok reads, install sigrok-cli"
        elif capture := _converted(file, options):
            return capture
    if unknown.source and (image := image_in(unknown.source)):
        if choice := next((it for it in settings.part if it.part.eeprom), None):
            return ImageDownload(image, choice, settings)
        if fitting_layouts(image, bank=0):
            refusal = f"{image.name}: looks like an EEPROM image, which needs --part BUF12840"
        else:
            refusal += "; if it is an EEPROM image, give --part BUF12840"
    raise BustraceError(refusal) from None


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
    capture.notes.add_fact("sigrok-cli converted the file, since bustrace does not read its format")
    return capture
