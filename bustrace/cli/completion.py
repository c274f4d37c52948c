"""Shell completion. Click does most of it, and this module is loaded only when a shell asks."""

import re
from collections.abc import Callable, Iterable

import click
from click.shell_completion import CompletionItem, ShellComplete, get_completion_class

from bustrace.bus import Pin, Severity
from bustrace.cli.endings import DONE, UNUSABLE, complain
from bustrace.common.errors import quoted

_SEVERITIES = [it.label for it in reversed(Severity)]
#: Bash makes a word of its own of each of these characters.
_BASH_BREAKS = ("=", "@", ":")


def _parts() -> Iterable[str]:
    from bustrace.buf.catalogue import PARTS

    return PARTS


def _rules() -> Iterable[str]:
    from bustrace.buf.rules import RULES

    return RULES


def _starting(typed: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if name.lower().startswith(typed.lower())]


def _pairs(typed: str, names: Iterable[str], values: Iterable[str]) -> list[str]:
    """For NAME=VALUE. The values are offered once only one name is left."""
    keys = _starting("".join(typed.partition("=")[:2]), (f"{name}=" for name in names))
    return [keys[0] + value for value in values] if len(keys) == 1 else keys


#: Each parameter's function gives the words that could complete what is typed.
_WORDS: dict[str, Callable[[str], Iterable[str]]] = {
    "part": lambda _: _parts(),
    "rule_id": lambda _: _rules(),
    "ignore": lambda _: _rules(),
    "require": lambda _: _rules(),
    "severity": lambda typed: _pairs(typed, _rules(), _SEVERITIES),
    "fail_on": lambda _: _SEVERITIES,
    "pin": lambda typed: _pairs(typed, (it for it in Pin if it != Pin.BLANKING), ("low", "high")),
}


class _Completing(click.types.StringParamType):
    """A value that is not one of a list of words may be a file."""

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        if words := _WORDS.get(param.name or ""):
            return [CompletionItem(it) for it in _starting(incomplete, words(incomplete))]
        return [CompletionItem(incomplete, type="file")]


def complete(group: click.Group, variable: str, instruction: str) -> int:
    """`instruction` is the value of the environment's `variable`, such as `bash_source`."""
    name, _, action = instruction.partition("_")
    shell_class = get_completion_class(name)
    if shell_class is None or action not in ("source", "complete"):
        complain(f"{variable} is {quoted(instruction)}; use bash_source, zsh_source or fish_source")
        return UNUSABLE
    for command in group.commands.values():
        for parameter in command.params:
            is_flag = isinstance(parameter, click.Option) and parameter.is_flag
            if not (is_flag or isinstance(parameter.type, click.Choice)):
                parameter.type = _Completing()
    shell = shell_class(group, {}, "bustrace", variable)
    text = shell.source() if action == "source" else "\n".join(_answers(shell))
    # As bytes, the lines keep their plain ends on Windows.
    click.echo(text.encode(errors="surrogateescape"))
    return DONE


def _answers(shell: ShellComplete) -> Iterable[str]:
    before, typed = shell.get_completion_args()
    kept = ""
    if shell.name == "bash":
        *before, typed = _rejoined([*before, typed])
        # Bash replaces only what follows the last equals sign.
        kept = "".join(typed.rpartition("=")[:2])
    # Click takes the option off a word like `--part=BUF`, but the shell does not.
    option = match[0] if (match := re.match(r"--[\w-]+=", typed)) else ""
    for item in shell.get_completions(before, typed):
        if item.type == "plain":
            item.value = (option + item.value)[len(kept) :]
        yield shell.format_completion(item)


def _rejoined(pieces: list[str]) -> list[str]:
    words: list[str] = []
    for piece in pieces:
        if words and (piece in _BASH_BREAKS or words[-1].endswith(_BASH_BREAKS)):
            words[-1] += piece
        else:
            words.append(piece)
    return words
