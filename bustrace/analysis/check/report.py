"""The verdict on one capture, and what it covers."""

from dataclasses import dataclass, field

from bustrace.analysis.check.repeats import Group
from bustrace.buf.records import FindingRecord
from bustrace.bus import time_text
from bustrace.common.units import counted


@dataclass(frozen=True, kw_only=True)
class Compared:
    """How many of the chips' channels the expected tables reach, in one kind of store."""

    store: str
    compared: int
    total: int


@dataclass(frozen=True, kw_only=True)
class Report:
    file: str
    chips: list[str] = field(default_factory=list)
    commands: int = 0
    findings: list[FindingRecord] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    #: The rules that the capture cannot support, each with the reason.
    not_checked: dict[str, str] = field(default_factory=dict)
    #: The rules that were checked and not broken.
    rules_passed: list[str] = field(default_factory=list)
    #: How many messages went to chips that are not modelled.
    messages_left_out: int = 0
    compared: list[Compared] = field(default_factory=list)
    #: The rules that hold only from some time on, since their outputs are unknown before it.
    checked_from: dict[str, float] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    #: The rules that only apply with an option or an analog capture, where there is none.
    not_requested: list[str] = field(default_factory=list)
    #: Assumptions and warnings.
    notes: list[str] = field(default_factory=list)
    #: The least severity that fails the check.
    fail_on: str = "error"
    #: Why the file, or the rest of it, could not be checked.
    error: str | None = None
    has_time_base: bool = True

    @property
    def failures(self) -> list[FindingRecord]:
        labels = ["note", "warning", "error"]
        failing = labels[labels.index(self.fail_on) :]
        return [finding for finding in self.findings if finding.severity in failing]

    @property
    def passed(self) -> bool:
        return self.error is None and not self.failures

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
        if self.not_checked:
            parts.append(f"{counted(len(self.not_checked), 'rule')} not checked")
        if self.messages_left_out:
            parts.append(f"{counted(self.messages_left_out, 'message')} to other chips left out")
        for it in self.compared:
            noun = "OTP word" if it.store == "otp" else it.store
            parts.append(f"{it.compared} of {counted(it.total, noun)} compared")
        for time in sorted(set(self.checked_from.values())):
            rules = " and ".join(rule for rule, it in self.checked_from.items() if it == time)
            when = time_text(time, self.has_time_base)
            parts.append(f"{rules} checked from {when}")
        return "; ".join(parts)
