"""A write that is too fast for the sample rate is decoded rightly, or fails the check."""

import pytest

from tests.support import Wires


def clocked(wires, hertz, duty):
    wires.high = wires.hold_start = wires.setup_start = wires.setup_stop = 1e9 / hertz * duty
    wires.low = 1e9 / hertz - wires.high
    wires.setup = 0.6 * wires.low
    return wires


def sampled(wires, period):
    last = {}
    for time, name, level in sorted(wires.changes, key=lambda change: change[0]):
        last[round(-(-time // period) * period), name] = level
    wires.changes, wires.now = [(*key, level) for key, level in last.items()], int(wires.now)
    return wires


@pytest.mark.parametrize("hertz", [400e3, 3.4e6])
@pytest.mark.parametrize("samples_per_period", [0.8, 1, 1.18, 1.25, 1.5, 2, 2.5, 3])
def test_at_every_duty_and_phase(hertz, samples_per_period):
    rate = hertz * samples_per_period
    for duty in (0.3, 0.4, 0.5):
        for phase in range(7):
            wires = clocked(Wires(), 25e3, 0.5).send("S E8 00 83 D4 P")
            wires.wait(1e6 + 1e9 / rate * phase / 7 + 7)
            if hertz > 400e3:
                clocked(wires, 400e3, 0.4).send("S 08-")
            clocked(wires, hertz, duty).send("S E8 20- P" if phase % 2 else "S E8 00 80 10 P")
            run = sampled(wires.wait(1e5), 1e9 / rate).analysed(part="BUF08821", samplerate=rate)
            if run.check():
                assert (phase % 2, run.state().devices[0].outputs["OUT1"].code) == (0, 16)
