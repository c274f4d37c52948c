"""Check reports as JUnit XML: a suite per file, a case per rule."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from bustrace.analysis.check.report import Report
from bustrace.buf.rules import RULES
from bustrace.common.errors import printable
from bustrace.writers.text.findings import group_lines
from bustrace.writers.text.style import PLAIN

_OUTCOMES = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def junit_document(reports: Sequence[Report]) -> str:
    root = Element("testsuites", name="bustrace")
    root.extend(map(_suite, reports))
    for element in (root, *root):
        element.set("tests", str(len(element.findall(".//testcase"))))
        for attribute, tag in _OUTCOMES.items():
            element.set(attribute, str(len(element.findall(f".//{tag}"))))
    # The schema that Jenkins uses counts the skipped cases only on each suite.
    del root.attrib["skipped"]
    indent(root)
    # Character references keep the file valid whatever encoding standard output has.
    body: bytes = tostring(root, "us-ascii")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + body.decode()


def _suite(report: Report) -> Element:
    name = printable(report.file)
    suite = Element("testsuite", name=name)
    readable = SubElement(suite, "testcase", classname=name, name="readable")
    if report.error:
        SubElement(readable, "error", message=printable(report.error))
    if report.program_failure:
        case = SubElement(suite, "testcase", classname=name, name="program")
        SubElement(case, "failure", message=printable(report.program_failure))
    failing = {finding.rule for finding in report.failures}
    skipped = dict.fromkeys(report.not_requested, "not requested") | report.not_checked
    skipped |= dict.fromkeys(report.ignored, "ignored")
    for rule in RULES.values():
        found = [group for group in report.groups if group.first.rule == rule.id]
        if not found and (not report.chips or rule.id in report.not_applicable):
            continue
        case = SubElement(suite, "testcase", classname=name, name=rule.id)
        text = "\n".join(group_lines(found, report, PLAIN))
        if rule.id in failing:
            severities = {it.severity for it in report.failures}
            worst = next(it.worst for it in found if it.worst.severity in severities)
            message = printable(worst.message)
            SubElement(case, "failure", message=message, type=worst.severity).text = text
        elif found:
            SubElement(case, "system-out").text = text
        elif rule.id not in report.rules_passed:
            reason = skipped.get(rule.id, "traffic for the part is missing or cannot be read")
            SubElement(case, "skipped", message=reason)
    SubElement(suite, "system-out").text = f"The check covers {report.scope}."
    SubElement(suite, "system-err").text = "\n".join(map(printable, report.notes))
    return suite
