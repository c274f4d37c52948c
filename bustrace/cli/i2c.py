import sys
from typing import Any

import click

from bustrace.cli.endings import emit
from bustrace.cli.opening import open_session
from bustrace.cli.options import capture_command, format_option
from bustrace.cli.waiting import follow_option


@capture_command()
@click.argument("file")
@format_option("jsonl")
@follow_option
def i2c(file: str, follow: bool, **options: Any) -> None:
    """Every I2C message, to any address.

    After a byte, + is ACK, - is NACK and ? is unknown. P is STOP.
    Every command can read this output again, in either format.
    """
    from bustrace.readers import Feed
    from bustrace.writers import json
    from bustrace.writers.listing import listing, one_for_each_start
    from bustrace.writers.text.messages import message_lines
    from bustrace.writers.text.style import Style

    with open_session(file, options, streams=True, feed=Feed(file, follow)) as opened:
        session = opened.session
        messages = opened.with_notes(listing(session))
        if session.settings.format == "jsonl":
            # A live output must not wait for the next message, so a gap gets its own line.
            emit(map(json.line, map(vars, messages) if follow else one_for_each_start(messages)))
        else:
            emit(message_lines(messages, session.timebase.tick is not None, Style.of(sys.stdout)))
