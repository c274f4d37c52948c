"""The result of comparing two captures."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class DiffLine:
    """A command that only one side has."""

    #: The command's position among that side's commands, from 0.
    index: int
    time: float
    address: int | None
    text: str


@dataclass(frozen=True, kw_only=True)
class Divergence:
    a: list[DiffLine]
    b: list[DiffLine]
    #: What differs within commands that are alike on both sides.
    details: list[str]


@dataclass(frozen=True, kw_only=True)
class StateDifference:
    address: int
    store: str
    bank: int | None
    channel: str
    a: int | None
    b: int | None
    part: str
    a_volts: float | None
    b_volts: float | None
    #: The commands that are behind each code.
    a_origin_text: str
    b_origin_text: str


@dataclass(frozen=True, kw_only=True)
class FindingDifference:
    rule: str
    address: int | None
    #: How often each side has the finding.
    a: int
    b: int


@dataclass(frozen=True, kw_only=True)
class Diff:
    a: str
    b: str
    commands: tuple[int, int]
    divergences: list[Divergence]
    state: list[StateDifference]
    findings: list[FindingDifference]
    #: Why a capture could not be compared whole.
    error: str | None
    #: The search for matching commands was cut short at these commands, counted from 0.
    #: From there on, the divergences can hold commands that both sides have.
    alignment_cut_at: tuple[int, int] | None = None
    #: Findings about the captures themselves, other chips or polling make no difference.
    not_compared: list[FindingDifference] = field(default_factory=list)

    @property
    def same(self) -> bool:
        return not (self.divergences or self.state or self.findings or self.error)

    def __bool__(self) -> bool:
        """True if the captures differ, or could not be compared whole."""
        return not self.same
