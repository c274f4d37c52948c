"""What is wrong with a message as a signal, whatever its bytes mean to the chip."""

from __future__ import annotations

from bustrace.buf import parser
from bustrace.buf.rules import RULES
from bustrace.buf.state import Step
from bustrace.bus import MS, Ending, Finding, Message, Severity, Timebase

#: A finding under one of these rules already says why a message ends where it should not.
ENDS_EARLY = ("half-word", *parser.REFUSALS)
#: Sensors stretch the clock for tenths of a second. Beyond this, the bus has hung.
_LONGEST_STRETCH = 1000 * MS


def excused(finding: Finding, foreign: Message | None, timebase: Timebase) -> Finding:
    """Lower a stuck SCL to a note if another chip may be stretching the clock in its message."""
    since = finding.time
    until = since if finding.end is None else finding.end
    is_clock_held = (finding.rule, finding.place) == ("stuck-line", ("SCL",))
    if not (is_clock_held and foreign and foreign.start <= since < foreign.end):
        return finding
    if until - since > timebase.ticks(_LONGEST_STRETCH):
        return finding
    return finding._replace(
        message=f"{finding.message}, in a message to 0x{foreign.address:02X}",
        severity=Severity.NOTE,
        fix="Nothing, if that chip stretches the clock.",
    )


def cut_at_end(message: Message) -> Finding:
    """A message that is cut inside its address has reached no chip, so that is only a note."""
    text = f"the capture ends inside a message, after {len(message.wire)} of its bytes"
    severity = None if message.wire else Severity.NOTE
    return Finding("message-cut", message.start, text, ("end",), severity)


def add_weak_level(step: Step, message: Message) -> None:
    """A weak level probably causes the step's NACKs too, so its advice replaces theirs."""
    fix = RULES["weak-level"].fix
    step.findings = [it._replace(fix=fix) if it.rule in ENDS_EARLY else it for it in step.findings]
    text = f"{' and '.join(message.weak_lines)} rests between 30 % and 70 % while it is sampled"
    step.findings.append(Finding("weak-level", message.start, text, tuple(message.weak_lines)))


def aborted_byte(message: Message) -> list[Finding]:
    # A master may end a read anywhere.
    reading = message.read and message.acks[0]
    if not message.stray_bits or reading or message.ending is Ending.CUT:
        return []
    condition = "STOP" if message.ending is Ending.STOP else "START"
    if message.stray_bits == 8:
        place = f"in place of the ACK clock of byte {len(message.wire)}"
    else:
        byte = f"byte {len(message.wire) + 1}" if message.wire else "the address byte"
        place = f"after {message.stray_bits} of the 8 bits of {byte}"
    return [Finding("aborted-byte", message.start, f"a {condition} comes {place}")]
