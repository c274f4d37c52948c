"""The notices with which loggers say that they have left lines out.

--- 12 messages dropped ---
** 12 printk messages dropped **
systemd-journald[210]: Suppressed 12 messages from gamma.service
"""

import re

from bustrace.readers.logs.shapes import cached_search

_LINES = r"(?:messages?|msgs?|lines?|logs?|log (?:records?|entries)|callbacks|bytes|char\w{0,8})"
_LOST = r"(?:dropped|lost|suppressed|missed|skipped|truncated|omitted|discarded)"
_find_notice = cached_search(
    rf"\b(?:(?:[0-9]{{1,12}}|some) (?:[a-z]{{1,12}} )?{_LINES} (?:were |was |have been )?{_LOST}\b"
    rf"|{_LOST}:? [0-9]{{1,12}} (?:[a-z]{{1,12}} )?{_LINES}\b"
    rf"|(?:{_LINES} {_LOST}|{_LOST} {_LINES})[ :=(]{{1,3}}[0-9]{{1,12}}"
    r"|(?:log|output)(?: buffer)? (?:overflow|overrun|truncated|exceeded limit))"
)
_NONE = re.compile(r"(?<![0-9])0+(?![0-9])")
#: A notice that counts these is too likely to be about something else, unless a logger gives it.
_NOT_LINES = re.compile(r"callbacks|bytes|char", re.IGNORECASE)
_SPEAKER = re.compile(r"(?<![\w.-])([a-z][\w.-]{0,60})(?:\[[0-9]{1,9}\])? {0,20}: ", re.IGNORECASE)
_LEVEL = re.compile(r"[ewid]|err(?:or)?|warn(?:ing)?|wrn|info?|notice|debug|dbg", re.IGNORECASE)
_LOGGER = re.compile(
    r"(?<![a-z])(?:log(?:s|d|ger|ging)?|rtt|uart|kernel)(?![a-z])|\bprintk\b"
    r"|syslog|journal|imuxsock|kmsg|console|i2c",
    re.IGNORECASE,
)


def notice_of_loss(text: str, ours: str = "") -> str | None:
    """The notice in a line, unless it comes from a program that counts its own traffic.

    `ours` is what stands before a message, which may name the program that prints them.
    """
    if not (notice := _find_notice(text)) or _NONE.search(notice[0]):
        return None
    before = text[: notice.start()]
    if before.rstrip().endswith(("--", "**")):
        return notice[0]
    speakers = [name for name in _SPEAKER.findall(before) if not _LEVEL.fullmatch(name)]
    if not speakers:
        return None if _NOT_LINES.search(notice[0]) else notice[0]
    return notice[0] if _LOGGER.search(speakers[-1]) or speakers[-1] in ours else None
