"""Actions to levels on a sample grid."""

import heapq
import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count

from bustrace.bus import FAST_HZ
from bustrace.synth.actions import Action, Block, Scenario, SetPin, Transfer, Wait
from bustrace.synth.changes import Change, changes_of, rows_of, setting
from bustrace.synth.master import Job, Master

_MARGIN = Fraction(10, 10**6)


class ScenarioWave:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.name = scenario.name
        self.samplerate = int(scenario.samplerate)
        self.channels = ["SCL", "SDA", *scenario.opening_levels]

    def rows(self) -> Iterator[tuple[int, int]]:
        opening = [True, True, *self._scenario.opening_levels.values()]
        levels = sum(1 << channel for channel, level in enumerate(opening) if level)
        player = _Player(self._scenario, self.channels)
        for row in rows_of(levels, player.play()):
            yield row
        yield player.now, row[1]


class _Player:
    def __init__(self, scenario: Scenario, channels: list[str]) -> None:
        self._scenario, self._channels = scenario, channels
        self.now = 0
        # A scenario gives the slaves' bits too, so this master never looks at the wire.
        self._master = Master({"SDA": True}, int(scenario.samplerate), Fraction(FAST_HZ))
        #: The next START gets this idle time, unless a wait comes first.
        self._gap = self._samples(_MARGIN)
        self._in_session = False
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
                    change = setting(sample, 1 << self._channels.index(name), level)
                    heapq.heappush(self._scheduled, (sample, next(self._order), change))
                case Transfer():
                    yield from self._transfer(action)
                    if not self._in_session:
                        yield from self._stop()
                case Block(inner, _, Transfer() as master_code):
                    yield from self._transfer(master_code)
                    gap, self._in_session = self._master.period, True
                    yield from self._run(inner)
                    yield from self._stop()
                    self._gap, self._in_session = gap, False
                case Block(inner, repeats):
                    for _ in range(repeats):
                        yield from self._run(inner)

    def _transfer(self, transfer: Transfer) -> Iterator[Change]:
        self._master.set_speed(transfer.speed)
        if self._master.scl:
            self.now += self._gap
        for levels in transfer.messages:
            yield from self._do(self._message(levels))

    def _message(self, levels: list[int]) -> Job[None]:
        yield from self._master.start()
        for level in levels:
            yield from self._master.clock(bool(level))

    def _stop(self) -> Iterator[Change]:
        self._gap = self._master.period
        return self._do(self._master.stop())

    def _do(self, job: Job[None]) -> Iterator[Change]:
        for change in changes_of(job, self._master, self.now):
            yield change
        self.now = change[0]

    def _samples(self, seconds: Fraction) -> int:
        return math.ceil(seconds * self._scenario.samplerate)
