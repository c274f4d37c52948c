"""The times in a log. A tick is a nanosecond, unless the log counts samples or lines."""

from dataclasses import dataclass
from decimal import Decimal

from bustrace.bus import Notes, Timebase
from bustrace.common.errors import quoted
from bustrace.readers.files.scalars import date_seconds, number, unit_seconds
from bustrace.readers.logs.lines import Unreadable

#: This many nanoseconds are nine clocks of a 10 kHz bus.
SLOWEST_BYTE = 900_000
#: With many more, the nanoseconds would not fit in 64 bits.
_MOST_SECONDS = 4 * 10**9


def nanoseconds(digits: str, power: int = 0) -> int:
    """A number with a point or a comma, in a unit that is `power` powers of ten under a second."""
    whole, _, fraction = digits.partition(".")
    zeros = 9 - power - len(fraction)
    if zeros >= 0 and len(whole) < 10 + power and (plain := whole + fraction).isdecimal():
        # Joining the digits is several times as quick as Decimal.
        return int(plain + "0" * zeros)
    value = number(digits)
    return from_seconds(None if value is None else value.scaleb(-power), digits)


def from_seconds(seconds: Decimal | None, shown: object) -> int:
    if seconds is None or not -_MOST_SECONDS <= seconds <= _MOST_SECONDS:
        raise Unreadable(f"{quoted(shown)} is no time in seconds")
    return round(seconds.scaleb(9))


class TimeCells:
    """Reads times in seconds, with a unit, or as ISO 8601 dates, which count from the first."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._origin: Decimal | None = None

    def ticks(self, cell: str) -> int:
        if (seconds := number(cell)) is None:
            seconds = unit_seconds(cell)
        if seconds is None and (moment := date_seconds(cell)) is not None:
            if self._origin is None:
                self._origin = moment
                self._notes.add_fact(f"times count from the first row, {quoted(cell)}")
            seconds = moment - self._origin
        return from_seconds(seconds, cell)


@dataclass(frozen=True)
class StartTimes(Timebase):
    """For a file that does not say when messages end, so that each is placed at its start.

    A wait after a message then looks longer than it was, by up to `resolution`. The wait can still
    be proved too short.
    """

    has_ends = False
    #: A start can be so many ticks from the true one.
    precision: int = 1

    def is_shorter(self, measured: float, limit: float) -> bool | None:
        return measured + self.precision < limit or super().is_shorter(measured, limit)
