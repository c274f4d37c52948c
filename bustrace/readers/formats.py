"""The table of formats, and the choice among them by a file's content."""

import os
import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from bustrace.common.errors import BustraceError
from bustrace.readers import refusals
from bustrace.readers.capture import ReadOptions, Transcript, Waveform
from bustrace.readers.files.feed import Feed
from bustrace.readers.files.source import Source

# Each module has `read(file, options)`, which gives None for a file of another format. They are
# tried in this order, and imported only then. A binary format is known by its first bytes.
_BINARY_FORMATS = {
    rb"<SALEAE>": "saleae.export",
    rb"\0{7}\x01\x49|\xfe\0\0\0": "fst_ghw.fst",
    rb"GHDLwave": "fst_ghw.ghw",
}
_ARCHIVE_FORMATS = ("sample_archives.sigrok", "sample_archives.dsview", "saleae.sal")
_TEXT_FORMATS = (
    "vcd.dump",
    "csv.sigrok",
    "logs.formats",
    "logs.unknown_layout",
    "csv.rigol",
    "csv.generic",
)
_CONSOLE_FORMATS = ("logs.json_log", "logs.simple_log")

_WHAT_IS_READ = (
    "give a .sal, .sr, .dsl, VCD or FST, a CSV with a time column or an I2C analyser's export, "
    "or rewrite it as the simple log, with a line like 0x74 W+ 00+ 83+ FF+ P for each message"
)


class UnknownFormat(BustraceError):
    """No reader recognises the file."""

    def __init__(self, text: str, source: Source | None = None) -> None:
        super().__init__(text)
        #: The open file, if it may be an EEPROM image, since a pipe cannot be opened again.
        self.source = source


def open_capture(
    path: str | Path,
    options: ReadOptions = ReadOptions(),  # noqa: B008 (it is frozen)
    name: str | None = None,
    feed: Feed | None = None,
) -> Waveform | Transcript:
    """Open a capture in any format. `-` is standard input; `name` stands for it in messages.

    A front end gives the path's `feed`, to watch the reading or to follow the input.
    """
    if options.log_tag == "":
        raise BustraceError("--log-tag: is empty; give the text that marks the lines of messages")
    capture = _open(path, options, name, feed)
    if options.log_tag and not capture.is_console:
        capture.notes.add_fact(
            f"--log-tag is not used for a {capture.format_name}, which is read whole"
        )
    return capture


def _open(
    path: str | Path, options: ReadOptions, name: str | None, feed: Feed | None
) -> Waveform | Transcript:
    if feed and feed.follows:
        from bustrace.readers.following import open_followed

        return open_followed(feed, options, _open_text)
    if str(path) not in ("-", "") and os.path.isdir(path):
        from bustrace.readers.saleae.export import read_folder

        if export := read_folder(Path(path), name or str(path), options):
            return export
    source = Source(path, name, feed)
    if source.magic.startswith(b"PK\3\4"):
        return _open_archive(source, options)
    modules = (module for magic, module in _BINARY_FORMATS.items() if re.match(magic, source.magic))
    if capture := _first_to_read(modules, source, options):
        return capture
    if refusal := refusals.by_first_bytes(source.magic):
        raise source.error(refusal)
    return _open_text(source, options)


def _open_text(source: Source, options: ReadOptions) -> Waveform | Transcript:
    from bustrace.readers.files.text import BEGINNING_BYTES, TextFile

    text = TextFile(source)
    if not text.beginning.strip():
        raise source.error("is empty; record or export the capture again")
    # Only a serial console's text can have a NUL.
    formats: tuple[str, ...] = _CONSOLE_FORMATS if text.is_binary else _TEXT_FORMATS
    if options.log_tag:
        formats = ("logs.tagged", *formats)
    if capture := _first_to_read(formats, text, options):
        return capture
    from bustrace.readers.eeprom_images import is_image_text, is_raw

    if is_image_text(text.beginning):
        raise UnknownFormat(f"{source.name}: is a memory's contents, and no capture", source)
    if options.log_tag and not text.is_binary:
        from bustrace.readers.logs.console import no_line_has

        raise source.error(no_line_has(options.log_tag))
    if refusal := refusals.by_text(source.name, "" if text.is_binary else text.beginning):
        raise source.error(refusal)
    is_binary = text.is_binary or is_raw(source.start(BEGINNING_BYTES), text.beginning)
    kind = "a binary file of an unknown kind" if is_binary else "text in no known capture format"
    raise UnknownFormat(f"{source.name}: is {kind}; {_WHAT_IS_READ}", source)


def _open_archive(source: Source, options: ReadOptions) -> Waveform | Transcript:
    from bustrace.readers.files.archive import Archive

    archive = Archive(source)
    if capture := _first_to_read(_ARCHIVE_FORMATS, archive, options):
        return capture
    if refusal := refusals.by_member(archive.members):
        raise source.error(refusal)
    if archive.is_cut:
        raise source.error("is a ZIP archive cut off before its description; copy it again")
    raise UnknownFormat(
        f"{source.name}: is a ZIP archive but no .sal, .sr or .dsl; unpack it first"
    )


def _first_to_read(
    formats: Iterable[str], file: object, options: ReadOptions
) -> Waveform | Transcript | None:
    for module in formats:
        read = import_module(f"{__package__}.{module}").read
        if isinstance(capture := read(file, options), Waveform | Transcript):
            return capture
    return None
