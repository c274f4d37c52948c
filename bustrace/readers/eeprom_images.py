"""The contents of an EEPROM, from raw bytes, Intel HEX or the text of i2cdump.

A cell that i2cdump failed to read is refused, wherever it is. A cell that the file only leaves out
is absent from `Image.cells`.
"""

import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from bustrace.common.errors import BustraceError, quoted
from bustrace.common.text import decode
from bustrace.readers.files.source import Source

ERASED = 0xFF
RAW, INTEL_HEX, I2CDUMP = "raw EEPROM image", "Intel HEX image", "i2cdump image"

#: The largest 24xx EEPROM has 2 Mbit.
_LARGEST_EEPROM = 1 << 18
#: As text, a byte takes a few characters, and those can be UTF-16.
_LARGEST_FILE = 8 * _LARGEST_EEPROM
_CONTROL = re.compile(r"[\x00-\x06]")

_HEX_RECORD = re.compile(r"^[^\S\n]*:[0-9a-f]{10,}[^\S\n]*$", re.I | re.M)
_HEX_END = ":00000001FF"
_HEX_COMMENT = re.compile(r"#|;|//|$")

#: These lines are of hexdump -C, xxd, S-records and TI-TXT, none of which is read.
_OTHER_DUMP = re.compile(
    r"^(0{7,8}:?( {1,2}([0-9a-f]{2}){1,2}){8,16}( +\S.*)?|S[1-3][0-9a-f]{10,}"
    r"|@[0-9a-f]{1,8}\s+[0-9a-f]{2}( [0-9a-f]{2})+) ?\r?$",
    re.I | re.M,
)
#: No line of an image is this long.
_LONGEST_LINE = 1000

#: A small EEPROM answers at one address for each 256 bytes, and i2cdump reads one address.
_DUMP_ADDRESSES, _DUMP_BYTES = range(0x50, 0x58), 256
_DUMP_HEADER = re.compile(r"\bd\s+e\s+f\s+0123456789abcdef|(?P<words>0,8\s+1,9\s+2,a)", re.I)
#: The chip's address is in the command, and in the warning that comes without -y.
_DUMP_ADDRESS = re.compile(r"(?:\bi2cdump\s.*?\s|, address )(0x[0-9a-f]{2})(?![\w-])", re.I)
_DUMP_ROW = re.compile(r"([0-9a-f]0):(.*)", re.I)
_CELLS_IN_COLUMNS = re.compile(r"(?: [0-9a-f]{2}| XX|   ){16}(?= {4}|$)", re.I)
_CELLS_RESPACED = re.compile(r"(?:\s+(?:[0-9a-f]{2}|XX)){16}(?=\s|$)", re.I)


@dataclass(frozen=True)
class Image:
    #: The name is as the user gave it.
    name: str
    format_name: str
    #: Each byte that the file gives is here, under its position.
    cells: Mapping[int, int]
    #: These notes say what the reader assumed.
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return max(self.cells) + 1

    def byte(self, position: int) -> int:
        return self.cells.get(position, ERASED)

    @property
    def data(self) -> bytes:
        """Every byte up to the last one given. Those that the file leaves out are erased."""
        return bytes(map(self.byte, range(self.size)))

    @property
    def gap_note(self) -> str | None:
        """The note to show when `data` is used, if it fills in bytes that the file leaves out."""
        if count := self.size - len(self.cells):
            return f"{self.name} leaves out {count} of its {self.size} bytes; they are taken as FF"
        return None


def read_image(path: str | Path) -> Image:
    """Read a file that the user says is an image. Its contents can be anything, even blank."""
    source = Source(path)
    if image := image_in(source):
        return image
    raise _no_image(source)


def _no_image(source: Source) -> BustraceError:
    return source.error(
        f"is no EEPROM image; give Intel HEX, the text of i2cdump, or 1 to {_LARGEST_EEPROM} "
        "raw bytes"
    )


def image_in(source: Source) -> Image | None:
    """None for other text and for a file that no EEPROM holds. Any other file is raw bytes."""
    data = source.start(_LARGEST_FILE + 1)
    if len(data) > _LARGEST_FILE:
        return None
    text = decode(data).rstrip("\x1a")
    if is_raw(data, text):
        fits = len(data) <= _LARGEST_EEPROM
        return Image(source.name, RAW, dict(enumerate(data))) if fits else None
    lines = [line.strip() for line in text.replace("\N{NO-BREAK SPACE}", " ").splitlines()]
    if not is_image_text("\n".join(lines)):
        return None
    if max(map(len, lines)) > _LONGEST_LINE:
        raise source.error(f"has a line of over {_LONGEST_LINE} characters; export the image again")
    if _DUMP_HEADER.search(text):
        image = _i2cdump(source.name, lines)
    elif any(map(_HEX_RECORD.match, lines)):
        image = _intel_hex(source.name, lines)
    else:
        raise _no_image(source)
    if not image.cells:
        raise source.error("holds no bytes; read the EEPROM again")
    return image


def is_raw(data: bytes, text: str) -> bool:
    if is_image_text(text):
        return False
    if _CONTROL.search(text.rstrip("\0") or text) or bytes([ERASED, ERASED]) in data:
        return True
    # Codes below 256 decode as UTF-16, but hardly ever as lines of ASCII.
    return data.startswith(b"\0") and not (text.isascii() and "\n" in text)


def is_image_text(text: str) -> bool:
    return bool(_DUMP_HEADER.search(text) or _HEX_RECORD.search(text) or _OTHER_DUMP.search(text))


def _intel_hex(name: str, lines: list[str]) -> Image:
    from intelhex import IntelHex, IntelHexError

    records = ["" if _HEX_COMMENT.match(line) else line.upper() for line in lines]
    try:
        contents = IntelHex(io.StringIO("\n".join(records)))
    except IntelHexError as error:
        raise BustraceError(f"{name}: is not valid Intel HEX ({error}); export it again") from None
    # The library asks for no end record, and stops at the first one.
    if _HEX_END not in records:
        raise BustraceError(f"{name}: is cut short, with no end record; get a whole copy")
    if any(records[(end := records.index(_HEX_END) + 1) :]):
        raise BustraceError(f"{name}: line {end}: more follows this end record; keep one image")
    cells = {position: contents[position] for position in contents.addresses()}
    if (last := max(cells, default=0)) >= _LARGEST_EEPROM:
        raise BustraceError(
            f"{name}: has data at 0x{last:X}, past the end of any I2C EEPROM; "
            "give an image whose addresses count from the EEPROM's first byte"
        )
    return Image(name, INTEL_HEX, cells)


def _i2cdump(name: str, lines: list[str]) -> Image:
    """Dumps that do not name their address are those of 0x50, 0x51 and so on."""
    cells: dict[int, int] = {}
    notes: list[str] = []
    address, named = None, None
    for number, line in enumerate(lines, 1):
        place = f"{name}: line {number}"
        if header := _DUMP_HEADER.search(line):
            if header["words"]:
                raise BustraceError(f"{place}: is a dump of words; run i2cdump in mode b")
            if named is None and address is not None:
                named = address + 1
                notes.append(f"{place}: this dump is taken as that of 0x{named:02X}")
            address, named = _DUMP_ADDRESSES[0] if named is None else named, None
            if address not in _DUMP_ADDRESSES:
                raise BustraceError(f"{place}: is a dump of 0x{address:02X}; dump the EEPROM, 0x50")
        elif address is not None and (row := _DUMP_ROW.match(line)):
            start = _DUMP_ADDRESSES.index(address) * _DUMP_BYTES + int(row[1], 16)
            for position, byte in _row_cells(place, start, row[2]):
                if cells.setdefault(position, byte) != byte:
                    raise BustraceError(f"{place}: byte {position} has two values; keep one dump")
        elif command := _DUMP_ADDRESS.search(line):
            named = int(command[1], 16)
    return Image(name, I2CDUMP, cells, tuple(notes))


def _row_cells(place: str, start: int, text: str) -> Iterator[tuple[int, int]]:
    """A dump of a range has empty cells, which only their columns show."""
    if in_columns := _CELLS_IN_COLUMNS.match(text.ljust(16 * 3)):
        cells = [it.strip() for it in re.findall("...", in_columns[0])]
    elif respaced := _CELLS_RESPACED.match(text):
        cells = respaced[0].split()
    else:
        raise BustraceError(f"{place}: {quoted(text.strip())} is not 16 cells; dump it again")
    for position, cell in enumerate(cells, start):
        if cell.upper() == "XX":
            raise BustraceError(
                f"{place}: i2cdump could not read byte {position}, and shows XX; "
                "check the EEPROM's address and supply, and dump it again"
            )
        if cell:
            yield position, int(cell, 16)
