"""A write that is too fast for the sample rate is decoded rightly, or fails the check."""

import pytest

from tests.support import Wires, rules_broken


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


def on_a_grid():
    """Three samples of 1 us to a clock period."""
    return Wires(low=2000, high=1000, setup=1000, hold_start=2000, setup_stop=2000)


@pytest.mark.parametrize(("pause", "rule"), [(3000, "unreadable"), (2000, "data-nack")])
def test_a_period_that_is_twice_as_long_in_a_coarse_byte_is_a_lost_clock(pause, rule):
    wires = on_a_grid().send("S E8 00 81 00 P S E8 00 b1000").wait(pause).send("b00011 00- P")
    failures = wires.analysed(part="BUF08821", samplerate="1MHz").check().failures
    assert [it.rule for it in failures] == [rule]


@pytest.mark.parametrize("ending", ["P", "b1"])
@pytest.mark.parametrize(("hold", "rules"), [(0, ["unreadable"]), (2000, ["pointer-invalid"])])
def test_a_repeated_start_within_one_sample_does_not_hide_our_message(hold, rules, ending):
    wires = Wires(low=5000, high=5000, setup=2000, hold_start=4000, setup_start=4000)
    wires.setup_stop = 4000
    wires.send("S E8 00 81 00 P S A0 00").hold_start = hold
    wires.send(f"S E8 0F 81 00 {ending}")
    analysis = wires.analysed(part="BUF08821", samplerate="1MHz", ignore="message-cut")
    assert rules_broken(analysis) == rules
