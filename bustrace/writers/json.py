"""Records as JSON."""

import json
from collections.abc import Sequence

from bustrace.analysis.check.report import Report


def line(record: object) -> str:
    return json.dumps(record, default=vars)


def document(record: object) -> str:
    return json.dumps(record, default=vars, indent=2)


def check_document(reports: Sequence[Report]) -> str:
    files = [
        {key: value for key, value in vars(report).items() if key not in ("findings", "groups")}
        | {"passed": report.passed}
        for report in reports
    ]
    return document(
        {
            "passed": all(report.passed for report in reports),
            "findings": [finding for report in reports for finding in report.findings],
            "not_checked": list({rule: None for report in reports for rule in report.not_checked}),
            "files": files,
        }
    )
