import sys

import click

from bustrace.cli.endings import emit
from bustrace.cli.options import format_option
from bustrace.common.errors import choose


@click.command()
@click.argument("rule_id", required=False, metavar="[ID]")
@format_option("json", "markdown")
def rules(rule_id: str | None, format: str | None) -> None:
    """What a rule means, its datasheet section and the usual fix."""
    import json

    from bustrace.buf.rules import RULES
    from bustrace.writers.text.rules import rule_details, rule_list, rule_page
    from bustrace.writers.text.style import Style

    chosen = [choose(rule_id, RULES, "rule")] if rule_id else list(RULES.values())
    if format == "json":
        keys = ("id", "when", "consequence", "fix", "source", "parts")
        rows = [
            {k: getattr(it, k) for k in keys} | {"severity": it.severity.label} for it in chosen
        ]
        emit([json.dumps(rows, indent=2)])
    elif format == "markdown":
        emit(rule_page(chosen))
    elif rule_id:
        emit(rule_details(chosen[0], Style.of(sys.stdout)))
    else:
        emit(rule_list(chosen, Style.of(sys.stdout)))
