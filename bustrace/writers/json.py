"""Records as JSON."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from bustrace.analysis.check.report import Report
from bustrace.buf.records import FindingRecord
from bustrace.common.output import atomic_path


def line(record: object) -> str:
    return json.dumps(record, default=vars)


def document(record: object) -> str:
    return json.dumps(record, default=vars, indent=2)


def document_lines(record: object) -> Iterator[str]:
    """The same as `document`, many lines at a time, for one that can be long."""
    pieces, rest = json.JSONEncoder(default=vars, indent=2).iterencode(record), ""
    while text := "".join(islice(pieces, 10_000)):
        lines, _, rest = (rest + text).rpartition("\n")
        if lines:
            yield lines
    yield rest


def save_findings(findings: Iterable[FindingRecord], path: Path) -> None:
    """The file is for `check_lines`, which may run in another process."""
    with atomic_path(path, []) as partial, partial.open("w", encoding="ascii") as file:
        file.writelines(line(finding) + "\n" for finding in findings)


class _SavedFindings(list[object]):
    """The encoder takes this for a list, but the findings come from files, one at a time."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._paths = [path for path in paths if path.exists() and path.stat().st_size]

    def __bool__(self) -> bool:
        return bool(self._paths)

    def __iter__(self) -> Iterator[object]:
        for path in self._paths:
            with path.open(encoding="ascii") as file:
                yield from map(json.loads, file)


def check_lines(reports: Sequence[Report], findings: Iterable[Path]) -> Iterator[str]:
    """`findings` are the files from `save_findings`. A capture that cannot be read has none."""
    files = [
        {key: value for key, value in vars(report).items() if key not in ("findings", "groups")}
        | {"passed": report.passed}
        for report in reports
    ]
    return document_lines(
        {
            "passed": all(report.passed for report in reports),
            "findings": _SavedFindings(findings),
            "not_checked": list({rule: None for report in reports for rule in report.not_checked}),
            "files": files,
        }
    )
