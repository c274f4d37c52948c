"""The numbers and strings of which binary declarations are made."""

from bustrace.common.text import decode


class Malformed(Exception):
    """The bytes are not what the format allows."""


class Cursor:
    def __init__(self, data: bytes, position: int = 0) -> None:
        self.data, self.position = data, position

    @property
    def has_more(self) -> bool:
        return self.position < len(self.data)

    def take(self, size: int) -> bytes:
        self.position += size
        if self.position > len(self.data):
            raise Malformed
        return self.data[self.position - size : self.position]

    def byte(self) -> int:
        return self.take(1)[0]

    def expect(self, mark: bytes) -> None:
        if self.take(len(mark)) != mark:
            raise Malformed

    def number(self, signed: bool = False) -> int:
        """LEB128: seven bits a byte, the lowest first."""
        value = 0
        for shift in range(0, 70, 7):
            value |= ((byte := self.byte()) & 0x7F) << shift
            if byte < 0x80:
                return value - (0x80 << shift if signed and byte & 0x40 else 0)
        raise Malformed

    def text(self) -> str:
        """The text up to the next NUL."""
        if (end := self.data.find(0, self.position)) < 0:
            raise Malformed
        return decode(self.take(end + 1 - self.position)[:-1])


def as_leb128(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + as_leb128(value >> 7)


def undo_lz4(packed: bytes, size: int) -> bytes:
    """An LZ4 block: by turns, literal bytes and a copy of earlier ones."""
    cursor, data = Cursor(packed), bytearray()

    def length(nibble: int) -> int:
        more = 255 if nibble == 15 else 0
        while more == 255:
            nibble += (more := cursor.byte())
        return nibble

    while cursor.has_more:
        token = cursor.byte()
        data += cursor.take(length(token >> 4))
        if cursor.has_more:
            back, count = int.from_bytes(cursor.take(2), "little"), length(token & 15) + 4
            if not 0 < back <= len(data) or len(data) + count > size:
                raise Malformed
            start = len(data) - back
            data += (data[start : start + count] * (count // back + 1))[:count]
    if len(data) != size:
        raise Malformed
    return bytes(data)
