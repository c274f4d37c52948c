"""Notes on standard error, and the options that say how many of them to show."""

import sys
from collections.abc import Iterable, Mapping
from functools import partial

import click

from bustrace.bus import Note, NoteKind
from bustrace.cli.endings import say
from bustrace.cli.progress import clear_bar
from bustrace.writers.text.notes import note_lines
from bustrace.writers.text.style import Style
from bustrace.writers.text.verbosity import Verbosity

_MOST_NAMES = 2

#: The level is global, since Click's context does not reach the threads that show notes.
_verbosity = Verbosity.NORMAL


def verbosity() -> Verbosity:
    return _verbosity


def _set_verbosity(level: Verbosity) -> None:
    global _verbosity
    _verbosity = level


def _choose(level: Verbosity, context: click.Context, _: click.Parameter, is_given: bool) -> None:
    if is_given:
        _set_verbosity(level)
        context.call_on_close(partial(_set_verbosity, Verbosity.NORMAL))


def _option(level: Verbosity, short: str, text: str) -> click.Option:
    names, choose = [short, f"--{level.name.lower()}"], partial(_choose, level)
    return click.Option(names, is_flag=True, expose_value=False, callback=choose, help=text)


VERBOSITY_OPTIONS = (
    _option(Verbosity.VERBOSE, "-v", "Show every note, reason and repeat."),
    _option(Verbosity.QUIET, "-q", "Show no notes; of a check, only failures and verdicts."),
)


def show_notes(notes: Iterable[Note | str], file: str | None = None) -> None:
    """Plain text counts as a guess. `file` names the capture, where there are several."""
    for note in (Note(it) if isinstance(it, str) else it for it in notes):
        least = Verbosity.VERBOSE if note.kind is NoteKind.FACT else Verbosity.NORMAL
        if _verbosity >= least:
            say_note(note, file)


def show_notes_once(notes_by_file: Mapping[str, Iterable[Note]]) -> None:
    """A note names its files, unless it holds for all of them."""
    files_by_note: dict[Note, list[str]] = {}
    for file, notes in notes_by_file.items():
        for note in notes:
            files_by_note.setdefault(note, []).append(file)
    for note, files in files_by_note.items():
        names = ", ".join(files)
        if len(files) > _MOST_NAMES and _verbosity is not Verbosity.VERBOSE:
            names = f"{files[0]} and {len(files) - 1} more files"
        show_notes([note], None if len(files) == len(notes_by_file) else names)


def say_note(note: Note, file: str | None = None) -> None:
    """The note is shown even with -q."""
    clear_bar()
    say("\n".join(note_lines(note, file, Style.of(sys.stderr))))
