"""Which channel of a waveform is what, and how finely it was sampled."""

from bustrace.analysis.wiring.refusals import LinesNotFound, SeveralBuses
from bustrace.analysis.wiring.wiring import Wiring, await_wiring, find_wiring

__all__ = ["LinesNotFound", "SeveralBuses", "Wiring", "await_wiring", "find_wiring"]
