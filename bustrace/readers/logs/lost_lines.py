"""The notices with which loggers say that they have left lines out.

--- 12 messages dropped ---
** 12 printk messages dropped **
systemd-journald[210]: Suppressed 12 messages from gamma.service
"""

import re

from bustrace.readers.logs.shapes import cached_search

#: These come from a logger or a serial driver, whatever else their line names.
_KNOWN = (
    # Nearly every boot of Linux has this notice for systemd, which logs no messages of ours.
    r"printk: (?!systemd).{1,40}: [0-9]+ output lines suppressed",
    r"chatty\b.{1,200} expire [0-9]+ lines?",
    r"begins? to drop messages",
    r"tty\w{1,20}: [0-9]+ input overrun",
)
_COUNT = r"[0-9]{1,12}(?:[,.'][0-9]{3}|\s000){0,4}"
_LINES = r"(?:messages?|msgs?|lines?|logs?|log (?:records?|entries)|callbacks|bytes|char\w{0,8})"
_LOST = r"(?:dropped|lost|suppressed|missed|skipped|truncated|omitted|discarded)"
_find_notice = cached_search(
    rf"\b(?:(?P<known>{'|'.join(_KNOWN)})"
    rf"|(?:{_COUNT}|some) (?:[a-z]{{1,12}} )?{_LINES} (?:were |was |have been )?{_LOST}\b"
    rf"|{_LOST}:? {_COUNT} (?:[a-z]{{1,12}} )?{_LINES}\b"
    rf"|(?:{_LINES} {_LOST}|{_LOST} {_LINES})[ :=(]{{1,3}}{_COUNT}"
    r"|(?:log|output)(?: buffer)? (?:overflow|overrun|truncated|exceeded limit))"
)
_NONE = re.compile(r"[^0-9]*+0++[^0-9]*+")
#: A notice that counts these is too likely to be about something else, unless a logger gives it.
_NOT_LINES = re.compile(r"callbacks|bytes|char", re.IGNORECASE)
_SPEAKER = re.compile(r"(?<![\w.-])([a-z][\w.-]{0,60})(?:\[[0-9]{1,9}\])? {0,20}: ", re.IGNORECASE)
_LEVEL = re.compile(r"[ewid]|err(?:or)?|warn(?:ing)?|wrn|info?|notice|debug|dbg", re.IGNORECASE)
_LOGGER = re.compile(
    r"(?<![a-z])(?:log(?:s|d|ger|ging)?|rtt|uart|kernel)(?![a-z])|\bprintk\b"
    r"|syslog|journal|imuxsock|kmsg|console|i2c",
    re.IGNORECASE,
)
#: It finds a word that may name another program, as no level and no word of a notice does.
_NAME = re.compile(
    rf"\b(?!(?:{_LEVEL.pattern}|{_LINES}|{_LOST}|some|more|older|earlier|were|was|have|been"
    r"|output|serial|trace|buffer|queue|full|overflow|overrun|exceeded|limit|[mu]s)\b)[a-z]\w+",
    re.IGNORECASE,
)


def notice_of_loss(text: str, ours: str = "", has_tag: bool = False) -> str | None:
    """The notice in a line, unless it comes from a program that counts its own traffic.

    `ours` is what stands before a message, which may name the program that prints them. Without
    a tag, only a name before a colon counts as another program's.
    """
    if not (notice := _find_notice(text)) or _NONE.fullmatch(notice[0]):
        return None
    before = text[: notice.start()]
    if notice["known"] or before.rstrip().endswith(("--", "**")):
        return notice[0]
    if speakers := [name for name in _SPEAKER.findall(before) if not _LEVEL.fullmatch(name)]:
        return notice[0] if _LOGGER.search(speakers[-1]) or speakers[-1] in ours else None
    start = text[: notice.end()]
    if has_tag and not _LOGGER.search(start) and any(it not in ours for it in _NAME.findall(start)):
        return None
    return None if _NOT_LINES.search(notice[0]) else notice[0]


def says_events_are_lost(text: str) -> bool:
    """The known notices are about programs and serial ports, not about the kernel's events."""
    notice = _find_notice(text)
    return bool(notice and not notice["known"] and notice_of_loss(text))
