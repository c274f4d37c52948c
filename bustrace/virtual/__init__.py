r"""Chips that answer, so that firmware can be checked before there is a board.

    VirtualBus ---+-> Adapter -> ByteMaster -+-> Bench -> Port -> the chips' models, other slaves
    bustrace run -/                          |     \
    a design in cocotb -> VirtualChip -------/      \-> RunRecorder -> the analyser

A `Bench` is all that is on the bus except the user's master. It sees only levels and times, so
`VirtualBus` and the cocotb component drive the same one. Its answers come from the models, and its
verdict from the analyser, which reads the recorded levels like any other capture.
"""

from bustrace.virtual.host import VirtualBus

__all__ = ["VirtualBus"]
