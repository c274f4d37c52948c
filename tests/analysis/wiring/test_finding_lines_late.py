"""Unnamed lines are found although one long message uses up the first edges."""

import pytest

import bustrace
from tests.analysis.other_traffic import sampled, wave_of
from tests.support import Wires

BOOT = "S E8 00 03 D4 83 48 P S E8 12 81 90 P"


def long_read(count, step=37):
    return "S A1 " + " ".join(f"{(n * step + 255) % 256:02X}" for n in range(count)) + "- P"


def analysed(wires, start, names=("D0", "D1")):
    path = sampled(wave_of(wires), 4 * 10**6, start, wires.now, names)
    return bustrace.analyse(path, config=False, part="BUF08821")


@pytest.mark.parametrize("names", [("D0", "D1"), ("SCL", "SDA")])
@pytest.mark.parametrize("start", [0, 61_000])
@pytest.mark.parametrize("reads", [[(220,)], [(256,)], [(700, 0)], [(256,), (300,)]])
def test_a_long_message_of_another_chip_comes_first(reads, start, names):
    traffic = " ".join(long_read(*it) for it in reads)
    analysis = analysed(Wires().send(f"{traffic} {BOOT}"), start, names)
    assert (analysis.check().passed, analysis.check().commands) == (True, 2)
    assert not any("well-formed" in note or "labels" in note for note in analysis.notes)


def test_clocked_data_with_no_message_after_it_is_no_bus():
    with pytest.raises(bustrace.BustraceError, match="no two channels carry I2C"):
        analysed(Wires().send(long_read(600)), 61_000).check()
