"""A VCD's declarations: checked and laid out one a line here, then read by vcdvcd."""

import re
import signal
import threading
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from bustrace.common.errors import BustraceError, quoted
from bustrace.common.text import decode
from bustrace.common.units import parse_time
from bustrace.readers.capture import Channel, NotThereYet
from bustrace.readers.files.text import TextFile
from bustrace.readers.signals.names import distinct
from bustrace.readers.signals.nets import (
    MAX_HEADER_BYTES,
    MAX_NAMES_SIZE,
    MAX_SCOPE_DEPTH,
    MAX_SIGNALS,
    Net,
    channels_of,
    too_large,
)

_END_OF_HEADER = re.compile(rb"\$enddefinitions\s+\$end", re.IGNORECASE)
_END = re.compile(r"\s\$(?:end|END)(?!\S)")
_KEYWORD = re.compile(r"(?<!\S)\$[a-zA-Z]+(?!\S)")
_SPACE = "\1"


class ValuePlace(NamedTuple):
    """Where a channel's values are found."""

    code: bytes
    #: Bits are counted from the right of the value.
    bit: int


class Header(NamedTuple):
    #: The header's length is in bytes, up to the first value.
    length: int
    tick: Fraction | None
    #: Analysers give their sample rate in the text of the comments.
    comments: str
    channels: list[Channel]
    lines: list[ValuePlace]
    codes: frozenset[bytes]


def read_header(file: TextFile) -> Header:
    text = _header_text(file)
    declarations = []
    comments = []
    tick = None
    path_lengths = [0]
    names_size = 0
    codes = set()
    for keyword, words in _sections(decode(text)):
        if keyword == "$timescale":
            tick = _timescale(file, "".join(words))
        elif keyword == "$comment":
            comments.append(" ".join(words))
        elif keyword == "$scope":
            path_lengths.append(path_lengths[-1] + sum(map(len, words[1:])) + 1)
            declarations.append(f"$scope module {_shielded(''.join(words[1:]) or '_')} $end")
        elif keyword == "$upscope" and len(path_lengths) > 1:
            path_lengths.pop()
            declarations.append("$upscope $end")
        elif keyword == "$var":
            if len(words) < 4 or not re.fullmatch(r"[0-9]{1,9}", words[1]):
                raise file.source.error(
                    f"{quoted(' '.join([keyword, *words]))} is no declaration; dump it again"
                )
            codes.add(words[2].encode())
            kind, width, code, *name = map(_shielded, words)
            spaced = _SPACE.join(name).replace(f"{_SPACE}[", "[")
            declarations.append(f"$var {kind.lower()} {width} {code} {spaced} $end")
            # Each scope makes one more alias, and each dot in a name too.
            names_size += (path_lengths[-1] + len(spaced)) * (len(path_lengths) + spaced.count("."))
        if (
            len(path_lengths) > MAX_SCOPE_DEPTH + 1
            or len(codes) > MAX_SIGNALS
            or len(declarations) > 3 * MAX_SIGNALS
            or names_size > MAX_NAMES_SIZE
        ):
            raise too_large(file.source)
    signals = _vcdvcd().VCDVCD(vcd_string="\n".join(declarations), only_sigs=True).data
    found = list(channels_of(_nets(signals)))
    if not found:
        raise file.source.error("declares no logic signals; dump SCL and SDA, as with $dumpvars")
    return Header(
        len(text),
        tick,
        " ".join(comments),
        distinct(channel for channel, _, _ in found),
        [ValuePlace(code, bit) for _, code, bit in found],
        frozenset(codes),
    )


def _header_text(file: TextFile) -> bytes:
    text = bytearray()
    for block in file.blocks():
        searched = max(0, len(text) - 256)
        text += block
        if end := _END_OF_HEADER.search(text, searched):
            return bytes(text[: end.end()])
        if len(text) > MAX_HEADER_BYTES:
            raise too_large(file.source)
    reason = "ends before $enddefinitions, so it holds no values; dump it again"
    raise NotThereYet(f"{file.name}: {reason}", "the end of the VCD's declarations")


def _sections(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each keyword, and the first words between it and its `$end`."""
    start = 0
    for end in _END.finditer(text):
        if keyword := _KEYWORD.search(text, start, end.start()):
            yield keyword[0].lower(), text[keyword.end() : end.start()].split(None, 200)[:200]
        start = end.end()


def _timescale(file: TextFile, text: str) -> Fraction:
    try:
        if text[-1:].isalpha() and (tick := parse_time(text.lower().replace("sec", "s"))) > 0:
            return tick
    except BustraceError:
        pass
    raise file.source.error(f"{quoted(text)} is no $timescale; write it like 1 ns")


# vcdvcd looks for keywords anywhere in a line, also inside names, so it never sees their `$`.
# vcdvcd would also drop the spaces in a name.
def _shielded(text: str) -> str:
    return text.replace("$", "\0")


def _unshielded(text: str) -> str:
    return text.replace("\0", "$").replace(_SPACE, " ")


def _vcdvcd() -> Any:
    """Importing vcdvcd makes a closed pipe kill the process; in other threads it cannot."""
    can_change = (
        hasattr(signal, "SIGPIPE") and threading.current_thread() is threading.main_thread()
    )
    handler = signal.getsignal(signal.SIGPIPE) if can_change else None
    import vcdvcd

    if handler is not None:
        signal.signal(signal.SIGPIPE, handler)
    return vcdvcd


def _nets(signals: dict[str, Any]) -> Iterator[Net[bytes]]:
    for code, declared in signals.items():
        paths = [_unshielded(path) for path in declared.references]
        yield Net(_unshielded(code).encode(), declared.var_type, int(declared.size), paths)
