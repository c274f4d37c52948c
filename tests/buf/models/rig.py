"""What a part of a model needs around it. A tick is a microsecond."""

from bustrace.buf import parser
from bustrace.buf.catalogue import PARTS
from bustrace.buf.models.context import Context
from bustrace.buf.models.journal import Journal
from bustrace.buf.models.registers import Registers
from bustrace.buf.models.timeline import Timeline
from bustrace.buf.parts import Chip, Supplies
from bustrace.bus import US, Evidence, Message, Pin, PinChange, Timebase


def message(text, start, period=1, pins=()):
    """Every byte is acknowledged, and takes nine clock periods."""
    wire = bytes.fromhex(text)
    end = start + 9 * period * len(wire)
    bits = range(start, end, 9 * period), range(start + 7 * period, end, 9 * period)
    return Message(start, end, wire, [True] * len(wire), *bits, pins=pins)


def codes(row):
    return [value.code for value in row]


class Rig:
    def __init__(self, part, vs=None, **levels):
        self.context = Context(Timebase(US), Evidence.WIRES)
        self.journal = Journal(Chip(PARTS[part], 0x74, Supplies(vs)), self.context)
        self.state, self.registers = self.journal.state, Registers(self.journal)
        self.timeline = Timeline(self.journal, self._on_pin)
        self.pins, self.timers = self.timeline.pins, self.timeline.timers
        self.set(**levels)

    def _on_pin(self, change):
        self.journal.begin(change.time)
        self.pins.apply(change)

    def set(self, **levels):
        self.pins.tie(PinChange(0, Pin(name), level) for name, level in levels.items())

    def begin(self, text, start):
        """The step of a message begins, and its command is returned."""
        self.timeline.advance(start)
        command = parser.parse_message(self.journal.part, message(text, start), None)
        self.journal.begin(start, command)
        return command

    def rules(self):
        return [it.rule for step in self.journal.take_steps() for it in step.findings]
