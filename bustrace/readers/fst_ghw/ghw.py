"""GHW, from GHDL: strings, types, signals as lists of numbered scalars, values and a directory."""

from itertools import chain, product

from bustrace.bus import NS
from bustrace.readers.capture import ReadOptions, Waveform
from bustrace.readers.files.source import Source
from bustrace.readers.fst_ghw.cursor import Cursor, Malformed, as_leb128
from bustrace.readers.fst_ghw.ghw_types import ByteOrder, Scalar, Type, Types, plain_types, section
from bustrace.readers.fst_ghw.scopes import Scopes
from bustrace.readers.fst_ghw.wellen import Dump, require_pywellen
from bustrace.readers.signals import nets

#: Each bit of a vector or a memory counts as one scalar.
MAX_SCALARS = 1_000_000

_START = b"GHDLwave\n\x10\0\1"
_HEADER_SIZE, _TAIL_SIZE = 16, 12
# The hierarchy has entries of these kinds. Every other kind opens a scope.
_END, _FOR_GENERATE, _PROCESS, _END_SCOPE, _SIGNAL = 0, 5, 13, 15, 16
_SIGNALS_AND_PORTS = range(_SIGNAL, 22)


def read(source: Source, options: ReadOptions) -> Waveform:
    require_pywellen(source, "a GHW dump")
    source.make_seekable()
    with source.open() as file:
        size = file.seek(0, 2)
    tail = b"".join(source.part(max(0, size - _TAIL_SIZE)))
    if not tail.startswith(b"TAI\0"):
        raise source.error(
            "is a GHW dump that is cut off; copy it again, or let the simulation finish"
        )
    if not source.magic.startswith(_START):
        raise source.error("is a GHW dump of an unknown version; run GHDL with --vcd or --fst")
    cursor = Cursor(source.start(nets.MAX_HEADER_BYTES), _HEADER_SIZE)
    try:
        hierarchy = _Hierarchy(source, cursor)
    except (Malformed, RecursionError, OverflowError):
        if cursor.position > nets.MAX_HEADER_BYTES:
            raise nets.too_large(source) from None
        raise source.error("is a damaged GHW dump; copy it or dump it again") from None
    opening = source.magic[:_HEADER_SIZE] + plain_types(hierarchy.order) + hierarchy.plain()
    # The tail says where the directory is, which has moved.
    directory = int.from_bytes(tail[-4:], hierarchy.order) + len(opening) - cursor.position
    tail = tail[:-4] + (directory % (1 << 32)).to_bytes(4, hierarchy.order)
    copy = source.spooled(chain([opening], source.part(cursor.position, size - _TAIL_SIZE), [tail]))
    found = nets.channels_of(hierarchy.scopes.nets.values())
    dump = Dump(source, "GHW", copy, [(it, key[-1 - bit] - 1, 0) for it, key, bit in found])
    nets.describe_dump(dump, NS / 10**6, "", options)
    return dump


class _Hierarchy:
    def __init__(self, source: Source, cursor: Cursor) -> None:
        self._source, self._cursor = source, cursor
        self.order: ByteOrder = "big" if source.magic[12] == 2 else "little"
        self._types = types = Types(cursor, self.order)
        #: A net's key is the numbers of its scalars, from the left.
        self.scopes = Scopes[tuple[int, ...]](source)
        self._scalar_types: dict[int, Scalar] = {}
        *_, self._count = types.read_section(b"HIE", 3)
        if self._count > MAX_SCALARS:
            raise source.error(
                f"has over {MAX_SCALARS} bits of signals; choose some with GHDL's --read-wave-opt"
            )
        while (kind := cursor.byte()) != _END:
            if kind == _END_SCOPE:
                self.scopes.leave()
                continue
            name = types.name()
            if kind in _SIGNALS_AND_PORTS:
                self._declare(name, types.type())
            elif kind == _FOR_GENERATE:
                self.scopes.enter(f"{name}({types.value(types.type().scalar)})")
            elif kind != _PROCESS:
                self.scopes.enter(name)
        if len(self._scalar_types) != self._count:
            raise Malformed

    def plain(self) -> bytes:
        """A hierarchy in which each scalar is a signal of its own."""
        signals = (
            bytes([_SIGNAL, 0, scalar]) + as_leb128(number)
            for number, scalar in sorted(self._scalar_types.items())
        )
        opening = section(b"HIE", self.order, 0, self._count, self._count)
        return opening + b"".join(signals) + bytes([_END])

    def _declare(self, name: str, type_: Type) -> None:
        if type_.size is None or type_.size > MAX_SCALARS:
            raise Malformed
        if not type_.size:
            return
        if type_.scalar:
            self._add(name, type_.scalar, 1)
        elif not type_.bounds:
            for field, part in type_.parts:
                self._declare(f"{name}.{field}", part)
        elif len(type_.bounds) == 1 and (element := type_.parts[0][1].scalar):
            self._add(f"{name}[{type_.bounds[0][0]}:{type_.bounds[0][-1]}]", element, type_.size)
        else:
            for indices in product(*type_.bounds):
                self._declare(name + "".join(f"[{it}]" for it in indices), type_.parts[0][1])

    def _add(self, name: str, scalar: Scalar, width: int) -> None:
        numbers = tuple(self._cursor.number() for _ in range(width))
        if not 0 < min(numbers) <= max(numbers) <= self._count:
            raise Malformed
        self._scalar_types.update(dict.fromkeys(numbers, scalar))
        if scalar in (Scalar.BIT, Scalar.STD_LOGIC):
            self.scopes.declare(numbers, "wire", width, name)
