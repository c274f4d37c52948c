"""Value change dumps, from simulators and from analysers.

$var wire 1 ! SCL $end $enddefinitions $end #0 1! #1250 0!
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from bustrace.bus import Timebase
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.text import decode
from bustrace.edges import UNKNOWN, Chunk, Edges, Times, join
from bustrace.readers.capture import ReadOptions, Waveform
from bustrace.readers.files.digits import MAX_DIGITS, PADDING, Positions, whole_numbers
from bustrace.readers.files.text import MAX_LINE_BYTES, TextFile
from bustrace.readers.signals.nets import describe_dump
from bustrace.readers.signals.samples import gathered, joined
from bustrace.readers.vcd.header import read_header
from bustrace.readers.vcd.tokens import JUNK, KEYWORD, TIME, Tokens, code_keys

_DECLARATION = re.compile(
    r"^\s{0,80}\$(?:date|version|comment|timescale|scope|var)\s", re.IGNORECASE | re.MULTILINE
)
_COMMENT = re.compile(rb"\$comment\s.*?(\$end(?=\s)|\Z)", re.DOTALL)
_DUMP_LIMIT = b"$comment Dump file limit"
_WHOLE_TIME = re.compile(rb"#0*(\d{1,%d})(?:\.0*)?" % MAX_DIGITS)
_DUMP_AGAIN = "dump or export the capture again"
#: sigrok-cli prints lines like `A0: 2.0 V DC` into its VCD.
_ONLY_LOGIC = "if that is an analog channel, give sigrok-cli --channels with only the logic ones"


def is_dump(file: TextFile) -> bool:
    return bool(_DECLARATION.search(file.beginning[:4096]))


def read(file: TextFile, options: ReadOptions) -> Waveform | None:
    return Vcd(file, options) if is_dump(file) else None


class Vcd(Waveform):
    can_be_followed = True

    def __init__(self, file: TextFile, options: ReadOptions) -> None:
        super().__init__(file.name, "VCD", Timebase(None))
        self._file = file
        self._header = header = read_header(file)
        self.channels = header.channels
        self._code_keys = code_keys(header.codes)
        describe_dump(self, header.tick, header.comments, options)

    def chunks(self, channels: Sequence[int]) -> Iterator[Chunk]:
        """In a live source, a pause gives a chunk that brings nothing new."""
        return self._scan(channels) if self.live else gathered(self._scan(channels))

    def _scan(self, channels: Sequence[int]) -> Iterator[Chunk]:
        lines = [self._header.lines[index] for index in channels]
        now = 0
        opening: int | None = None
        early: list[Chunk] | None = []
        for tokens in self._blocks():
            is_time = tokens.kinds == TIME
            times = self._times(tokens, is_time.nonzero()[0], now)
            now = int(times[-1])
            if opening is None and (telling := tokens.kinds != KEYWORD).any():
                opening = int(times[int(is_time[telling.argmax()])])
            times_passed = is_time.cumsum(dtype=np.int32)
            edges = []
            for code, bit in lines:
                changes = tokens.changes(code)
                edges.append(
                    Edges(times.take(times_passed.take(changes)), tokens.levels(changes, bit))
                )
            chunk = Chunk(now, tuple(edges))
            if early is None:
                yield chunk
            elif opening is not None:
                early = [joined([*early, chunk])]
                if now > opening:
                    yield _opened(early[0], opening)
                    early = None
        if early and opening is not None:
            yield _opened(early[0], opening)

    def _times(self, tokens: Tokens, stamps: Positions, now: int) -> Times:
        """The time at the start of a block, then each of its time stamps."""
        numbers = whole_numbers(
            tokens.block, tokens.ends.take(stamps), tokens.lengths.take(stamps) - 1
        )
        if numbers is None:
            numbers = np.array([self._odd_time(tokens.text(index)) for index in stamps], np.int64)
        times = np.concatenate(([now], numbers))
        if (backwards := times[1:] < times[:-1]).any():
            before, after = times[backwards.argmax() :][:2]
            raise self._error(f"time runs backwards, from #{before} to #{after}")
        if (junk := tokens.kinds == JUNK).any():
            index = int(junk.argmax())
            word, time = quoted(decode(tokens.text(index))), times[np.searchsorted(stamps, index)]
            remedy = _ONLY_LOGIC if tokens.text(index).endswith(b":") else _DUMP_AGAIN
            raise self._error(f"at #{time}, {word} is no value change", remedy)
        if (stray := tokens.first_undeclared(self._code_keys)) is not None:
            word, time = quoted(decode(tokens.text(stray))), times[np.searchsorted(stamps, stray)]
            self.report_damage(f"at #{time}, {word} names no declared signal, so a change is lost")
        return times

    def _odd_time(self, token: bytes) -> int:
        if match := _WHOLE_TIME.fullmatch(token):
            return int(match[1])
        raise self._error(f"{quoted(decode(token))} is no whole time of up to {MAX_DIGITS} digits")

    def _error(self, text: str, remedy: str = _DUMP_AGAIN) -> BustraceError:
        return self._file.source.error(f"{text}; {remedy}")

    def _blocks(self) -> Iterator[Tokens]:
        """The value section without its comments, and without a last token that is cut short."""
        skip = self._header.length
        rest = last_stamp = tail = b""
        for block in self._file.blocks(self):
            block, skip = block[skip:], max(0, skip - len(block))
            if skip:
                continue
            if b"$" in (joint := tail + block) and _DUMP_LIMIT in joint:
                self.report_damage("$dumplimit stopped the dump", "raise it and simulate again")
            tail = joint[-2 * len(_DUMP_LIMIT) :]
            block, comment = _without_comments(b"".join((PADDING, rest, block)))
            tokens = Tokens(block)
            rest = block[tokens.rest :] + comment
            if len(rest) > MAX_LINE_BYTES:
                raise self._error(f"a value is over {MAX_LINE_BYTES >> 20} MB long")
            if (stamp := tokens.kinds.tobytes().rfind(TIME)) >= 0:
                last_stamp = tokens.text(stamp)
            yield tokens
        block, comment = _without_comments(PADDING + rest + b"\n")
        if comment or not self._is_whole(block.split(), last_stamp):
            place = decode(last_stamp) or "its declarations"
            self.report_damage(f"the file is cut off after {place}")
        elif not self.damage:
            yield Tokens(block)

    def _is_whole(self, words: list[bytes], last_stamp: bytes) -> bool:
        """Whether the words after a file's last white space are surely complete."""
        if not words or words == [b"$end"]:
            return True
        if words[0].startswith(b"#"):
            return words[0][1:].isdigit() and len(words[0]) >= len(last_stamp)
        if len(words) == 1 and words[0][:1] not in b"01xXzZhHlLuUwW-":
            return False
        code = words[1] if len(words) > 1 else words[0][1:]
        return [known for known in self._header.codes if known.startswith(code)] == [code]


def _without_comments(block: bytes) -> tuple[bytes, bytes]:
    """The block, and what stands for a comment that is still open at its end."""
    if b"$" not in block or b"$comment" not in block:
        return block, b""
    *_, last = chain([None], _COMMENT.finditer(block))
    still_open = b"$comment " + last[0][8:][-4:] if last and not last[1] else b""
    return _COMMENT.sub(b" ", block), still_open


def _opened(chunk: Chunk, opening: int) -> Chunk:
    """A signal that has no value when the dump begins is unknown until it gets one."""
    unknown = Edges(np.array([opening], np.int64), np.array([UNKNOWN], np.uint8))
    lines = (
        line.tidy() if len(line.times) and line.times[0] == opening else join(unknown, line)
        for line in chunk.lines
    )
    return Chunk(chunk.until, tuple(lines))
