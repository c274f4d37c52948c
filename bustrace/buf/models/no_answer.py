"""Where the datasheet defines no answer, a virtual chip leaves SDA high.

No defined word begins with such a byte, so a saved run shows each of these reads by itself.
"""

from __future__ import annotations

from bustrace.buf.rules import severity_of
from bustrace.buf.state import Step
from bustrace.bus import Finding, Message, Severity

NO_ANSWER = 0xFF
#: These say why a read has no defined answer.
_REASONS = ("undefined-read", "pointer-unknown", "id-burst-read", "maxbank-stale")


def lacks_answer(message: Message) -> bool:
    return bool(message.read and message.acks[0] and NO_ANSWER in message.wire[1::2])


def report_no_answer(step: Step) -> None:
    """It is an error, since the firmware may act on the bytes. A fault is still one finding."""
    if any(severity_of(it) is Severity.ERROR for it in step.findings):
        return
    if not any(it.rule in _REASONS for it in step.findings):
        text = "what is read is undefined after what came before"
        step.findings.append(Finding("undefined-read", step.time, text))
    step.findings = [
        it._replace(message=f"{it.message}; the virtual chip answers 0xFF", severity=Severity.ERROR)
        if it.rule in _REASONS
        else it
        for it in step.findings
    ]
