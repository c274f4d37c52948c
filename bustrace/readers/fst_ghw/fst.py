"""FST, from Icarus, Verilator, GHDL or vcd2fst: a chain of blocks, with the declarations last."""

import gzip
import zlib
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain

from construct import ConstructError, Int8sb, Int8ub, Int64ub, Padding, Struct

from bustrace.readers.capture import ReadOptions, Waveform
from bustrace.readers.files.source import Source
from bustrace.readers.fst_ghw.cursor import Cursor, Malformed, as_leb128, undo_lz4
from bustrace.readers.fst_ghw.scopes import Scopes
from bustrace.readers.fst_ghw.wellen import Dump, require_pywellen
from bustrace.readers.signals import nets

#: The length counts its own eight bytes.
_BLOCK = Struct("kind" / Int8ub, "length" / Int64ub)
_HEADER = Struct(
    Padding(_BLOCK.sizeof()),
    "start" / Int64ub,
    "end" / Int64ub,
    Padding(32),
    "signals" / Int64ub,
    "value_blocks" / Int64ub,
    "exponent" / Int8sb,
)
# A block's first byte gives its kind.
_VALUES = (1, 5, 8)
_GZIP_NAMES, _LZ4_NAMES, _DOUBLE_LZ4_NAMES = _NAMES = (4, 6, 7)
_WRAPPER = 254

# A declaration's first byte gives its kind. Lower numbers are the types of variable.
_ATTRIBUTE, _END_ATTRIBUTE, _SCOPE, _END_SCOPE = range(252, 256)
_COMMENT = b"\0\0"
#: These types get their names from VCD. A port of an extended VCD has no logic values.
_TYPES = {
    0: "event", 1: "integer", 2: "parameter", 3: "real", 4: "real_parameter", 5: "reg", 8: "time",
    18: "string", 20: "realtime", 21: "string", 24: "integer", 29: "shortreal",
}  # fmt: skip


def read(source: Source, options: ReadOptions) -> Waveform:
    require_pywellen(source, "an FST dump")
    source.make_seekable()
    if source.magic[0] == _WRAPPER:
        # The rest is one gzip stream of an ordinary FST.
        source = Source(source.spooled(source.part(_BLOCK.sizeof() + 8)), source.name)
        source.make_seekable()
    try:
        return _read(source, options)
    except (Malformed, ConstructError, zlib.error):
        raise source.error("is a damaged FST dump; copy it or dump it again") from None


def _read(source: Source, options: ReadOptions) -> Waveform:
    header, blocks = _HEADER.parse(source.magic), list(_blocks(source))
    names = [block for block in blocks if block[0] in _NAMES]
    if not names:
        raise source.error(
            "is an FST dump that is cut off, or that its writer did not finish; "
            "copy it again, or let the simulation finish"
        )
    kind, start, end = names[0]
    if len(names) > 1 or sum(block[0] in _VALUES for block in blocks) != header.value_blocks:
        raise Malformed
    scopes = Scopes[int](source)
    plain, comments = _declare(_unpacked(source, kind, start, end), scopes)
    if len(scopes.nets) != header.signals or not -21 <= header.exponent <= 2:
        raise Malformed
    packed = gzip.compress(plain, 1)
    block = _BLOCK.build({"kind": _GZIP_NAMES, "length": 16 + len(packed)})
    block += Int64ub.build(len(plain)) + packed
    copy = source.spooled(chain(source.part(0, start), [block], source.part(end)))
    found = list(nets.channels_of(scopes.nets.values()))
    dump = Dump(source, "FST", copy, found, (header.start, header.end))
    nets.describe_dump(dump, Fraction(10) ** header.exponent, comments, options)
    return dump


def _blocks(source: Source) -> Iterator[tuple[int, int, int]]:
    """The kind, start and end of each whole block."""
    with source.open() as file:
        size, start = file.seek(0, 2), 0
        while start + _BLOCK.sizeof() <= size:
            file.seek(start)
            block = _BLOCK.parse(file.read(_BLOCK.sizeof()))
            if block.length < 8 or (end := start + 1 + block.length) > size:
                return
            yield block.kind, start, end
            start = end


def _unpacked(source: Source, kind: int, start: int, end: int) -> bytes:
    if end - start > nets.MAX_HEADER_BYTES:
        raise nets.too_large(source)
    cursor = Cursor(b"".join(source.part(start, end)), _BLOCK.sizeof())
    size = Int64ub.parse(cursor.take(8))
    half_way = cursor.number() if kind == _DOUBLE_LZ4_NAMES else 0
    if max(size, half_way) > nets.MAX_HEADER_BYTES:
        raise nets.too_large(source)
    packed = cursor.data[cursor.position :]
    if kind != _GZIP_NAMES:
        return undo_lz4(undo_lz4(packed, half_way) if half_way else packed, size)
    inflater = zlib.decompressobj(wbits=31)
    if len(data := inflater.decompress(packed, size + 1)) != size or not inflater.eof:
        raise Malformed
    return data


def _declare(data: bytes, scopes: Scopes[int]) -> tuple[bytes, str]:
    """Gives plain declarations of the same signals, each named by its number; and the comments."""
    cursor, plain, comments = Cursor(data), [], []
    while cursor.has_more:
        if (tag := cursor.byte()) == _SCOPE:
            _, name, _ = cursor.byte(), cursor.text(), cursor.text()
            scopes.enter(name)
        elif tag == _END_SCOPE:
            scopes.leave()
        elif tag == _ATTRIBUTE:
            kind, text, _ = cursor.take(2), cursor.text(), cursor.number()
            if kind == _COMMENT:
                comments.append(text)
        elif tag != _END_ATTRIBUTE:
            _, name, width, alias = cursor.byte(), cursor.text(), cursor.number(), cursor.number()
            if alias > len(scopes.nets):
                raise Malformed
            number = alias - 1 if alias else len(scopes.nets)
            scopes.declare(number, _TYPES.get(tag, "wire"), width, name.replace(" [", "["))
            if not alias:
                plain.append(b"%c\0s%d\0%b\0" % (tag, number, as_leb128(width)))
    return b"".join(plain), " ".join(" ".join(comments).split())
