"""Picks an export's format by the name of its file."""

from pathlib import Path

from bustrace.analysis.opened_capture import Session
from bustrace.common.errors import BustraceError
from bustrace.common.output import atomic_path
from bustrace.writers.changes_csv import write_changes
from bustrace.writers.html import write_report
from bustrace.writers.vcd import write_vcd

_WRITERS = {".vcd": write_vcd, ".csv": write_changes, ".html": write_report}


def export(session: Session, target: Path) -> None:
    write = _WRITERS.get(target.suffix.lower())
    if write is None:
        raise BustraceError(
            f"{target}: export cannot write this kind of file; end the name in .vcd, .csv or .html"
        )
    with atomic_path(target, [Path(session.file), *session.settings.files]) as path:
        # A report says that there is no traffic; the others would have nothing to hold.
        def job(settled: Session) -> None:
            if write is not write_report:
                settled.require_chips()
            write(settled, path)

        session.run(job)
