"""The options that several commands share, made from the declarations of the settings."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import click

from bustrace.analysis.settings import (
    BOARD,
    CHECKS,
    DECLARATIONS,
    INPUT,
    VIRTUAL,
    WINDOW,
    option_name,
)
from bustrace.cli.notes import VERBOSITY_OPTIONS
from bustrace.common.errors import BustraceError
from bustrace.common.units import parse_time

F = TypeVar("F", bound=Callable[..., Any])
Options = dict[str, Any]

#: The help gives these as examples, since the part table takes too long to import.
PART_NAMES = "BUF12800, BUF20800, BUF12840, BUF08821 and BUF16821"


class _GroupedOption(click.Option):
    def __init__(self, group: str, names: str, **attributes: Any) -> None:
        super().__init__([names], **attributes)
        self.group = group


class _GroupingCommand(click.Command):
    """A command that takes -v and -q, and whose help lists the options in groups."""

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *VERBOSITY_OPTIONS]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "group", "Options"), []).append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _setting_options(groups: tuple[str, ...]) -> Iterator[click.Option]:
    for field, (group, _, value, text, default) in DECLARATIONS.items():
        if group in groups:
            name, repeats = option_name(field), default == ()
            if name == "part":
                text = f"{text} The parts include {PART_NAMES}."
            yield _GroupedOption(
                group,
                f"--{name}" if value else f"--{name}/--no-{name}",
                metavar=value or None,
                help=f"{text} Repeatable." if repeats else text,
                multiple=repeats,
                default=() if repeats else None,
            )
    text = "The settings file; else bustrace.toml beside or above the capture."
    yield _GroupedOption(INPUT, "--config", metavar="FILE", type=Path, help=text)
    yield _GroupedOption(INPUT, "--no-config", is_flag=True, help="Read no bustrace.toml.")


def capture_command(
    checks: bool = False, virtual: bool = False
) -> Callable[[Callable[..., Any]], click.Command]:
    """A command that opens a capture. With `checks`, the command also applies the rules."""

    def make(function: Callable[..., Any]) -> click.Command:
        command = click.command(cls=_GroupingCommand)(function)
        groups = (BOARD, INPUT, WINDOW, VIRTUAL) if virtual else (BOARD, INPUT, WINDOW)
        command.params += _setting_options((*groups, CHECKS) if checks else groups)
        return command

    return make


def format_option(*formats: str) -> Callable[[F], F]:
    choices = click.Choice(["text", *formats], case_sensitive=False)
    return click.option("--format", type=choices, help="The output format.")


def _duration(_: click.Context, parameter: click.Parameter, text: str | None) -> Fraction | None:
    try:
        seconds = None if text is None else parse_time(text)
    except BustraceError as error:
        raise click.BadParameter(f"{error}.") from None
    if seconds is not None and not 0 < seconds < 10**6:
        raise click.BadParameter("it must be above 0 and under a million seconds.")
    return seconds


def time_option(*names: str, text: str) -> Callable[[F], F]:
    return click.option(*names, metavar="TIME", callback=_duration, help=text)
