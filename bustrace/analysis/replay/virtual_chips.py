"""How the chips of a virtual run differ from real ones.

Where the datasheet defines no answer, a virtual chip leaves SDA high. No defined word begins with
such a byte, so a saved run shows each of these reads by itself.
"""

from bustrace.buf.commands import Command
from bustrace.buf.models.context import Context
from bustrace.buf.parser import is_scan
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Step
from bustrace.bus import Finding, Severity

NO_ANSWER = 0xFF
#: These rules say why a read has no defined answer.
_REASONS = ("undefined-read", "pointer-unknown", "id-burst-read", "maxbank-stale")


def describe_virtual_chips(context: Context) -> None:
    context.powered_long_ago, context.no_answer = True, _SdaLeftHigh()


class _SdaLeftHigh:
    def is_in(self, command: Command) -> bool:
        """A scan does not look at the byte that it reads, so it lacks nothing."""
        read = command.message
        if not (read and read.read and read.acks[0]) or is_scan(read, command.pointer):
            return False
        return NO_ANSWER in read.wire[1::2]

    def report(self, step: Step) -> None:
        """It is an error, since the firmware may act on the bytes. A fault is still one finding."""
        if any(severity_of(it) is Severity.ERROR for it in step.findings):
            return
        if not any(it.rule in _REASONS for it in step.findings):
            text = "what is read is undefined after what came before"
            step.findings.append(Finding("undefined-read", step.time, text))
        step.findings = [_as_error(it) if it.rule in _REASONS else it for it in step.findings]

    def review(self, step: Step) -> None:
        pass


def _as_error(finding: Finding) -> Finding:
    text = f"{finding.message}; the virtual chip answers 0x{NO_ANSWER:02X}"
    return finding._replace(message=text, severity=Severity.ERROR)
