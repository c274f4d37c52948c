"""The chips, their EEPROM and the other devices, as the wires see them.

The user of a bench reports levels with `sense`, calls `advance` when `due` comes, and then puts
`scl` and `sda` on the wires.
"""

import math
from collections.abc import Mapping
from copy import deepcopy
from fractions import Fraction

from bustrace.analysis.opened_capture.virtual_runs import POWER_CHANNEL
from bustrace.analysis.replay import describe_start
from bustrace.analysis.replay.virtual_chips import END_WITH_NACK
from bustrace.buf.board import Board
from bustrace.buf.models.context import Context
from bustrace.bus import LINES, Evidence, Message, Note, Notes, Pin, PinChange, Timebase
from bustrace.virtual.board_plan import BoardPlan
from bustrace.virtual.chip import AnsweringChip
from bustrace.virtual.download import Downloader, Eeprom, is_eeprom_address
from bustrace.virtual.others import OtherChips
from bustrace.virtual.port import Port, Slave
from bustrace.virtual.recording import RunRecorder
from bustrace.virtual.spike_filter import SpikeFilter

#: A missing wait breaks one of these rules.
_WAIT_RULES = ("otp-busy", "acquire-busy", "reset-busy", "bksel-unstable")


class Bench:
    def __init__(self, plan: BoardPlan, opening: Mapping[str, bool]) -> None:
        """`opening` has the first levels of pins, where they are not the plan's."""
        self._pins, self.timebase = plan.pins, Timebase(Fraction(1, plan.samplerate))
        pins = {name: bool(pin.level) for name, pin in plan.pins.items()} | dict(opening)
        #: A download needs an instant to count from, so with EN high the run begins unpowered too.
        self.awaits_power = pins[POWER_CHANNEL] and (
            plan.settings.cold_start or pins.get(Pin.EN, False)
        )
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
        self.others = OtherChips(plan.devices)
        slaves.append(self.others)
        if plan.eeprom is not None:
            slaves.append(Eeprom(plan.eeprom, pins[Pin.EA0], plan.notes))
        self._filter = SpikeFilter(self.timebase)
        self.port = Port(slaves, self.timebase, self._deliver)
        readers = [it for it in self._board.models if it.part.eeprom]
        self._download = None
        if readers:
            self._download = Downloader(readers, self.levels, self.port, self.timebase)
        #: The run gets this note if a wait is too short.
        self.note_on_short_wait: Note | None = None
        self._notes, self._now = plan.notes, 0
        #: `settle` has taken the slaves ahead to this time.
        self._settled = 0
        #: The text describes the first lost message. The analyser sees only one longer read there.
        self.missed_start: str | None = None

    @property
    def scl(self) -> bool:
        """False means that a chip pulls the line low."""
        return not self._download or self._download.master.scl

    @property
    def sda(self) -> bool:
        return self.port.sda and (not self._download or self._download.master.sda)

    @property
    def delay(self) -> int:
        """The slaves see each edge this many ticks late."""
        return self._filter.width(self.port.is_high_speed)

    @property
    def due(self) -> float:
        held = self._filter.held
        # An edge that is on its way may yet be in time for the slaves' patience.
        due = held[0][0] + self.delay if held else self.port.patience
        return min(due, self._download.due) if self._download else due

    def is_busy(self, now: int) -> bool:
        """Whether a message is under way, as far as the slaves can know by now."""
        return self.port.is_open or now < self._settled or not self.levels["SDA"]

    def sense(self, time: int, levels: Mapping[str, bool]) -> None:
        if changes := {name: it for name, it in levels.items() if it != self.levels[name]}:
            self.levels.update(changes)
            for name, level in changes.items():
                self.recording.draw_edge(time, name, level)
            self._filter.add(time, changes)

    def advance(self, now: int) -> None:
        self._now, held = now, self._filter.held
        while held and held[0][0] + self.delay <= now:
            self._show(*held.popleft())
        if self.port.patience <= now and not held:
            self.port.lose_patience()
        if self._download and self._download.due <= now:
            self._download.advance(now)

    def settle(self) -> None:
        """Show the slaves a host's STOP ahead of their delay, so that its transfer is complete."""
        held = self._filter.held
        while held:
            self._now = self._settled = held[0][0] + self.delay
            self._show(*held.popleft())

    def finished_run(self, now: int) -> RunRecorder:
        """Returns the run as it would end if the host did nothing more.

        The chips finish their work in a copy of the bench, so the host gets no wait from it.
        """
        if self.due == self._board.next_delay_ends == math.inf or self._reads_a_user_s_device():
            return self.recording.until(now)
        own = {id(self.recording): self.recording.until(now), id(self._notes): Notes()}
        own[id(self.others)] = OtherChips({})
        shared = {id(it): it for model in self._board.models for it in model.constants}
        twin = deepcopy(self, own | shared)
        return twin.recording.until(twin._finish(now))

    def _reads_a_user_s_device(self) -> bool:
        """A device of the user's cannot be copied, and must not see a download twice."""
        if not self._download or self._download.due == math.inf:
            return False
        return any(is_eeprom_address(it, self.levels[Pin.EA0]) for it in self.others.devices)

    def _finish(self, now: int) -> int:
        """Returns the time at which the chips are done."""
        if not (self._download and self._download.is_sending):
            self.settle()
            # A simulated design or a bit-banged master can be in the middle of a message.
            if self.port.is_open or not (self.levels["SCL"] and self.levels["SDA"]):
                return now
        while self.due < math.inf:
            self.advance(now := max(int(self.due), now))
            self.sense(now, {"SCL": self.scl, "SDA": self.sda})
        while (end := self._board.next_delay_ends) < math.inf:
            # The analyser counts in nanoseconds, so one more sample covers its rounding.
            self._board.wait_until(now := max(math.ceil(end) + 1, now))
        return now

    def _show(self, time: int, changes: dict[str, bool]) -> None:
        self.port.lines(time, {line: changes.pop(line) for line in LINES if line in changes})
        for name, level in changes.items():
            self.port.pin(self._pins[name]._replace(time=time, level=level, initial=False))
        if self.port.missed_start and not self.missed_start:
            self.missed_start = self._why_missed(self.timebase.format_time(self.port.missed_start))

    def _why_missed(self, when: str) -> str:
        if self._download and self._download.is_sending:
            return f"the master sends at {when}, while the chip reads its EEPROM; wait for that"
        return (
            f"the master sends inside a read at {when}: the chip held SDA low after an ACK, and "
            f"missed a START or STOP. {END_WITH_NACK}"
        )

    def _deliver(self, event: Message | PinChange) -> None:
        broken = [finding.rule for step in self._board.feed(event) for finding in step.findings]
        if self.note_on_short_wait and any(rule in _WAIT_RULES for rule in broken):
            self._notes.add(*self.note_on_short_wait)
        if isinstance(event, Message):
            self.others.hear(event)
        if self._download:
            self._download.replan(self._now)
