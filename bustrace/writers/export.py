"""Writes an export in the format that the name of its file asks for."""

from pathlib import Path

from bustrace.analysis.diff import Diff
from bustrace.analysis.opened_capture import Session
from bustrace.common.errors import BustraceError
from bustrace.common.output import atomic_path
from bustrace.writers.changes_csv import write_changes
from bustrace.writers.html.comparison import write_comparison
from bustrace.writers.html.report import write_report
from bustrace.writers.vcd import write_vcd

_WRITERS = {".vcd": write_vcd, ".csv": write_changes, ".html": write_report}


def export(session: Session, target: Path) -> None:
    write = _WRITERS.get(target.suffix.lower())
    if write is None:
        raise BustraceError(
            f"{target}: export cannot write this kind of file; end the name in .vcd, .csv or .html"
        )
    with atomic_path(target, _inputs(session)) as path:
        # A report says that there is no traffic; the others would have nothing to hold.
        if write is not write_report:
            session.require_chips()
        session.finder.run(lambda chips: write(session, chips, path))


def export_diff(first: Session, second: Session, target: Path) -> Diff:
    if target.suffix.lower() != ".html":
        raise BustraceError(f"{target}: diff can write only a web page; end the name in .html")
    with atomic_path(target, [*_inputs(first), *_inputs(second)]) as path:
        return write_comparison(first, second, path)


def _inputs(session: Session) -> list[Path]:
    return [Path(session.file), *session.settings.files]
