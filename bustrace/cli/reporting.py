"""How `check` and `run` give their verdicts: on standard output, and in files."""

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

import click

from bustrace.cli.endings import PipeClosed, complain, emit
from bustrace.cli.notes import show_notes_once, verbosity
from bustrace.cli.options import F, format_option
from bustrace.common.errors import BustraceError
from bustrace.writers.text.style import Style

if TYPE_CHECKING:
    from bustrace.analysis.check.report import Report

_FORMATS_BY_SUFFIX = {".json": "json", ".xml": "junit"}


def report_options(function: F) -> F:
    to_files: Callable[[F], F] = click.option(
        "--report",
        "report_files",
        multiple=True,
        type=Path,
        metavar="OUT.json|.xml",
        help="Also write the report to a file, as JSON or JUnit. Repeatable.",
    )
    return format_option(*_FORMATS_BY_SUFFIX.values())(to_files(function))


class _OnlyTrying(Exception):
    pass


def require_writable(path: Path, inputs: Iterable[Path]) -> None:
    """Refuses a bad output file before the work, which would be lost."""
    from bustrace.common.output import atomic_path

    with suppress(_OnlyTrying), atomic_path(path, inputs):
        raise _OnlyTrying


class Reporter:
    """Text is printed as each report is added. JSON and JUnit are written by `finish`."""

    def __init__(self, printed: str | None, files: Sequence[Path], inputs: Sequence[Path]) -> None:
        """`printed` is the format of standard output. No file may replace one of `inputs`."""
        self._printed = printed if printed in _FORMATS_BY_SUFFIX.values() else "text"
        self._files = {path: _format_of(path) for path in files}
        for path in files:
            require_writable(path, inputs)
        self._folder = None
        if "json" in (self._printed, *self._files.values()):
            from tempfile import TemporaryDirectory

            self._folder = TemporaryDirectory(prefix="bustrace-")
        self.reports: list[Report] = []
        self._print_error: Exception | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._folder:
            self._folder.cleanup()

    @property
    def prints_text(self) -> bool:
        return self._printed == "text"

    def findings_file(self, number: int) -> Path | None:
        """Only JSON lists every finding. They wait in a file, as there can be millions."""
        return Path(self._folder.name, str(number)) if self._folder else None

    def add(self, report: "Report", is_one_of_many: bool = False) -> None:
        """The notes of several reports wait for `finish`, which shows each note once."""
        from bustrace.writers.text.verdict import report_lines

        if not is_one_of_many:
            _show_notes([report])
        if report.error:
            complain(report.error)
        if self.prints_text and (is_one_of_many or report.chips or report.findings):
            lines = list(
                report_lines(report, Style.of(sys.stdout), verbosity(), not is_one_of_many)
            )
            # A blank line keeps these details apart from the verdict on the file before.
            self.print(["", *lines] if self.reports and len(lines) > 1 else lines)
        self.reports.append(report)

    def print(self, lines: Iterable[str]) -> None:
        """If standard output fails, the files are still written before that ends the command."""
        try:
            emit(lines)
        except (PipeClosed, BustraceError) as error:
            if not self._files:
                raise
            self._print_error = error

    def finish(self) -> None:
        from bustrace.common.output import atomic_path
        from bustrace.writers.text.verdict import total_lines

        if len(self.reports) > 1:
            _show_notes(self.reports)
            if self.prints_text:
                self.print(total_lines(self.reports, Style.of(sys.stdout), verbosity()))
        for path, form in self._files.items():
            with atomic_path(path) as scratch, scratch.open("w", encoding="ascii") as file:
                file.writelines(line + "\n" for line in self._document(form))
        if self._print_error:
            raise self._print_error
        if not self.prints_text:
            emit(self._document(self._printed))

    def _document(self, form: str | None) -> Iterable[str]:
        if form == "junit":
            from bustrace.writers.junit import junit_document

            return [junit_document(self.reports)]
        from bustrace.writers.json import check_lines

        findings = map(self.findings_file, range(len(self.reports)))
        return check_lines(self.reports, filter(None, findings))


def _show_notes(reports: Iterable["Report"]) -> None:
    show_notes_once(
        {it.file: [note for note in it.typed_notes if note.text != it.error] for it in reports}
    )


def _format_of(path: Path) -> str:
    if form := _FORMATS_BY_SUFFIX.get(path.suffix.lower()):
        return form
    raise BustraceError(f"{path}: a report's name must end in .json, or in .xml for JUnit")
