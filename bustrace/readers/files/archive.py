"""ZIP archives, streamed member by member, also when the end with the directory is lost."""

import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

import deflate

from bustrace.common.errors import quoted
from bustrace.common.text import decode
from bustrace.readers.capture import Capture
from bustrace.readers.files.read_ahead import read_ahead
from bustrace.readers.files.source import Source

MAX_MEMBERS = 200_000
MAX_METADATA_BYTES = 1 << 20

_LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
_SIGNATURE = b"PK\3\4"
_ENCRYPTED = 1
_SIZES_AFTER_DATA = 8
_PIECE = 1 << 21
_WORTH_A_THREAD = 1 << 15
#: libdeflate is ten times as fast as zlib on samples, but inflates only a whole member at once.
#: libdeflate gets the members of up to this many pieces. sigrok writes members of 4 MB.
_PIECES_AT_ONCE = 8

Piece = bytes | bytearray


class Member(NamedTuple):
    name: str
    offset: int
    packed_size: int
    #: The checksum and the size are None where they were lost with the directory.
    crc: int | None
    size: int | None = None

    def fits(self, room: int) -> bool:
        return self.size is not None and max(self.size, self.packed_size) <= room


class Archive:
    def __init__(self, source: Source) -> None:
        source.make_seekable()
        self.source = source
        self.is_cut = False
        with source.open() as file:
            self._length = file.seek(0, 2)
            try:
                members = self._listed(file)
            except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError, struct.error):
                self.is_cut = True
                members = list(self._recovered(file))
        self.members = {member.name: member for member in members}

    def settings(self, name: str) -> dict[str, str]:
        """The `key = value` lines of an INI member. Of a repeated key, the first counts."""
        data = b""
        for piece in self._stream([self.members[name]], MAX_METADATA_BYTES):
            data += piece
            if len(data) > MAX_METADATA_BYTES:
                raise self.source.error(
                    f"its {name} is over {MAX_METADATA_BYTES >> 20} MB; save the capture again"
                )
        pairs = [line.partition("=") for line in decode(data).splitlines() if "=" in line]
        return {key.strip().lower(): value.strip() for key, _, value in reversed(pairs)}

    def series(self, prefix: str, first: int) -> tuple[list[Member], str | None]:
        """The members named `prefix` and a number, up to any gap; and the one that is missing."""
        members: list[Member] = []
        while member := self.members.get(f"{prefix}{first + len(members)}"):
            members.append(member)
        numbered = re.compile(re.escape(prefix) + r"\d+")
        whole = len(members) == sum(1 for name in self.members if numbered.fullmatch(name))
        return members, None if whole else f"{prefix}{first + len(members)}"

    def tap(self, members: Sequence[Member], capture: Capture, among: int) -> "Tap":
        """The members' contents, one after the other. `among` taps share the memory allowed."""
        piece_size = max(1 << 12, _PIECE // among)
        pieces = self._stream(members, piece_size, capture)
        is_long = sum(member.packed_size for member in members) > _WORTH_A_THREAD
        if among <= 2 and is_long and not members[0].fits(_PIECES_AT_ONCE * piece_size):
            pieces = read_ahead(pieces)
        return Tap(pieces)

    def verify(self, name: str) -> None:
        """Raise if a member fails its checksum, which is otherwise seen only at its end."""
        for _ in self._stream([self.members[name]], _PIECE):
            pass

    def _stream(
        self, members: Sequence[Member], piece_size: int, capture: Capture | None = None
    ) -> Iterator[Piece]:
        total = max(1, sum(member.packed_size for member in members))
        done = 0
        with self.source.open() as file:
            for member in members:
                for piece in self._unpack(file, member, piece_size):
                    if capture:
                        capture.progress = min(1, (done + file.tell() - member.offset) / total)
                    yield piece
                done += member.packed_size

    def _unpack(self, file: BinaryIO, member: Member, piece_size: int) -> Iterator[Piece]:
        corrupt = self.source.error(
            f"is damaged, as its member {quoted(member.name)} is corrupt; copy it again"
        )
        file.seek(min(max(0, member.offset), self._length))
        header = file.read(_LOCAL_HEADER.size)
        if len(header) < _LOCAL_HEADER.size or not header.startswith(_SIGNATURE):
            raise corrupt
        _, flags, method, _, _, _, name_size, extra_size = _LOCAL_HEADER.unpack(header)
        if flags & _ENCRYPTED or method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise self.source.error("is encrypted or oddly compressed; save the capture again")
        start = file.seek(name_size + extra_size, 1)
        if method == zipfile.ZIP_DEFLATED and member.fits(_PIECES_AT_ONCE * piece_size):
            if whole := _inflate_at_once(file, member):
                yield whole
                return
            # Streaming gives what there is before the fault.
            file.seek(start)
        pieces = _read(file, member.packed_size)
        crc = 0
        try:
            for piece in _inflate(pieces, piece_size) if method == zipfile.ZIP_DEFLATED else pieces:
                crc = deflate.crc32(piece, crc)
                yield piece
        except zlib.error:
            raise corrupt from None
        if member.crc not in (None, crc):
            raise corrupt

    def _listed(self, file: BinaryIO) -> list[Member]:
        # zipfile loads the whole directory, so look at its size first.
        file.seek(max(0, self._length - (1 << 16) - 22))
        _, found, end_record = file.read().rpartition(b"PK\5\6")
        if found and int.from_bytes(end_record[8:12], "little") > 100 * MAX_MEMBERS:
            raise self._too_many()
        with zipfile.ZipFile(file) as archive:
            entries = archive.infolist()
        if len(entries) > MAX_MEMBERS:
            raise self._too_many()
        return [
            Member(e.filename, e.header_offset, e.compress_size, e.CRC, e.file_size)
            for e in entries
        ]

    def _recovered(self, file: BinaryIO) -> Iterator[Member]:
        """Walk the headers that stand before each member."""
        offset = 0
        for _ in range(MAX_MEMBERS):
            file.seek(offset)
            header = file.read(_LOCAL_HEADER.size)
            if len(header) < _LOCAL_HEADER.size or not header.startswith(_SIGNATURE):
                return
            _, flags, _, crc, size, _, name_size, extra_size = _LOCAL_HEADER.unpack(header)
            name = file.read(name_size).decode("utf-8", "replace")
            start = file.tell() + extra_size
            if start >= self._length:
                return
            if flags & _SIZES_AFTER_DATA or size == 0xFFFFFFFF:
                size, crc = _next_header(file, start) - start, None
            elif start + size > self._length:
                size, crc = self._length - start, None
            yield Member(name, offset, size, crc)
            offset = start + size
        raise self._too_many()

    def _too_many(self) -> Exception:
        return self.source.error(f"has over {MAX_MEMBERS} members; save a shorter capture")


def _next_header(file: BinaryIO, position: int) -> int:
    """Where the next member begins, or else the end of the file."""
    while True:
        file.seek(position)
        data = file.read(1 << 16)
        if (found := data.find(_SIGNATURE)) >= 0:
            return position + found
        if len(data) < 1 << 16:
            return position + len(data)
        position += len(data) - len(_SIGNATURE)


def _read(file: BinaryIO, size: int) -> Iterator[bytes]:
    while size > 0 and (piece := file.read(min(size, 1 << 17))):
        size -= len(piece)
        yield piece


def _inflate_at_once(file: BinaryIO, member: Member) -> bytearray | None:
    """The whole member, or None if it differs from what the directory says."""
    try:
        whole = deflate.deflate_decompress(file.read(member.packed_size), member.size or 0)
    except (deflate.DeflateError, ValueError):
        return None
    return whole if deflate.crc32(whole) == member.crc else None


def _inflate(packed_pieces: Iterator[bytes], piece_size: int) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    for packed in packed_pieces:
        while not inflater.eof and (piece := inflater.decompress(packed, piece_size)):
            yield piece
            packed = inflater.unconsumed_tail


class Tap:
    """Draws any number of bytes from a stream of pieces."""

    def __init__(self, pieces: Iterator[Piece]) -> None:
        self._pieces = pieces
        self._rest = memoryview(b"")

    def take(self, size: int) -> bytes | memoryview:
        """`size` bytes, or fewer at the end."""
        parts = []
        while size > len(self._rest) and (piece := next(self._pieces, None)) is not None:
            if self._rest:
                parts.append(self._rest)
                size -= len(self._rest)
            self._rest = memoryview(piece)
        last, self._rest = self._rest[:size], self._rest[size:]
        return b"".join([*parts, last]) if parts else last
