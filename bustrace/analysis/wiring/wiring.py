"""The lines, the pins and the decoder's tuning of one waveform."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

from bustrace.analysis.settings import Settings
from bustrace.analysis.wiring.line_finder import LineFinder
from bustrace.analysis.wiring.pins import UnknownPolarity, find_pins, moving_channels
from bustrace.analysis.wiring.refusals import LinesNotFound
from bustrace.analysis.wiring.sampling import resolve_sampling, tune
from bustrace.bus import Ending, Evidence, Notes, Pin
from bustrace.common.errors import BustraceError
from bustrace.i2c.stream import PinLine
from bustrace.i2c.tuning import Tuning
from bustrace.readers import Waveform

#: If so many edges of the clock make no message, the user wants to hear what is wrong with them.
_MANY_EDGES = 200


@dataclass(frozen=True)
class Wiring:
    scl: int
    sda: int
    tuning: Tuning
    #: Each pin with its channel.
    pins: Sequence[tuple[PinLine, int]]
    shows: Evidence
    #: The names of the unused channels that move. The first call may read the whole capture.
    moving_channels: Callable[[], list[str]]
    #: Whether the choice of the lines rests on a message that has ended, or on many edges.
    has_traffic: bool


def find_wiring(capture: Waveform, settings: Settings, notes: Notes) -> Wiring:
    finder = LineFinder(capture, settings, notes)
    bus = finder.find()
    timebase = resolve_sampling(capture, bus.trial, notes)
    if settings.glitch and timebase.tick is None:
        raise BustraceError(f"{capture.name}: --glitch needs a time base; give --samplerate")
    tuning = tune(bus.trial, timebase, settings)
    shows = capture.shows
    if finder.is_driver_only(bus):
        shows &= ~(Evidence.ACKS | Evidence.READS | Evidence.OTHER_MASTERS)
    if capture.channels[bus.scl].analog or capture.channels[bus.sda].analog:
        shows |= Evidence.VOLTAGES
    pins = find_pins(capture, settings, bus, notes)
    taken = {bus.scl, bus.sda, *(channel for _, channel in pins)}
    others = cache(partial(moving_channels, capture, taken, bus.scl))
    ended = (it for it in bus.trial.messages if it.ending is not Ending.CUT)
    has_traffic = any(it.wire for it in ended) or len(bus.trial.scl.times) > _MANY_EDGES
    return Wiring(bus.scl, bus.sda, tuning, pins, shows, others, has_traffic)


def await_wiring(
    head: Waveform, more: Callable[[], bool], settings: Settings, notes: Notes
) -> Wiring:
    """Call `more`, which lets the head of a live input grow, until it has something to decode."""
    while not _shows_wiring(head, settings) and more():
        pass
    return find_wiring(head, settings, notes)


def _shows_wiring(head: Waveform, settings: Settings) -> bool:
    try:
        wiring = find_wiring(head, settings, Notes())
    except (LinesNotFound, UnknownPolarity):
        return False
    if wiring.has_traffic:
        return True
    pins = {channel for line, channel in wiring.pins if line.pin != Pin.BLANKING}
    return bool(moving_channels(head, set(range(len(head.channels))) - pins, wiring.scl))
