"""What `generate` tells its caller."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class GeneratedWord:
    address: int
    bank: int
    channel: str
    code: int
    volts: float | None
    #: The table asks for these volts, and gives no code.
    rounded_from: float | None


@dataclass(frozen=True, kw_only=True)
class Generated:
    file: str
    words: list[GeneratedWord]
    #: These sentences say what the pins must be.
    pins: list[str]
    notes: list[str]
    #: The values stand under these titles and headings in the table.
    titles: list[str] = field(default_factory=list)
