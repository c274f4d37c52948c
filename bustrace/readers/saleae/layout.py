"""The headers in Logic 2's binary files.

Saleae documents the export. It does not support the .sal and may change it, so what is written
here about that comes from real files, and anything else is refused.
"""

from typing import Any

import numpy as np
from construct import (
    Const,
    Float64l,
    If,
    Int8ul,
    Int16ul,
    Int32ul,
    Int64ul,
    OneOf,
    StopIf,
    Struct,
    this,
)

EXPORT_ADVICE = "export it from Logic 2 with File > Export Raw Data, as CSV or binary"

#: The `kind` of a file's identity has one of these values.
EXPORTED_DIGITAL, EXPORTED_ANALOG, SAVED_DIGITAL = 0, 1, 100

MAGIC = b"<SALEAE>"
IDENTITY = Struct(Const(MAGIC), "version" / Int32ul, "kind" / Int32ul)

_FLAG = OneOf(Int8ul, (0, 1))
_OPTIONAL_SAMPLE = Struct("is_set" / _FLAG, "sample" / If(this.is_set, Int64ul))

#: This header comes after the identity in a .sal's `digital-N.bin`.
SAVED_HEADER = Struct(
    "has_data" / _FLAG,
    StopIf(this.has_data == 0),
    "rate" / Float64l,
    "unix_milliseconds" / Int64ul,
    "millisecond_fraction" / Float64l,
    "first_kept" / _OPTIONAL_SAMPLE,
    "last_kept" / _OPTIONAL_SAMPLE,
    "chunks" / Int64ul,
)

#: This header comes before a chunk's runs, which cover the samples in range(first, end).
INDEXED_CHUNK = Struct(
    "first" / Int64ul,
    "end" / Int64ul,
    "samples" / Int64ul,
    "rate" / Int64ul,
    "one" / Int64ul,
    "size" / Int64ul,
)
PLAIN_CHUNK = Struct("first" / Int64ul, "end" / Int64ul, "level" / Int16ul, "size" / Int64ul)
CHUNK_BY_VERSION = {1: INDEXED_CHUNK, 2: PLAIN_CHUNK, 3: PLAIN_CHUNK}

#: After an indexed chunk's runs come a 64-bit count and these: where in the chunk some runs begin.
INDEX_ENTRY = Struct("sample" / Int64ul, "offset" / Int64ul, "level" / Int32ul)

#: This header comes before an export's edge times, in seconds. Version 1 can have several.
STRETCH_BY_VERSION = {
    0: Struct("level" / Int32ul, "begin" / Float64l, "end" / Float64l, "edges" / Int64ul),
    1: Struct(
        "level" / Int32ul,
        "rate" / Float64l,
        "begin" / Float64l,
        "end" / Float64l,
        "edges" / Int64ul,
    ),
}


def as_dtype(header: Struct) -> np.dtype[Any]:
    """A header of whole numbers, for NumPy to read thousands at once. Signed, to compute with."""
    return np.dtype([(field.name, f"<i{field.sizeof()}") for field in header.subcons])
