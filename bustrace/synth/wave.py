"""Actions to levels on a sample grid."""

import heapq
import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count, groupby
from operator import itemgetter

from bustrace.synth.actions import Action, Block, Scenario, SetPin, Transfer, Wait

_SCL, _SDA = 0, 1
#: A 400 kHz bus needs 52 % for its low period, and a 3.4 MHz one 54 %.
LOW_SHARE = Fraction(56, 100)
_MARGIN = Fraction(10, 10**6)

#: A change holds its sample, its channel and the new level.
Change = tuple[int, int, int]


class ScenarioWave:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.name = scenario.name
        self.samplerate = int(scenario.samplerate)
        self.channels = ["SCL", "SDA", *scenario.opening_levels]

    def rows(self) -> Iterator[tuple[int, int]]:
        opening = [True, True, *self._scenario.opening_levels.values()]
        levels = sum(level << channel for channel, level in enumerate(opening))
        yield 0, levels
        player = _Player(self._scenario, self.channels)
        for sample, changes in groupby(player.play(), key=itemgetter(0)):
            before = levels
            for _, channel, level in changes:
                levels = levels & ~(1 << channel) | level << channel
            if levels != before:
                yield sample, levels
        yield player.now, levels


class _Player:
    def __init__(self, scenario: Scenario, channels: list[str]) -> None:
        self._scenario, self._channels = scenario, channels
        self.now = 0
        #: The next START gets this idle time, unless a wait comes first.
        self._gap = self._samples(_MARGIN)
        self._held = self._in_session = False
        self._low = self._high = 1
        self._scheduled: list[tuple[int, int, Change]] = []
        self._order = count()

    def play(self) -> Iterator[Change]:
        for change in self._run(self._scenario.actions):
            while self._scheduled and self._scheduled[0][0] <= change[0]:
                yield heapq.heappop(self._scheduled)[2]
            yield change
        for sample, _, change in sorted(self._scheduled):
            self.now = max(self.now, sample)
            yield change
        self.now += self._samples(_MARGIN)

    def _run(self, actions: list[Action]) -> Iterator[Change]:
        for action in actions:
            match action:
                case Wait(seconds) if seconds:
                    self.now, self._gap = self.now + self._samples(seconds), 0
                case SetPin(name, level, delay):
                    sample = max(self.now + self._samples(delay), 1)
                    change = sample, self._channels.index(name), int(level)
                    heapq.heappush(self._scheduled, (sample, next(self._order), change))
                case Transfer():
                    yield from self._transfer(action)
                    if not self._in_session:
                        yield from self._stop()
                case Block(inner, _, Transfer() as master_code):
                    yield from self._transfer(master_code)
                    gap, self._in_session = self._low + self._high, True
                    yield from self._run(inner)
                    yield from self._stop()
                    self._gap, self._in_session = gap, False
                case Block(inner, repeats):
                    for _ in range(repeats):
                        yield from self._run(inner)

    def _transfer(self, transfer: Transfer) -> Iterator[Change]:
        period = math.ceil(self._scenario.samplerate / transfer.speed)
        self._low = min(math.ceil(period * LOW_SHARE), period - 1)
        self._high = period - self._low
        for levels in transfer.messages:
            if self._held:
                yield from self._clock_up(1)
            else:
                self.now += self._gap
            yield self.now, _SDA, 0
            self.now += self._high
            yield self.now, _SCL, 0
            self._held = True
            for level in levels:
                yield from self._clock_up(level)
                yield self.now, _SCL, 0

    def _clock_up(self, level: int) -> Iterator[Change]:
        yield self.now + self._low // 2, _SDA, level
        yield self.now + self._low, _SCL, 1
        self.now += self._low + self._high

    def _stop(self) -> Iterator[Change]:
        yield from self._clock_up(0)
        yield self.now, _SDA, 1
        self._held, self._gap = False, self._low + self._high

    def _samples(self, seconds: Fraction) -> int:
        return math.ceil(seconds * self._scenario.samplerate)
