"""Which channel of a waveform is what, and how finely it was sampled."""

from collections.abc import Sequence
from dataclasses import dataclass

from bustrace.analysis.settings import Settings
from bustrace.analysis.wiring.lines import LineFinder
from bustrace.analysis.wiring.pins import find_pins
from bustrace.analysis.wiring.sampling import resolve_sampling, tune
from bustrace.buf.timing import minimum_ticks
from bustrace.bus import Evidence, Notes
from bustrace.common.errors import BustraceError
from bustrace.i2c.stream import PinLine
from bustrace.i2c.tuning import Tuning
from bustrace.readers import Waveform


@dataclass(frozen=True)
class Wiring:
    scl: int
    sda: int
    tuning: Tuning
    #: Each pin with its channel.
    pins: Sequence[tuple[PinLine, int]]
    shows: Evidence


def find_wiring(capture: Waveform, settings: Settings, notes: Notes) -> Wiring:
    finder = LineFinder(capture, settings, notes)
    bus = finder.find()
    timebase = resolve_sampling(capture, bus.trial, notes)
    if settings.glitch and timebase.tick is None:
        raise BustraceError(f"{capture.name}: --glitch needs a time base; give --samplerate")
    tuning = tune(bus.trial, timebase, settings.glitch, minimum_ticks(timebase))
    shows = capture.shows
    if finder.is_driver_only(bus):
        shows &= ~(Evidence.ACKS | Evidence.READS | Evidence.OTHER_MASTERS)
    if capture.channels[bus.scl].analog or capture.channels[bus.sda].analog:
        shows |= Evidence.VOLTAGES
    return Wiring(bus.scl, bus.sda, tuning, find_pins(capture, settings, bus, notes), shows)
