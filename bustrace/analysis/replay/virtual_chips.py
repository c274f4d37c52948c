"""How the chips of a virtual run differ from real ones.

Where the datasheet defines no answer, a virtual chip leaves SDA high. No defined word begins with
such a byte, so a saved run shows each of these reads by itself.

A read that ends with ACK asks for one more word, whose first bit holds SDA low. The chip lets go
after a while, so the STOP comes late.
"""

from bustrace.buf.commands import Command, Kind
from bustrace.buf.models.context import Context
from bustrace.buf.parser import is_scan
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Step
from bustrace.bus import Ending, Finding, Severity

NO_ANSWER = 0xFF
#: These rules say why a read has no defined answer.
_REASONS = ("undefined-read", "pointer-unknown", "id-burst-read", "maxbank-stale")
END_WITH_NACK = "End each read with NACK. The datasheets allow that too, and SDA is then free."


def describe_virtual_chips(context: Context) -> None:
    context.powered_long_ago, context.no_answer = True, _SdaLeftHigh()


class _SdaLeftHigh:
    def __init__(self) -> None:
        #: The latest message to a chip was a read after which it held SDA.
        self._has_held_sda = False

    def is_in(self, command: Command) -> bool:
        """A scan does not look at the byte that it reads, so it lacks nothing."""
        read = command.message
        if not (read and read.read and read.acks[0]) or is_scan(read, command.pointer):
            return False
        return NO_ANSWER in read.wire[1::2]

    def report(self, step: Step) -> None:
        """The read is an error, since the firmware may act on its bytes, but only one error."""
        if any(severity_of(it) is Severity.ERROR for it in step.findings):
            return
        if not any(it.rule in _REASONS for it in step.findings):
            text = "what is read is undefined after what came before"
            step.findings.append(Finding("undefined-read", step.time, text))
        step.findings = [_as_error(it) if it.rule in _REASONS else it for it in step.findings]

    def review(self, step: Step) -> None:
        if self._has_held_sda:
            step.findings = [_blaming_held_sda(it) for it in step.findings]
        self._has_held_sda = step.command is not None and _delays_its_stop(step.command)
        if self._has_held_sda:
            text = (
                "the read ends with ACK, so the chip holds SDA low for the next word and the STOP "
                "comes late; a master can take that for lost arbitration"
            )
            held = Finding("stuck-line", step.time, text, ("SDA",), Severity.NOTE, END_WITH_NACK)
            step.findings.append(held)


def _delays_its_stop(command: Command) -> bool:
    read = command.message
    if not (read and command.kind is Kind.READ and read.ending is Ending.STOP and all(read.acks)):
        return False
    is_whole = len(read.wire) % 2 == 1 and not read.stray_bits
    return is_whole and len(command.words) < len(command.registers) and read.wire[-2] != NO_ANSWER


def _blaming_held_sda(finding: Finding) -> Finding:
    if finding.rule != "pointer-unknown" or finding.severity is Severity.NOTE:
        return finding
    text = (
        "the chip held SDA low after the read before, which ended with ACK, so the master has "
        f"probably lost arbitration and dropped its pointer: {finding.message}"
    )
    return finding._replace(message=text, fix=END_WITH_NACK)


def _as_error(finding: Finding) -> Finding:
    text = f"{finding.message}; the virtual chip answers 0x{NO_ANSWER:02X}"
    return finding._replace(message=text, severity=Severity.ERROR)
