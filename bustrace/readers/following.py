"""Opening an input that is followed: its head is read like a file, as soon as it shows a format."""

import re
from collections.abc import Callable
from copy import copy, deepcopy

from bustrace.common.errors import BustraceError, quoted
from bustrace.common.units import counted
from bustrace.readers.capture import NotThereYet, ReadOptions, Transcript, Waveform
from bustrace.readers.files.feed import Feed
from bustrace.readers.files.live import LiveSource
from bustrace.readers.files.source import FIRST_BLOCK, Source
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs import formats, tagged
from bustrace.readers.logs.lines import BadFirstLine
from bustrace.readers.vcd import dump

_WHAT_IS_FOLLOWED = "--follow reads a VCD, or a log with a line for each message"
_PACKED = re.compile(rb"PK\x03\x04|\x1f\x8b|<SALEAE>|GHDLwave|\0{7}\x01\x49")

Opener = Callable[[Source, ReadOptions], Waveform | Transcript]


def open_followed(feed: Feed, options: ReadOptions, open_any: Opener) -> Waveform | Transcript:
    """`open_any` reads every text format, and so can tell what else the input is."""
    source = LiveSource(feed)
    awaited = f"a line with {quoted(options.log_tag)}" if options.log_tag else "a first message"
    lack = source.error(f"ended before {awaited} came; {_WHAT_IS_FOLLOWED}")
    while source.wait_for_more(awaited):
        if _PACKED.match(source.magic):
            raise source.error(f"is packed or binary, and {_WHAT_IS_FOLLOWED}; leave that out")
        text = TextFile(source)
        try:
            head = _read_whole_lines(source, text, options)
            if head and head.can_be_followed:
                return _follower_of(head, source)
            if not (options.log_tag or source.skipped_lines):
                _refuse_other_format(source, options, open_any)
        except NotThereYet as missing:
            lack, awaited = missing, missing.awaited
        if len(text.beginning) > FIRST_BLOCK and not dump.is_dump(text):
            source.skip_head()
    raise lack


def _read_whole_lines(
    source: LiveSource, text: TextFile, options: ReadOptions
) -> Waveform | Transcript | None:
    """A serial port that is opened while the board prints gives only the end of a first line."""
    try:
        return _read_head(text, options)
    except BadFirstLine:
        source.skip_first_line()
    return _read_head(TextFile(source), options)


def _read_head(text: TextFile, options: ReadOptions) -> Waveform | Transcript | None:
    return tagged.read(text, options) or dump.read(text, options) or formats.read(text, options)


def _refuse_other_format(source: LiveSource, options: ReadOptions, open_any: Opener) -> None:
    try:
        other = open_any(source, options)
    except BustraceError:
        # A console can print anything before its first message.
        return
    raise source.error(
        f"is a {other.format_name}, and {_WHAT_IS_FOLLOWED}; leave that out, or give --log-tag "
        "if it is a console"
    )


def _follower_of(head: Waveform | Transcript, source: LiveSource) -> Waveform | Transcript:
    """A copy of the head that makes the one whole pass, and has notes of its own."""
    twin = copy(head)
    twin.live, twin.head, twin.is_head, twin.notes = source, head, False, deepcopy(head.notes)
    if isinstance(twin, Waveform):
        source.may_start_again = False
        twin.notes.add_fact(
            "the input is followed, so its lines and its clock are judged by its first edges, and "
            "a pause in it is taken as an idle bus"
        )
        return twin
    twin.damage = None
    twin.notes.add_fact(
        "the log is followed, so its kind of times, its address width and its bus are taken from "
        "its first messages, and each message is judged by what has come until then"
    )
    if source.skipped_lines:
        skipped = counted(source.skipped_lines, "line")
        twin.notes.add_fact(f"left out: {skipped} before the first whole message")
    return twin
