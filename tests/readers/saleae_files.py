"""Writers of Saleae Logic 2's .sal and binary export, which share no code with the readers.

A line is its opening level and the sample numbers at which it flips.
"""

import io
import json
import struct
import zipfile
from itertools import pairwise

import numpy as np

STARTED = {"unixTimeMilliseconds": 1_700_000_000_000, "fractionalMilliseconds": 0.25}
META_VERSIONS = {1: 16, 2: 20, 3: 22}


def coded(lengths):
    """The bytes of some runs, and the offset of each in them."""
    values = np.asarray(lengths, np.int64) - 1
    sizes = 1 + np.searchsorted([1 << bits for bits in range(6, 62, 7)], values, side="right")
    offsets = sizes.cumsum() - sizes
    code = np.empty(sizes.sum(), np.uint8)
    for place in range(sizes.max()):
        has = sizes > place
        later = sizes[has] - 1 - place
        more = (later > 0) * (0x80 if place else 0x40)
        code[offsets[has] + place] = values[has] >> 7 * later & 0x7F | more
    return code.tobytes(), offsets


def chunks_of(line, first, end, rate, version, chunk_samples):
    """Version 1 cuts a line at fixed samples, and later versions at the next edge after them."""
    level, flips = line[0], np.asarray(line[1], np.int64)
    cuts = np.arange(first + chunk_samples, end, chunk_samples)
    if version > 1:
        cuts = np.append(flips, end)[np.searchsorted(flips, cuts)]
    cuts = np.unique([first, *cuts.tolist(), end]).tolist()
    for start, stop in pairwise(cuts):
        before, after = np.searchsorted(flips, [start + 1, stop])
        opening = (level + int(before)) % 2
        begins = np.append(start, flips[before:after])
        code, offsets = coded(np.diff(begins, append=stop))
        if version > 1:
            yield struct.pack("<QQHQ", start, stop, opening, len(code)) + code
            continue
        index = [
            struct.pack("<QQI", begins[run] - start, offsets[run], (opening + run) % 2)
            for run in range(0, len(begins), 63)
        ]
        head = struct.pack("<6Q", start, stop, stop - start, rate, 1, len(code))
        yield head + code + struct.pack("<Q", len(index)) + b"".join(index)


def member(chunks, rate, version, trim=(None, None)):
    head = b"<SALEAE>" + struct.pack("<IIBdQd", version, 100, 1, rate, *STARTED.values())
    for sample in trim:
        head += b"\0" if sample is None else struct.pack("<BQ", 1, sample)
    return head + struct.pack("<Q", len(chunks)) + b"".join(chunks)


def meta(names, version=22, analyzers=(), **data):
    """`analyzers` holds the channel numbers of SCL and SDA for each."""
    channels = [{"type": "Digital", "deviceChannel": number} for number in range(len(names))]
    rows = [{"name": name, "channel": it} for name, it in zip(names, channels, strict=True)]
    i2c = [
        {"type": "I2C", "settings": [{"title": "SDA", "setting": {"value": sda}},
                                     {"title": "SCL", "setting": {"value": scl}}]}
        for scl, sda in analyzers
    ]  # fmt: skip
    usual = {"captureStartTime": STARTED, "digitalTriggerTime": -1}
    document = {
        "version": version,
        "data": usual | {"rowsSettings": rows, "analyzers": i2c} | data,
        "binData": [it | {"file": f"./digital-{it['deviceChannel']}.bin"} for it in channels],
    }
    return json.dumps(document).encode()


def sal(lines, end, rate, version=3, chunk_samples=1 << 19, first=0, trim=(None, None), **data):
    """`lines` maps each channel's name to its line. `data` goes into meta.json."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, line in enumerate(lines.values()):
            chunks = list(chunks_of(line, first, end, rate, version, chunk_samples))
            archive.writestr(f"digital-{number}.bin", member(chunks, rate, version, trim))
        archive.writestr("meta.json", meta(list(lines), META_VERSIONS[version], **data))
    return file.getvalue()


def exported(line, end, rate, first=0):
    """A `digital_N.bin` of version 0."""
    level, flips = line
    head = struct.pack("<IIIddQ", 0, 0, level, first / rate, end / rate, len(flips))
    return b"<SALEAE>" + head + (np.asarray(flips) / rate).astype("<f8").tobytes()


def exported_stretches(stretches, rate):
    """A `digital_N.bin` of version 1, from the (line, first, end) of each recorded stretch."""
    data = b"<SALEAE>" + struct.pack("<IIQ", 1, 0, len(stretches))
    for (level, flips), first, end in stretches:
        data += struct.pack("<IdddQ", level, rate, first / rate, end / rate, len(flips))
        data += (np.asarray(flips) / rate).astype("<f8").tobytes()
    return data
