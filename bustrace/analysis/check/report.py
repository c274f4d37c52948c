"""The verdict on one capture, and what it covers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from bustrace.analysis.check.repeats import Group
from bustrace.analysis.settings.policy import Policy
from bustrace.buf.records import FindingRecord
from bustrace.bus import Note, NoteKind, Severity, time_text
from bustrace.common.units import counted


@dataclass(frozen=True, kw_only=True)
class Compared:
    """How many of the chips' channels the expected tables reach, in one kind of store."""

    store: str
    compared: int
    total: int

    @property
    def noun(self) -> str:
        return "OTP word" if self.store == "otp" else self.store


@dataclass(frozen=True, kw_only=True)
class Report:
    """The page on the Python API says what each field holds."""

    file: str
    chips: list[str] = field(default_factory=list)
    commands: int = 0
    findings: list[FindingRecord] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    not_checked: dict[str, str] = field(default_factory=dict)
    rules_passed: list[str] = field(default_factory=list)
    messages_left_out: int = 0
    lines_left_out: int = 0
    compared: list[Compared] = field(default_factory=list)
    checked_from: dict[str, float] = field(default_factory=dict)
    limits: list[str] = field(default_factory=list)
    required: list[str] = field(default_factory=list)
    severity: dict[str, str] = field(default_factory=dict)
    window: list[float | None] = field(default_factory=lambda: [None, None])
    findings_left_out: int = 0
    findings_ignored: int = 0
    ignored: list[str] = field(default_factory=list)
    not_requested: list[str] = field(default_factory=list)
    not_applicable: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    note_kinds: dict[str, str] = field(default_factory=dict)
    unused_config: str | None = None
    fail_on: str = "error"
    error: str | None = None
    program_failure: str | None = None
    has_time_base: bool = True
    is_eeprom_image: bool = False
    boots: int = 0

    def with_notes(self, notes: Iterable[Note]) -> "Report":
        kinds = {str(note): note.kind.value for note in notes}
        return replace(self, notes=[*self.notes, *kinds], note_kinds=self.note_kinds | kinds)

    @property
    def typed_notes(self) -> list[Note]:
        return [Note(it, kind=NoteKind(self.note_kinds.get(it, "guess"))) for it in self.notes]

    @property
    def failures(self) -> list[FindingRecord]:
        policy = Policy(Severity[self.fail_on.upper()])
        return [it for it in self.findings if policy.fails(Severity[it.severity.upper()])]

    @property
    def passed(self) -> bool:
        return self.error is None and self.program_failure is None and not self.failures

    def __bool__(self) -> bool:
        return self.passed

    @property
    def not_checked_by_reason(self) -> dict[str, list[str]]:
        rules: dict[str, list[str]] = {}
        for rule, reason in self.not_checked.items():
            rules.setdefault(reason, []).append(rule)
        return rules

    @property
    def scope(self) -> str:
        """`13 commands; 2 rules not checked; 1 of 9 outputs compared`"""
        parts = [counted(self.commands, "command")]
        if self.is_eeprom_image:
            parts.append("the file was read as an EEPROM image")
        if self.not_checked:
            parts.append(f"{counted(len(self.not_checked), 'rule')} not checked")
        if self.messages_left_out:
            parts.append(f"{counted(self.messages_left_out, 'message')} to other chips left out")
        if self.lines_left_out:
            parts.append(f"{counted(self.lines_left_out, 'line')} without the tag left out")
        parts += self.checks
        parts += self._left_out_by_policy()
        if self.program_failure:
            parts.append(self.program_failure)
        return "; ".join(parts)

    @property
    def checks(self) -> Iterator[str]:
        """How far the user's tables, limits and curves were checked."""
        for it in self.compared:
            yield f"{it.compared} of {counted(it.total, it.noun)} compared"
        yield from (f"limit {it}" for it in self.limits)
        for time in sorted(set(self.checked_from.values())):
            rules = " and ".join(rule for rule, it in self.checked_from.items() if it == time)
            yield f"{rules} checked from {time_text(time, self.has_time_base)}"

    def _left_out_by_policy(self) -> Iterator[str]:
        start, end = (it if it is None else time_text(it, self.has_time_base) for it in self.window)
        if start:
            window = f"from {start} to {end or 'the end'}"
            yield f"window {window}, {counted(self.findings_left_out, 'earlier finding')} left out"
        elif end:
            yield f"window from the start to {end}"
        if self.findings_ignored:
            yield f"{counted(self.findings_ignored, 'finding')} ignored"
