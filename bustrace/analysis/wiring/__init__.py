"""Which channel of a waveform is what, and how finely it was sampled."""

from collections.abc import Sequence
from dataclasses import dataclass

from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.values import Blanking as Blanking
from bustrace.analysis.wiring.first_edges import FirstEdges as FirstEdges
from bustrace.analysis.wiring.lines import Pair as Pair
from bustrace.analysis.wiring.lines import Search as Search
from bustrace.analysis.wiring.lines import find_lines, name_match, other_buses
from bustrace.analysis.wiring.pins import find_pins
from bustrace.analysis.wiring.sampling import resolve_sampling, tune
from bustrace.buf.parts import STANDARD_ADDRESSES as STANDARD_ADDRESSES
from bustrace.buf.timing import PERIODS_PER_BYTE as PERIODS_PER_BYTE
from bustrace.buf.timing import SAMPLES_PER_PERIOD as SAMPLES_PER_PERIOD
from bustrace.buf.timing import minimum_ticks
from bustrace.bus import Notes
from bustrace.bus import Timebase as Timebase
from bustrace.bus import format_quantity as format_quantity
from bustrace.common.errors import BustraceError
from bustrace.edges import HIGH as HIGH
from bustrace.edges import LOW as LOW
from bustrace.i2c.decoder import Tuning
from bustrace.i2c.stream import PinLine
from bustrace.readers import Sampling as Sampling
from bustrace.readers import Waveform


@dataclass(frozen=True)
class Wiring:
    scl: int
    sda: int
    tuning: Tuning
    #: Each pin with its channel.
    pins: Sequence[tuple[PinLine, int]]
    #: The SCL and SDA of other buses that might have been meant.
    rivals: Sequence[tuple[int, int]]


def find_wiring(capture: Waveform, settings: Settings, notes: Notes) -> Wiring:
    best, *others = find_lines(capture, settings)
    rivals = other_buses(best, others)
    scl, sda = (capture.channels[line].name for line in best[:2])
    if settings.scl and settings.sda:
        how = "as given"
    elif name_match(scl, "scl") and name_match(sda, "sda"):
        how = "by name"
    else:
        how = "by their traffic; --scl and --sda override"
    notes.add(f"SCL is {scl} and SDA is {sda}, {how}")
    if not best.trial.is_convincing and len(best.trial.clean) < len(best.trial.messages):
        notes.add("their first messages are not well-formed I2C", "check --scl, --sda and --glitch")
    for rival in rivals:
        names = " and ".join(capture.channels[line].name for line in rival)
        notes.add(f"{names} carry another I2C bus, which is not read", "--scl and --sda pick it")
    timebase = resolve_sampling(capture, best.trial, notes)
    if settings.glitch and timebase.tick is None:
        raise BustraceError(f"{capture.name}: --glitch needs a time base; give --samplerate")
    tuned = tune(best.trial, timebase, settings.glitch, minimum_ticks(timebase))
    return Wiring(best.scl, best.sda, tuned, find_pins(capture, settings, best, notes), rivals)
