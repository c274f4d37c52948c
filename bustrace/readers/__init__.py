"""Capture files to edges or messages: one module per format, chosen by content."""

from bustrace.readers.capture import (
    CUT_SHORT_MARK,
    Capture,
    Channel,
    ReadOptions,
    Sampling,
    Transcript,
    Waveform,
)
from bustrace.readers.files.feed import Feed
from bustrace.readers.formats import UnknownFormat, open_capture

__all__ = [
    "CUT_SHORT_MARK",
    "Capture",
    "Channel",
    "Feed",
    "ReadOptions",
    "Sampling",
    "Transcript",
    "UnknownFormat",
    "Waveform",
    "open_capture",
]
