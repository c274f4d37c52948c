import sys
from typing import Any

import click

from bustrace.cli.endings import emit
from bustrace.cli.opening import open_session
from bustrace.cli.options import capture_command, format_option


@capture_command()
@click.argument("file")
@format_option("json")
def info(file: str, **options: Any) -> None:
    """Channels, time base, bus speed, addresses, and which parts fit."""
    from bustrace.analysis.opened_capture.info import gather_info
    from bustrace.writers import json
    from bustrace.writers.text.info import info_lines
    from bustrace.writers.text.style import Style

    with open_session(file, options) as opened:
        found = gather_info(opened.session)
    if opened.session.settings.format == "json":
        emit([json.document(found)])
    else:
        emit(info_lines(found, Style.of(sys.stdout)))
