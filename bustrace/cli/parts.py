import sys

import click

from bustrace.cli.endings import emit
from bustrace.cli.options import format_option


@click.command()
@click.argument("part", required=False, metavar="[NAME]")
@format_option("json")
def parts(part: str | None, format: str | None) -> None:
    """The parts, with their channels, pointers and pins."""
    import json

    from bustrace.analysis.settings.values import parse_parts
    from bustrace.buf.catalogue import PARTS
    from bustrace.writers.text.parts import part_details, part_list, part_record
    from bustrace.writers.text.style import Style

    chosen = [it.part for it in parse_parts(part)] if part else list(PARTS.values())
    if format == "json":
        emit([json.dumps(list(map(part_record, chosen)), indent=2)])
    elif part:
        emit(part_details(chosen[0], Style.of(sys.stdout)))
    else:
        emit(part_list(chosen, Style.of(sys.stdout)))
