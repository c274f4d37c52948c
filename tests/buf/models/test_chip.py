"""What the whole model promises to those who use it."""

from dataclasses import FrozenInstanceError

import pytest

from bustrace.buf.catalogue import PARTS
from bustrace.buf.models import make_model
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip
from bustrace.bus import US, Evidence, Pin, PinChange, Timebase
from tests.buf.models.rig import message


def new_chip(part, *frames):
    """It is fresh from power-on with LD high and BKSEL low. The frames are 1 ms apart."""
    context = Context(Timebase(US), Evidence.WIRES, power_on=True, otp_blank=True)
    model = make_model(Chip(PARTS[part], 0x74), context)
    for pin, level in ((Pin.LD, True), (Pin.BKSEL, False), (Pin.EN, False)):
        model.feed(PinChange(0, pin, level, initial=True))
    for number, frame in enumerate(frames):
        model.feed(message(frame, 1000 * number))
    return model


@pytest.mark.parametrize("part", ["BUF12800", "BUF20800", "BUF12840", "BUF08821", "BUF16821"])
def test_an_output_tells_both_its_write_and_its_latch(part):
    model = new_chip(part)
    (write,) = model.feed(message("E8 00 01 23", 100))
    (latch,) = model.feed(message("E8 01 80 07", 500))
    output = model.state.outputs[0]
    assert (output.code, output.origin, output.time) == (0x123, latch.command, 534)
    assert (output.root.origin, output.root.time) == (write.command, 134)


def test_a_command_has_each_words_bank_and_cannot_be_changed():
    edge = PinChange(40, Pin.BKSEL, True)
    step, _ = new_chip("BUF08821").feed(message("E8 00 00 01 00 02", 0, pins=[edge]))
    assert [register.bank for _, register in step.command.reached()] == [0, 1]
    with pytest.raises(FrozenInstanceError):
        step.command.registers = ()


@pytest.mark.parametrize(
    ("part", "pin", "level", "without_edge", "with_edge"),
    [
        ("BUF20800", Pin.LD, False, 512, 0x123),
        ("BUF08821", Pin.BKSEL, True, 0x123, 512),
        ("BUF08821", Pin.BKSEL, None, 0x123, None),
        ("BUF16821", Pin.BKSEL, True, 0x123, None),
        ("BUF12800", Pin.POWER, False, 0x123, None),
    ],
)
def test_asking_for_the_next_word_changes_nothing(part, pin, level, without_edge, with_edge):
    model = new_chip(part, "E8 01 01 23", "E8 00")

    def all_it_knows():
        return list(model.state), model.timer, list(model.context.notes), dict(model.context.doubts)

    before, so_far = all_it_knows(), message("E9 02 00", 5000)
    assert model.next_word(so_far._replace(pins=[PinChange(5010, pin, level)])) == with_edge
    assert model.next_word(so_far) == without_edge
    assert (all_it_knows(), model.wait_until(10_000)) == (before, [])
