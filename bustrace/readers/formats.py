"""The table of formats, and the choice among them by a file's content."""

import re
from importlib import import_module
from pathlib import Path

from bustrace.common.errors import BustraceError
from bustrace.readers import decoded
from bustrace.readers.capture import ReadOptions, Transcript, Waveform
from bustrace.readers.files.source import Source

# Each module has `read(file, options)`, which gives None for a file of another format. They are
# tried in this order, and imported only then.
_ARCHIVE_FORMATS = ("sessions.sigrok", "sessions.dsview", "saleae.sal")
_TEXT_FORMATS = (
    "vcd.dump",
    "tables.sigrok",
    *(f"decoded.{module}" for module in decoded.FORMATS),
    "tables.rigol",
    "tables.generic",
)

# What is recognised only in order to say what to do: by a member's name, or by the first bytes.
_SAVE_AS_CSV = "is a spreadsheet workbook; save it as CSV, with every decimal of the times shown"
_EXPORT_FROM_SALEAE = "export it from Logic with File > Export Raw Data, as CSV"
_REFUSED_ARCHIVES = {
    "xl/workbook.xml": _SAVE_AS_CSV,
    "content.xml": _SAVE_AS_CSV,
}
_REFUSED_FILES = {
    rb"\0{7}\x01\x49|\xfe\0\0\0": "is an FST dump; convert it with GTKWave's fst2vcd",
    rb"GHDLwave": "is a GHW dump; run GHDL with --vcd=FILE instead",
    rb"<SALEAE>": f"is one channel of a Saleae binary export; {_EXPORT_FROM_SALEAE}",
    rb"\xd0\xcf\x11\xe0": _SAVE_AS_CSV,
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "is compressed; unpack it first",
    rb"version https://git-lfs": "is a Git LFS pointer; fetch the capture with git lfs pull",
}
_WHAT_IS_READ = "give a VCD, a sigrok .sr, a CSV with a time column, or an I2C analyser's export"


class UnknownFormat(BustraceError):
    """No reader recognises the file."""


def open_capture(
    path: str | Path,
    options: ReadOptions = ReadOptions(),  # noqa: B008 (it is frozen)
    name: str | None = None,
) -> Waveform | Transcript:
    """Open a capture in any format. `-` is standard input; `name` stands for it in messages."""
    source = Source(path, name)
    if source.magic.startswith(b"PK\3\4"):
        return _open_archive(source, options)
    for magic, refusal in _REFUSED_FILES.items():
        if re.match(magic, source.magic):
            raise source.error(refusal)

    from bustrace.readers.files.text import TextFile

    text = TextFile(source)
    if not text.head.strip():
        raise source.error("is empty; record or export the capture again")
    if text.is_binary:
        raise UnknownFormat(f"{source.name}: is a binary file of an unknown kind; {_WHAT_IS_READ}")
    if capture := _first_to_read(_TEXT_FORMATS, text, options):
        return capture
    raise UnknownFormat(f"{source.name}: is text in no known capture format; {_WHAT_IS_READ}")


def _open_archive(source: Source, options: ReadOptions) -> Waveform | Transcript:
    from bustrace.readers.files.archive import Archive

    archive = Archive(source)
    if capture := _first_to_read(_ARCHIVE_FORMATS, archive, options):
        return capture
    for member, refusal in _REFUSED_ARCHIVES.items():
        if member in archive.members:
            raise source.error(refusal)
    if archive.is_cut:
        raise source.error("is a ZIP archive cut off before its description; copy it again")
    raise UnknownFormat(f"{source.name}: is a ZIP archive but no .sr or .dsl; unpack it first")


def _first_to_read(
    formats: tuple[str, ...], file: object, options: ReadOptions
) -> Waveform | Transcript | None:
    for module in formats:
        read = import_module(f"{__package__}.{module}").read
        if isinstance(capture := read(file, options), Waveform | Transcript):
            return capture
    return None
