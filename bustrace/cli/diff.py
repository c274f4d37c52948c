import sys
from pathlib import Path
from typing import Any

import click

from bustrace.cli.endings import DONE, FOUND, UNUSABLE, complain, emit
from bustrace.cli.notes import show_notes_once
from bustrace.cli.opening import new_session, progress_bar, settings_for
from bustrace.cli.options import capture_command, format_option


@capture_command(checks=True)
@click.argument("a")
@click.argument("b")
@click.option("-o", "--output", type=Path, metavar="OUT.html", help="Also write a page to share.")
@format_option("json")
def diff(a: str, b: str, output: Path | None, **options: Any) -> int:
    """What capture B does differently from capture A, timing aside."""
    from bustrace.analysis.diff import compare
    from bustrace.writers import json
    from bustrace.writers.text.diff import diff_lines
    from bustrace.writers.text.style import Style

    first, second = (new_session(file, settings_for(file, options)) for file in (a, b))
    with progress_bar(first, second):
        if output is None:
            result = compare(first, second)
        else:
            from bustrace.writers.export import export_diff

            result = export_diff(first, second, output)
    show_notes_once(
        {
            session.name: [it for it in session.typed_notes() if it.text != session.damage]
            for session in (first, second)
        }
    )
    if first.settings.format == "json":
        emit(json.document_lines({"same": result.same, **vars(result)}))
    else:
        timed = first.timebase.tick is not None, second.timebase.tick is not None
        emit(diff_lines(result, timed, Style.of(sys.stdout)))
    if result.error:
        complain(result.error)
        return UNUSABLE
    return DONE if result.same else FOUND
