"""A chip's model takes messages and pin changes one at a time, and returns steps.

Theory of operation
-------------------

All that is known of a chip's pins, registers, outputs and OTP is in its `State`. Only the
`Journal` changes that state, and it writes each change and each finding into the current `Step`.

Three things make a step: a message, a pin edge, and a timer that runs out. The last two can fall
inside a message. So before a word acts, the `Timeline` gives each earlier edge and timer a step of
its own, and then returns to the message's step.

`ChipModel` only passes each event to the part whose job it is:

    message -> parser -> Command -+-> Writer ---> Storage -> Registers
                                  +-> Reader
                                  +-> Storage     acquire, MaxBank, read-again
    another chip's message ---------> Storage     the EEPROM download
    pin edge -> Pins ---------------> Registers, Storage
    timer --------------------------> the part that started it

`Boots` numbers the boots. The end of each is a step too, at which the rules for an end are applied.

`Storage` is what the registers load from, and the part's row picks it:

    Storage  nothing
    Otp      a Loader, a Burner and MaxBank, which share the words' Wear
    Eeprom   a Download, for as long as one is due

A Command never changes. A message brings its pin edges with it, so what they decide, such as the
bank of each word, is looked up in `Pins` and put into the command before its step begins.

A model never guesses. Where the datasheet or the capture leaves a doubt, the values concerned
become unknown, and the `Context` is told which rule could not be checked.
"""

from __future__ import annotations

from bustrace.buf.models.chip import ChipModel
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip


def make_model(chip: Chip, context: Context) -> ChipModel:
    if chip.part.otp and chip.part.eeprom:
        raise ValueError(f"no model has both an OTP and an EEPROM, as the {chip.part} would need")
    return ChipModel(chip, context)
