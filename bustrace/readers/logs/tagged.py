"""A console that is known by --log-tag, however late its first message comes."""

from copy import copy
from itertools import islice

from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs import json_log, simple_log
from bustrace.readers.logs.console import find_message, without_noise
from bustrace.readers.logs.lines import file_lines

#: A file is no console if this many lines have the tag, and none of them a message.
_MOST_TRIES = 1000


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if not (tag := options.log_tag):
        return None
    console = copy(file)
    console.drop_stray_nuls()
    tagged = (text for text in map(without_noise, file_lines(console, None)) if tag in text)
    for text in islice(tagged, _MOST_TRIES):
        if message := find_message(text):
            transcript = json_log.transcript if message["json"] else simple_log.transcript
            return transcript(console, options)
    return None
