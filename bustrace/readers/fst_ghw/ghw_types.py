"""The VHDL types at the start of a GHW, which say what scalars each signal is made of."""

from enum import IntEnum
from math import prod
from typing import Literal, NamedTuple, TypeVar

from bustrace.readers.fst_ghw.cursor import Cursor, Malformed, as_leb128

T = TypeVar("T")

_MAX_ENTRIES, _LONGEST_NAME = 600_000, 1024

# GHDL gives these numbers to the kinds of type.
_ENUMS, _INTEGERS, _REAL, _PHYSICAL = (22, 23), (25, 26), 27, (28, 29)
_ARRAY, _RECORD, _SCALAR_SUBTYPE = 31, 32, 34
_BOUNDED_SUBTYPES, _UNBOUNDED_SUBTYPES = (35, 38), (37, 39)
_DOWNTO = 0x80
_NINE_LEVELS = tuple(f"'{letter}'" for letter in "UX01ZWLH-")

ByteOrder = Literal["little", "big"]


class Scalar(IntEnum):
    """How a value is stored. The numbers are those of the types in `plain_types`."""

    BIT = 1
    STD_LOGIC = 2
    OTHER_ENUM = 3
    NUMBER = 4
    REAL = 5


_LOGIC = {("'0'", "'1'"): Scalar.BIT, ("false", "true"): Scalar.BIT, _NINE_LEVELS: Scalar.STD_LOGIC}


def section(name: bytes, order: ByteOrder, *counts: int) -> bytes:
    return name + bytes(5) + b"".join(count.to_bytes(4, order) for count in counts)


def plain_types(order: ByteOrder) -> bytes:
    """The sections of strings and types for a file that has one type for each Scalar."""
    others = [f"value{number}" for number in range(256)]
    strings = ["bit", "std_ulogic", "other", *_NINE_LEVELS, *others]
    text = "".join(f"{string}\0" for string in strings).encode()

    def names(*texts: str) -> bytes:
        return b"".join(as_leb128(strings.index(it) + 1) for it in texts)

    def enum(kind: int, name: str, *literals: str) -> bytes:
        return bytes([kind]) + names(name) + as_leb128(len(literals)) + names(*literals)

    types = [
        enum(_ENUMS[0], "bit", "'0'", "'1'"),
        enum(_ENUMS[1], "std_ulogic", *_NINE_LEVELS),
        enum(_ENUMS[1], "other", *others),
        bytes([_INTEGERS[0]]) + names("other"),
        bytes([_REAL]) + names("other"),
    ]
    return b"".join([
        section(b"STR", order, len(strings), len(text)), text, b"EOS\0",
        section(b"TYP", order, len(types)), *types, b"\0",
        section(b"WKT", order), b"\0",
    ])  # fmt: skip


class Type(NamedTuple):
    #: An array or a record has no scalar.
    scalar: Scalar | None
    #: The number of scalars, or None while some bounds are open.
    size: int | None = 1
    #: An array has one part with no name, its elements' type. A record's parts are its fields.
    parts: tuple[tuple[str, "Type"], ...] = ()
    dimensions: int = 0
    #: An array has a range of indices in each dimension, from left to right.
    bounds: tuple[range, ...] = ()


class Types:
    """Reads the sections of strings and of types, and then looks them up."""

    def __init__(self, cursor: Cursor, order: ByteOrder) -> None:
        self._cursor, self._order = cursor, order
        self._strings: list[str] = []
        self._types: list[Type] = []
        self._read_strings(_limited(self.read_section(b"STR", 2)[0], _MAX_ENTRIES))
        cursor.expect(b"EOS\0")
        for _ in range(_limited(self.read_section(b"TYP", 1)[0], _MAX_ENTRIES)):
            self._types.append(self._read_type())
        cursor.expect(b"\0")
        self.read_section(b"WKT", 0)
        while cursor.byte():
            self.type()

    def read_section(self, name: bytes, counts: int) -> list[int]:
        self._cursor.expect(section(name, self._order))
        return [int.from_bytes(self._cursor.take(4), self._order) for _ in range(counts)]

    def name(self) -> str:
        return _numbered(self._strings, number) if (number := self._cursor.number()) else ""

    def type(self) -> Type:
        return _numbered(self._types, self._cursor.number())

    def value(self, scalar: Scalar | None) -> int:
        """A real counts as 0, since nothing is numbered with one."""
        if scalar is Scalar.REAL:
            self._cursor.take(8)
            return 0
        return self._cursor.number(signed=True) if scalar is Scalar.NUMBER else self._cursor.byte()

    def _read_strings(self, count: int) -> None:
        """Each string ends with how much of it begins the next, five bits a byte."""
        text = bytearray()
        for _ in range(count):
            while (byte := self._cursor.byte()) & 0x60:
                text.append(byte)
            _limited(len(text), _LONGEST_NAME)
            self._strings.append(text.decode("latin-1"))
            shared, shift = byte & 0x1F, 5
            while byte & 0x80 and shift < 30:
                shared |= ((byte := self._cursor.byte()) & 0x1F) << shift
                shift += 5
            del text[shared:]

    def _read_type(self) -> Type:
        kind, _ = self._cursor.byte(), self.name()
        count = self._cursor.number
        if kind in _ENUMS:
            literals = tuple(self.name() for _ in range(count()))
            return Type(_LOGIC.get(literals, Scalar.OTHER_ENUM))
        if kind in (*_INTEGERS, _REAL, *_PHYSICAL):
            for _unit in range(count() if kind in _PHYSICAL else 0):
                self.name()
                count(signed=True)
            return Type(_scalar(kind))
        if kind == _ARRAY:
            element, indices = self.type(), [self.type() for _ in range(count())]
            if not indices:
                raise Malformed
            return Type(None, None, parts=(("", element),), dimensions=len(indices))
        if kind == _RECORD:
            fields = tuple((self.name(), self.type()) for _ in range(count()))
            return Type(None, _total(fields), parts=fields)
        base = self.type()
        if kind == _SCALAR_SUBTYPE:
            self._read_range()
        elif kind in _BOUNDED_SUBTYPES:
            return self._bounded(base)
        elif kind not in _UNBOUNDED_SUBTYPES:
            raise Malformed
        return base

    def _bounded(self, base: Type) -> Type:
        bounds = tuple(self._read_range() for _ in range(base.dimensions))
        parts = tuple(
            (name, self._bounded(it) if it.size is None else it) for name, it in base.parts
        )
        size = prod(map(len, bounds)) * (_total(parts) or 0)
        return base._replace(size=size, parts=parts, bounds=bounds)

    def _read_range(self) -> range:
        kind = self._cursor.byte()
        left, right = (self.value(_scalar(kind & ~_DOWNTO)) for _ in range(2))
        return range(left, right - 1, -1) if kind & _DOWNTO else range(left, right + 1)


def _scalar(kind: int) -> Scalar:
    return Scalar.OTHER_ENUM if kind in _ENUMS else Scalar.REAL if kind == _REAL else Scalar.NUMBER


def _total(parts: tuple[tuple[str, Type], ...]) -> int | None:
    sizes = [part.size for _, part in parts if part.size is not None]
    return sum(sizes) if len(sizes) == len(parts) else None


def _limited(count: int, most: int) -> int:
    if count > most:
        raise Malformed
    return count


def _numbered(items: list[T], number: int) -> T:
    if not 0 < number <= len(items):
        raise Malformed
    return items[number - 1]
