"""The edges of one message or gap, and what can be measured on them without a time base."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from collections import Counter
from itertools import chain
from typing import NamedTuple, Sequence, Tuple

from bustrace.bus import CLOCKS_PER_BYTE, PERIODS_PER_BYTE

#: Time and level. Levels other than 0 and 1 are unknown.
Edge = Tuple[int, int]

#: An ACK can move SDA this often while SCL is low: the master lets go, and the chip pulls.
HANDOVER_EDGES = 3
#: A clock that is high for this many times as long as it is usually low has stopped.
_REST_IN_LOWS = 4


class Stretch(NamedTuple):
    """Each line's level at some START or STOP, and then its edges before the next one."""

    scl: Sequence[Edge]
    sda: Sequence[Edge]
    end: int

    @property
    def clocks(self) -> Sequence[int]:
        pairs = zip(self.scl, self.scl[1:])
        return array("q", (time for (_, was), (time, level) in pairs if (was, level) == (0, 1)))

    @property
    def last_edge(self) -> int:
        """A line that stays unknown may be moving up to the end."""
        lasts = self.scl[-1], self.sda[-1]
        return max(self.end if level > 1 else time for time, level in lasts)


def known(edges: Sequence[Edge]) -> Sequence[Edge]:
    """The edges with a known level. A line can have a million, so they are seldom copied."""
    edges = edges[1:] if edges[0][1] > 1 else edges
    return [it for it in edges if it[1] < 2] if any(it[1] > 1 for it in edges) else edges


def is_at_ack(clocks_before: int) -> bool:
    """Whether SDA changes hands after this many clocks."""
    return clocks_before > 0 and clocks_before % CLOCKS_PER_BYTE in (0, 8)


def moves_by_clock(stretch: Stretch, clocks: Sequence[int]) -> Counter[int]:
    """How often SDA moves, by the number of clocks before."""
    return Counter(bisect_right(clocks, time - 1) for time, _ in stretch.sda[1:])


def carries_data(stretch: Stretch, clocks: Sequence[int]) -> bool:
    """Data moves SDA, and the bare clocks that free a stuck bus do not."""
    return len(clocks) >= 8 and (len(stretch.sda) > 3 or any(it[1] > 1 for it in stretch.sda))


def has_unclocked_data(stretch: Stretch, clocks: Sequence[int]) -> bool:
    """Between two clocks SDA takes one new level, or a few more around an ACK."""
    return any(
        count > (HANDOVER_EDGES if is_at_ack(clock) else 2)
        for clock, count in moves_by_clock(stretch, clocks).items()
    )


def has_lost_clocks(stretch: Stretch, clocks: Sequence[int]) -> bool:
    """A lost clock doubles one period of a byte, and can leave two bits between two clocks."""
    for first in range(0, len(clocks) - PERIODS_PER_BYTE, CLOCKS_PER_BYTE):
        if _has_double_period(clocks[first : first + PERIODS_PER_BYTE + 1]):
            return True
    moves = moves_by_clock(stretch, clocks).items()
    return any(count > 1 and 0 < clock % CLOCKS_PER_BYTE < 8 for clock, count in moves)


def has_even_address(stretch: Stretch, clocks: Sequence[int]) -> bool:
    """A lost clock in the first byte would double a low period, and an extra one would halve it."""
    byte = clocks[: PERIODS_PER_BYTE + 1]
    falls = (time for time, level in stretch.scl[1:] if level == 0)
    lows = sorted(rise - fall for rise, fall in zip(byte, falls))
    usual = lows[len(lows) // 2]
    return usual < 2 * lows[0] and lows[-1] < 2 * usual and not _has_double_period(byte)


def _has_double_period(clocks: Sequence[int]) -> bool:
    periods = [b - a for a, b in zip(clocks, clocks[1:])]
    return max(periods) >= 1.9 * min(periods)


def has_unresolved_start(stretch: Stretch, clocks: Sequence[int]) -> bool:
    """A repeated START whose SDA edge shares a sample with an SCL edge looks like one more bit."""
    return any(
        level == 0
        and bisect_left(stretch.scl, (time,), 1) < bisect_left(stretch.scl, (time + 1,), 1)
        and (count := bisect_right(clocks, time)) > CLOCKS_PER_BYTE
        and count % CLOCKS_PER_BYTE == 1
        and count + CLOCKS_PER_BYTE < len(clocks)
        for time, level in stretch.sda[1:]
    )


def rests(stretch: Stretch, until: int, sample: float) -> bool:
    """Whether both lines are high for far longer than the clock is low, as on an idle bus."""
    scl, sda = stretch.scl, stretch.sda
    lows = sorted(b - a for (a, level), (b, _) in zip(scl, scl[1:]) if level == 0)
    if not lows:
        return False
    longest = _REST_IN_LOWS * lows[len(lows) // 2] + sample
    ends = chain((time for time, _ in scl[1:]), [until])
    return any(
        level == 1 and end - since > longest and level_at(sda, end - longest) == 1
        for (since, level), end in zip(scl, ends)
    )


def level_at(edges: Sequence[Edge], time: float) -> int:
    return edges[max(bisect_left(edges, (time,)) - 1, 0)][1]
