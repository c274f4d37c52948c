"""The bytes of a capture from a file, a pipe or gzip, which can be read any number of times."""

import os
import stat
import sys
import weakref
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bustrace.common.errors import BustraceError
from bustrace.readers.capture import Capture
from bustrace.readers.files.feed import Feed

# Blocks start small, so that a look at a file's beginning is quick. They stop growing while the
# arrays made from one still fit the processor's cache.
FIRST_BLOCK = 1 << 15
LARGEST_BLOCK = 1 << 19

_GZIP = b"\x1f\x8b"


def block_sizes(scale: float = 1) -> Iterator[int]:
    # Once glibc has freed an allocation this large, it keeps smaller ones for reuse, rather than
    # have the kernel map each block's arrays afresh. That saves nine page faults in ten.
    np.empty(16 << 20, np.uint8)
    size = FIRST_BLOCK
    while True:
        yield max(1, int(size * scale))
        size = min(2 * size, LARGEST_BLOCK)


class Source:
    #: So many lines came before the content, and are not kept.
    skipped_lines = 0

    def __init__(self, path: str | Path, name: str | None = None, feed: Feed | None = None) -> None:
        self.feed = feed = feed or Feed(str(path), name=name)
        self.name, self._path = feed.name, Path(path)
        #: The path is None for a pipe.
        self.path: Path | None = None
        self._gzipped = False
        if _is_trace_pipe(feed.path):
            raise self.error(
                "never ends, and reading it uses up its events; give --follow to i2c, decode or "
                "tui, or read the file named trace in the same folder"
            )
        if feed.is_pipe:
            self._path = self.spooled(feed.pieces())
        else:
            self._require_plain_file(self._path)
            self.path, self._path = self._path, self._path.absolute()
        self._gzipped = self.start(2) == _GZIP
        #: The magic is the first bytes, after any gzip is undone.
        self.magic = self.start(256)

    def _require_plain_file(self, path: Path) -> None:
        with self._reporting():
            mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise self.error("is a folder; name a capture file")
        if not stat.S_ISREG(mode):
            raise self.error("is a device; name a capture file, or pipe a serial port in with cat")

    def error(self, text: str) -> BustraceError:
        return BustraceError(f"{self.name}: {text}")

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        with self._reporting(), self._path.open("rb") as file:
            yield file

    def start(self, size: int) -> bytes:
        data = bytearray()
        for block in self.blocks():
            data += block
            if len(data) >= size:
                break
        return bytes(data[:size])

    def blocks(self, capture: Capture | None = None) -> Iterator[bytes]:
        """The whole content. `capture` is told of progress and damage."""
        with self.open() as file:
            length = max(1, os.fstat(file.fileno()).st_size)
            reads = (file.read(size) for size in block_sizes())
            for block in self._inflate(file, capture) if self._gzipped else takewhile(len, reads):
                self.feed.progress = min(1, file.tell() / length)
                if capture:
                    capture.progress = self.feed.progress
                yield block
        if capture and self.feed.is_pipe and self.feed.is_interrupted:
            capture.report_damage(
                f"the reading was stopped after {self.feed.received:,} bytes",
                "the results cover only those",
            )

    def make_seekable(self) -> None:
        """Undo any gzip for good, so that `open` gives the content."""
        if self._gzipped:
            self._path, self._gzipped = self.spooled(self.blocks()), False

    def part(self, start: int, end: int = sys.maxsize) -> Iterator[bytes]:
        """Some of the content, once it is seekable."""
        with self.open() as file:
            file.seek(start)
            while block := file.read(max(0, min(end - file.tell(), LARGEST_BLOCK))):
                yield block

    def spooled(self, blocks: Iterable[bytes | memoryview]) -> Path:
        """A scratch file that lasts as long as this source."""
        import tempfile

        try:
            descriptor, path = tempfile.mkstemp(prefix="bustrace-")
            weakref.finalize(self, _remove, path, os.getpid())
            with open(descriptor, "wb") as copy:
                copy.writelines(blocks)
        except OSError as error:
            raise self.error(
                f"cannot be copied to a scratch file ({error.strerror}); "
                "set TMPDIR to a folder with room"
            ) from None
        return Path(path)

    def _inflate(self, file: BinaryIO, capture: Capture | None) -> Iterator[bytes]:
        inflater = zlib.decompressobj(wbits=31)
        packed = b""
        for size in block_sizes():
            if inflater.eof:
                packed = inflater.unused_data + file.read(2)
                if not packed.startswith(_GZIP):
                    return
                inflater = zlib.decompressobj(wbits=31)
            packed = packed or file.read(1 << 16)
            try:
                block = inflater.decompress(packed, size)
            except zlib.error:
                raise self.error("its gzip data is corrupt; copy the file again") from None
            if block:
                yield block
            elif not packed and not inflater.eof:
                if capture:
                    capture.report_damage(f"the gzip data is cut off after {file.tell()} bytes")
                return
            packed = inflater.unconsumed_tail

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self.error(f"cannot be read ({error.strerror}); check the path") from None


def _is_trace_pipe(path: str) -> bool:
    """The kernel's file has no size, unlike a saved copy of it."""
    return Path(path).name == "trace_pipe" and os.path.exists(path) and not os.path.getsize(path)


def _remove(path: str, owner: int) -> None:
    # A forked worker inherits the finalizer, but the file is still its parent's.
    if os.getpid() == owner:
        with suppress(OSError):
            os.unlink(path)
