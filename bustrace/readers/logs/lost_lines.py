"""The notices with which known loggers say that they have left lines out.

Any other text is not about the log, however it sounds: a video chip can say "skipped 2 lines".
"""

from bustrace.readers.logs.shapes import cached_search

_COUNT = r"[0-9][0-9,.' ]{0,20}"
#: After one of these, any line may be missing, also one of the kernel's.
_ABOUT_ANY_LINE = (
    rf"--- {_COUNT} messages? dropped ---",  # Zephyr
    rf"Logs dropped \({_COUNT}\)",  # Nordic's nRF5 SDK
    rf"Dropped {_COUNT} logs?\b",  # Pigweed
    rf"\*\* {_COUNT} printk messages dropped \*\*",
    rf"printk: {_COUNT} messages suppressed",
    rf"Missed {_COUNT} kernel messages",  # journald
    r"/dev/kmsg buffer overrun",  # journald
    rf"imuxsock lost {_COUNT} messages|messages lost due to rate-limiting",  # rsyslog
    r"Job's log exceeded limit",  # GitLab
)
#: These notices are about the output of a program, a driver or a serial port.
_ABOUT_PROGRAMS = (
    # Nearly every boot of Linux has this notice for systemd, which logs no I2C messages.
    rf"printk: (?!systemd).{{1,40}}: {_COUNT} output lines suppressed",
    # The kernel names the function whose lines it has limited.
    rf"i[0-9]c\w{{0,60}}: {_COUNT} callbacks suppressed",
    rf"Suppressed {_COUNT} messages from",  # journald
    r"begins? to drop messages",  # rsyslog
    rf"chatty\b.{{1,200}} expire {_COUNT} lines?",  # Android
    rf"tty\w{{1,20}}: {_COUNT} input overrun",
)

find_loss_of_events = cached_search("|".join(_ABOUT_ANY_LINE))
find_loss_of_lines = cached_search("|".join(_ABOUT_ANY_LINE + _ABOUT_PROGRAMS))
