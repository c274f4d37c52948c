"""A capture run through the models."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay.virtual_chips import describe_virtual_chips
from bustrace.analysis.settings import Settings
from bustrace.buf.board import Board
from bustrace.buf.models.context import Context
from bustrace.buf.parts import STANDARD_ADDRESSES, Chip
from bustrace.buf.state import State, Step
from bustrace.buf.state import Value as Value
from bustrace.bus import SPIKE_FILTERS as SPIKE_FILTERS
from bustrace.bus import Event, Pin, PinChange
from bustrace.common.errors import BustraceError
from bustrace.common.units import parse_time as parse_time
from bustrace.i2c.measuring import Shortest
from bustrace.readers import Waveform


def describe_start(context: Context, settings: Settings, chips: Sequence[Chip]) -> None:
    """Tell the models what the settings say about the time before the capture."""
    context.power_on = settings.power_on
    if settings.is_virtual:
        describe_virtual_chips(context)
    # A virtual chip is new, so only a table's own words have been written.
    context.otp_blank = settings.otp is True or bool(settings.otp and settings.is_virtual)
    if isinstance(settings.otp, Path):
        from bustrace.analysis.replay.otp_table import read_otp_table

        context.otp_words = read_otp_table(settings.otp, settings, chips, context.notes)


class Replay:
    """Iterate over it once, for the steps."""

    def __init__(self, session: Session, shortest: Shortest | None = None) -> None:
        self.session, settings = session, session.settings
        self._events = session.events(shortest)
        fixed = [
            PinChange(0, pin, source, address)
            for pin, address, source in sorted(settings.pin, key=lambda it: it.address or 0)
            if isinstance(source, bool)
        ]
        self.context = Context(session.timebase, session.shows, fixed, notes=session.notes)
        describe_start(self.context, settings, session.chips)
        self.board = Board(session.chips, self.context)
        #: The end of the capture, once the steps have run out.
        self.end = 0
        self._describe_board()

    @property
    def initial_states(self) -> list[State]:
        return [model.initial_state.copy() for model in self.board.models]

    @property
    def states(self) -> list[State]:
        """The models' own states: final once the steps have run out."""
        return [model.state for model in self.board.models]

    def __iter__(self) -> Iterator[Step]:
        events, feed = self._events, self._steps_of
        for event in events:
            yield from feed(event)
        self.end = events.end
        yield from self.board.finish(self.end)
        self._note_addresses()

    def _steps_of(self, event: Event) -> list[Step]:
        """For subclasses that show more than the chips do."""
        return self.board.feed(event)

    def _describe_board(self) -> None:
        session, settings = self.session, self.session.settings
        for pin, address, _ in settings.pin:
            if address is not None and all(chip.address != address for chip in session.chips):
                raise BustraceError(
                    f"--pin {pin}@0x{address:02X}: no part has that address; check it"
                )
        captured = []
        if isinstance(session.capture, Waveform) and session.wiring:
            channels = session.capture.channels
            captured = [(line, channels[index].name) for line, index in session.wiring.pins]
        for chip in session.chips:
            wired = (*chip.part.pins, Pin.POWER, Pin.BLANKING)
            facts = [
                f"{line.pin} is channel {name}"
                for line, name in captured
                if line.pin in wired and line.address in (None, chip.address)
            ]
            facts += [
                f"{pin} is {'high' if level else 'low'}"
                for _, pin, level, address, _ in self.context.fixed_pins
                if pin in wired and address in (None, chip.address)
            ]
            facts += ["virtual"] * settings.is_virtual
            facts += ["fresh from power-on"] * settings.power_on
            if self.context.otp_blank and chip.part.otp:
                facts.append("OTP blank" + " but for the table" * (settings.otp is not True))
            if span := chip.part.span(chip.supplies):
                facts.append(f"outputs span {span[0]:g} V to {span[1]:g} V")
            else:
                facts.append(f"volts need {chip.part.supply_options}")
            session.notes.add(f"{chip}: {'; '.join(facts)}")

    def _note_addresses(self) -> None:
        for model in self.board.models:
            if not model.heard:
                self.session.notes.add(f"{model.chip}: nothing addresses it")
        modelled = [chip.address for chip in self.session.chips]
        for address in STANDARD_ADDRESSES:
            if address in self.board.addresses and address not in modelled:
                self.session.notes.add(
                    f"traffic to 0x{address:02X} is left out",
                    f"--part NAME@0x{address:02X} models it",
                )
