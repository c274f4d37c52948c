"""The chips and their EEPROM, as the wires see them.

Its user reports levels with `sense`, calls `advance` when `due` comes, and then puts `scl` and
`sda` on the wires.
"""

from collections.abc import Mapping
from fractions import Fraction

from bustrace.analysis.opened_capture.virtual_runs import POWER_CHANNEL
from bustrace.analysis.replay import describe_start
from bustrace.buf.board import Board
from bustrace.buf.models.context import Context
from bustrace.bus import Evidence, Message, Pin, PinChange, Timebase
from bustrace.virtual.board_plan import BoardPlan
from bustrace.virtual.chip import AnsweringChip
from bustrace.virtual.download import Downloader, Eeprom
from bustrace.virtual.port import Port, Slave, SpikeFilter
from bustrace.virtual.recording import RunRecorder


class Bench:
    def __init__(self, plan: BoardPlan, opening: Mapping[str, bool]) -> None:
        """`opening` has the first levels of pins, where they are not the plan's."""
        self._pins, self.timebase = plan.pins, Timebase(Fraction(1, plan.samplerate))
        pins = {name: bool(pin.level) for name, pin in plan.pins.items()} | dict(opening)
        #: A download needs an instant to count from, so with EN high the run begins unpowered.
        self.awaits_power = pins[POWER_CHANNEL] and pins.get(Pin.EN, False)
        if self.awaits_power:
            pins[POWER_CHANNEL] = False
        #: Each channel has its present level here.
        self.levels = {"SCL": True, "SDA": True} | pins
        self.recording = RunRecorder(plan, self.levels)
        context = Context(self.timebase, Evidence.WIRES)
        describe_start(context, plan.settings, plan.chips)
        self._board = Board(plan.chips, context)
        for name, level in pins.items():
            self._board.feed(plan.pins[name]._replace(level=level))
        slaves: list[Slave] = [
            AnsweringChip(model, lambda: self.levels[POWER_CHANNEL]) for model in self._board.models
        ]
        if plan.eeprom is not None:
            slaves.append(Eeprom(plan.eeprom, pins[Pin.EA0], plan.notes))
        self._filter, self.port = SpikeFilter(self.timebase), Port(slaves, self._deliver)
        readers = [it for it in self._board.models if it.part.eeprom]
        self._download = None
        if readers:
            self._download = Downloader(readers, self.levels, self.port, self.timebase)
        self._now = 0

    @property
    def scl(self) -> bool:
        """False while a chip pulls the line low."""
        return not self._download or self._download.master.scl

    @property
    def sda(self) -> bool:
        return self.port.sda and (not self._download or self._download.master.sda)

    @property
    def due(self) -> float:
        due = min(self._filter.due(self.port.is_high_speed), self.port.patience)
        return min(due, self._download.due) if self._download else due

    def sense(self, time: int, levels: Mapping[str, bool]) -> None:
        if changes := {name: it for name, it in levels.items() if it != self.levels[name]}:
            self.levels.update(changes)
            for name in changes:
                self.recording.toggle(time, name)
            self._filter.add(time, changes)

    def advance(self, now: int) -> None:
        self._now, port = now, self.port
        while self._filter.due(port.is_high_speed) <= now:
            time, changes = self._filter.take()
            port.lines(time, changes.pop("SCL", None), changes.pop("SDA", None))
            for name, level in changes.items():
                port.pin(self._pins[name]._replace(time=time, level=level, initial=False))
        if port.patience <= now:
            port.let_go()
        if self._download and self._download.due <= now:
            self._download.advance(now)

    def _deliver(self, event: Message | PinChange) -> None:
        self._board.feed(event)
        if self._download:
            self._download.replan(self._now)
