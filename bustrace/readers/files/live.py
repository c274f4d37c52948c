"""The source for --follow. Only one pass reads it all, and any other pass sees only the head."""

from collections.abc import Iterator
from pathlib import Path

from bustrace.common.text import wide_encoding
from bustrace.readers.capture import Capture
from bustrace.readers.files.feed import NEW_START, Feed
from bustrace.readers.files.source import LARGEST_BLOCK, Source

#: The head is all that has come so far, until that is more than this.
HEAD_BYTES = 2 << 20
#: A line that has no end is still being sent, until so many pauses have passed.
_AT_REST = 4


class LiveSource(Source):
    """Blocks hold whole lines, so that the head reads like a file. An empty block is a pause."""

    def __init__(self, feed: Feed) -> None:
        self.name, self.path, self.magic = feed.name, None, b""
        self.feed = feed
        if not feed.is_pipe:
            self._require_plain_file(Path(feed.path))
        #: While the head holds everything, the whole pass can begin again.
        self.is_all_kept = True
        #: A format with a header cannot go on after the file is truncated or replaced.
        self.may_start_again = True
        self._head = bytearray()
        self._coming = self._whole_lines()
        self._has_lost_its_file = False

    def wait_for_more(self, awaited: str) -> bool:
        """Let the head grow. Return False if the head is full, or if the input has ended."""
        self.feed.awaited = awaited
        if len(self._head) >= HEAD_BYTES:
            return False
        block = next(filter(None, self._coming), b"")
        self._head += block
        self.magic = bytes(self._head[:256])
        return bool(block)

    def skip_head(self) -> None:
        """Forget the lines so far, in which there is nothing to read."""
        self.skipped_lines += self._head.count(b"\n")
        self._head.clear()

    def skip_first_line(self) -> None:
        self.skipped_lines += 1
        del self._head[: self._head.find(b"\n") + 1]

    def blocks(self, capture: Capture | None = None) -> Iterator[bytes]:
        """Only the capture that follows this source gets more than the head."""
        follower = capture if capture and capture.live is self else None
        if capture and not follower:
            capture.is_head = True
        assert self.is_all_kept or not follower, "what came after the head is gone"
        head = bytes(self._head)
        for start in range(0, len(head), LARGEST_BLOCK):
            yield head[start : start + LARGEST_BLOCK]
        if follower:
            yield from self._after_head(follower)

    def _after_head(self, capture: Capture) -> Iterator[bytes]:
        for block in self._coming:
            if block and len(self._head) >= HEAD_BYTES:
                self.is_all_kept = False
            if self.is_all_kept:
                self._head += block
            yield block
        if self._has_lost_its_file:
            capture.report_damage("the file was truncated or replaced", "follow it again")
        elif self.feed.has_backlog:
            capture.report_damage(
                "it was stopped before all that had come was read", "the rest is not shown"
            )

    def _whole_lines(self) -> Iterator[bytes]:
        rest, has_line_feeds, pauses = b"", False, 0
        for piece in self.feed.pieces():
            pauses = 0 if piece else pauses + 1
            if piece is NEW_START:
                if not self.may_start_again or wide_encoding(self.magic):
                    self._has_lost_its_file, self.feed.is_open = True, False
                    return
                rest, piece = b"", piece + b"\n"
            rest += piece
            has_line_feeds = has_line_feeds or b"\n" in piece
            cut = self._end_of_lines(rest, has_line_feeds)
            if cut or not piece:
                yield rest[:cut]
                rest = rest[cut:]
        if rest.strip() and self.feed.is_interrupted and pauses < _AT_REST:
            self.feed.has_backlog = True
        if rest and not self.feed.has_backlog:
            yield rest

    def _end_of_lines(self, text: bytes, has_line_feeds: bool) -> int:
        if len(text) > LARGEST_BLOCK:
            return len(text)
        if not has_line_feeds:
            # One CR may be half of a CR LF. A second shows that lines end in CR alone.
            return text.rfind(b"\r") + 1 if self._head or text.count(b"\r") > 1 else 0
        cut = text.rfind(b"\n") + 1
        is_utf16 = cut > 1 and text[cut - 2 : cut + 1] == b"\0\n\0"
        return cut + 1 if is_utf16 else cut
