"""What a scenario comes down to: bits on the bus, waits and pin changes."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple


class Transfer(NamedTuple):
    """Messages joined by repeated STARTs, each as its SDA levels, ACK bits included."""

    messages: list[list[int]]
    speed: Fraction


class Wait(NamedTuple):
    seconds: Fraction


class SetPin(NamedTuple):
    name: str
    level: bool
    delay: Fraction


class Block(NamedTuple):
    actions: list["Action"]
    repeats: int = 1
    #: A master code opens an Hs session that holds the block's transfers and ends with STOP.
    master_code: Transfer | None = None


Action = Transfer | Wait | SetPin | Block


@dataclass
class Scenario:
    name: str
    samplerate: Fraction = Fraction(20_000_000)
    opening_levels: dict[str, bool] = field(default_factory=dict)
    actions: list[Action] = field(default_factory=list)


def bits(data: bytes, ack_last: bool = True) -> list[int]:
    """Each byte is followed by its ACK bit."""
    levels = [int(bit) for byte in data for bit in f"{byte:08b}0"]
    levels[-1] = int(not ack_last)
    return levels
