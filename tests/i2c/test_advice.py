"""Spikes, undersampling, a supply ramp and x are told apart, and each named remedy works."""

import os
import random
import re

import pytest

import bustrace
from tests.analysis.other_traffic import sampled, wave_of
from tests.support import Wires, rules_broken, scratch_file

PART = {"part": "BUF08821", "config": False}
BOOT = "S E8 00 03 D4 83 48 P S E8 12 81 90 P"
US, MS = 10**3, 10**6


def slow():
    """At about 100 kHz."""
    return Wires(low=5130, high=4940, setup=2500, hold_start=5000, setup_stop=5000, free=20_000)


def captured(wires, megahertz, names=("SCL", "SDA")):
    return sampled(wave_of(wires), int(megahertz * 10**6), 0, wires.now + 100, names)


def unreadable(path, **options):
    findings = bustrace.analyse(path, **PART, **options).check().findings
    return [it for it in findings if it.rule == "unreadable"]


def named(option, finding):
    return {option: re.search(rf"--{option} (\S+)", finding.message)[1]}


@pytest.mark.parametrize(("megahertz", "width"), [(2, 500), (10, 100), (24, 42), (500, 200)])
@pytest.mark.parametrize(
    ("before", "line", "level", "after", "rest"),
    [
        ("S E8 00", "SCL", 1, 1000, "81 23 P"),
        ("S b111", "SCL", 0, 7000, "b010000 00 81 23 P"),
        ("S E8 00", "SDA", 0, 7000, "81 23 P"),
        ("S E8 00 b1", "SDA", 1, 7000, "b00000010 23 P"),
    ],
)
@pytest.mark.parametrize("names", [("SCL", "SDA"), ("D0", "D1")])
def test_a_spike_is_named_with_a_filter_that_works(
    megahertz, width, before, line, level, after, rest, names
):
    wires = slow().send(f"{BOOT} {before}").spike(line, level, width, after).send(rest)
    path = captured(wires, megahertz, names)
    finding = unreadable(path)[-1]
    assert f"{line} has a pulse of" in finding.message
    assert "rate" not in finding.message + finding.fix
    repaired = bustrace.analyse(path, **PART, **named("glitch", finding))
    assert set(rules_broken(repaired)) == {"glitch"}
    assert repaired.state().devices[0].outputs["OUT1"].code == 0x123
    assert not any("well-formed" in note or "--glitch" in note for note in repaired.notes)


SHORT_BOOT = "S E8 12 81 90 P"


def with_spikes(wires, *spikes):
    """Each spike is a line, a time and a width. It is left out where that line has an edge."""
    for line, time, width in spikes:
        changes = sorted((at, int(level)) for at, name, level in wires.changes if name == line)
        level = [level for at, level in changes if at < time][-1]
        if not any(time <= at <= time + width for at, _ in changes):
            wires.changes += [(time, line, 1 - level), (time + width, line, level)]
    return wires


def assert_right_or_named(path, how):
    analysis = bustrace.analyse(path, **PART, pin="BKSEL=low")
    report, code = analysis.check(), analysis.state().devices[0].outputs["VCOM"].code
    reasons = [it.message for it in report.findings if it.rule == "unreadable"]
    assert all("has a pulse of" in it for it in reasons), how
    assert reasons or (report.passed and code == 400), how


@pytest.mark.parametrize("line", ["SCL", "SDA"])
@pytest.mark.parametrize("offset", [-100, 100, 2000])
def test_a_spike_at_any_bit_is_harmless_or_named(line, offset):
    """It lies across an edge of the other line, just after it, or well after it."""
    clean = slow().wait(50 * US).send(SHORT_BOOT)
    for time in {time for time, name, _ in clean.changes[2:] if name != line}:
        wires = with_spikes(slow().wait(50 * US).send(SHORT_BOOT), (line, time + offset, 200))
        assert_right_or_named(captured(wires.wait(50 * US), 10), time)


@pytest.mark.parametrize("seed", range(int(os.environ.get("BUSTRACE_FUZZ_ROUNDS", 40))))
def test_two_spikes_are_not_put_down_to_the_sample_rate(seed):
    rng, wires = random.Random(seed), slow().send(SHORT_BOOT)
    spikes = [("SDA", rng.randrange(10 * US, wires.now - 30 * US), 100) for _ in range(2)]
    assert_right_or_named(captured(with_spikes(wires, *spikes), 10), spikes)


@pytest.mark.parametrize(("high", "rules"), [(590, ["unreadable"]), (600, [])])
def test_a_spike_on_scl_can_make_a_start_between_two_whole_messages(high, rules):
    wires = slow().send(f"{BOOT} S E8 12")
    vars(wires).update(setup_start=300, hold_start=high - 300)
    assert rules_broken(wires.send("S 03 90 P").analysed(part="BUF08821")) == rules


@pytest.mark.parametrize(("pause", "is_named"), [(0, True), (20 * US, False)])
def test_a_wide_pulse_in_an_ack_is_named_but_a_real_stop_and_start_are_not(pause, is_named):
    wires = slow().send(f"{BOOT} S E8 b00010010")
    vars(wires).update(setup_stop=1000, free=3000 + pause, hold_start=1000)
    found = unreadable(wires.send("P S 81 90 P").vcd())
    assert [it.message for it in found] == (
        ["SDA has a pulse of 3 us inside one bit"] if is_named else []
    )


@pytest.mark.parametrize(("width", "words"), [(490, "--glitch"), (510, "a pulse too many")])
def test_a_pulse_over_a_quarter_of_the_clocks_is_no_spike(width, words):
    wires = Wires(low=6000, high=2000).send("S E8 00").spike("SCL", 1, width, 2500)
    (finding,) = wires.send("81 23 P").analysed(part="BUF08821").check().failures
    assert (finding.rule, words in finding.message) == ("unreadable", True)


def test_a_spike_that_hides_our_address_does_not_pass():
    wires = slow().send(f"{BOOT} S").spike("SCL", 1, 200, 1000).send("E8 12 83 FF P")
    assert not wires.analysed(part="BUF08821").check()


@pytest.mark.parametrize(("margin", "last"), [(5000, "S A0 b101 P"), (2000, "S A0 b101")])
def test_a_short_bus_free_time_of_a_slow_master_is_no_spike(margin, last):
    wires = slow()
    vars(wires).update(free=1000, hold_start=margin, setup_stop=margin)
    assert rules_broken(wires.send(f"{BOOT} {last}").analysed(part="BUF08821")) == []


def test_a_clock_that_rings_on_every_edge():
    wires = slow().send(BOOT)
    for time, name, level in list(wires.changes[2:]):
        if name == "SCL" and level == 0:
            wires.changes += [(time + 100, name, 1), (time + 200, name, 0)]
    path = captured(wires, 10, ("D0", "D1"))
    (finding,) = unreadable(path)
    assert bustrace.analyse(path, **PART, **named("glitch", finding)).check().passed


@pytest.mark.parametrize("names", [("SCL", "SDA"), ("D0", "D1")])
def test_a_faster_master_is_put_down_to_the_sample_rate(names):
    wires = slow().send(BOOT)
    vars(wires).update(low=700, high=450, setup=300)
    path = captured(wires.send("S E8 00 81 23 P " * 9), 1, names)
    (finding,) = unreadable(path)
    assert "sample rate of 1 MHz" in finding.message
    assert "ten times" in finding.fix
    assert bustrace.analyse(path, **PART).check().commands == 2


def test_x_and_a_log_get_no_advice_on_sample_rates():
    (x,) = unreadable(Wires().send(f"{BOOT} S E8 bx P").vcd())
    (log,) = unreadable(scratch_file(".txt", "0x74 W+ 00+ 81+ 23+ P (unreadable)\n"))
    assert ("drives x" in x.fix, "log" in log.fix) == (True, True)
    assert "ten times" not in x.fix + log.fix


def ramp(wires, rng, level):
    """Each line passes the threshold at about the same time, with noise."""
    for name in ("SCL", "SDA"):
        time, step = rng.randrange(40 * US), rng.choice([300, 1500, 6000])
        for edge in range(2 * rng.randint(4, 40) + 1):
            time += rng.randint(60, step)
            wires.set(name, (level + edge) % 2, time)
    return wires.wait(600 * US)


def power_cycle(seed):
    rng, wires = random.Random(seed), Wires()
    wires.changes = [(0, "SCL", 0), (0, "SDA", 0)]
    ramp(wires.wait(rng.choice([300 * US, 30 * MS])), rng, 1).wait(rng.choice([0, 5 * MS]))
    wires.send(f"S A0 00 P {BOOT}").wait(rng.choice([20 * US, 5 * MS]))
    return ramp(wires, rng, 0).wait(rng.choice([MS, 40 * MS])), rng.choice([4, 12, 24])


@pytest.mark.parametrize("seed", range(int(os.environ.get("BUSTRACE_FUZZ_ROUNDS", 16))))
def test_a_supply_ramp_is_named_with_the_times_that_leave_it_out(seed):
    path, window = captured(*power_cycle(seed)), {}
    findings = bustrace.analyse(path, **PART).check().findings
    assert not any("sample rate" in it.message for it in findings)
    for finding in findings:
        for option in ("from", "to"):
            if f"--{option}" in finding.message:
                window |= named(option, finding)
    analysis = bustrace.analyse(path, **PART, **window, fail_on="warning")
    assert (analysis.check().failures, analysis.check().commands) == ([], 2)
    assert analysis.state().devices[0].outputs["VCOM"].code == 400


@pytest.mark.parametrize("seed", range(8))
def test_a_power_cycle_between_two_boots_is_named(seed):
    rng, wires = random.Random(seed), slow().send(BOOT).wait(2 * MS)
    ramp(ramp(wires, rng, 0).wait(20 * MS), rng, 1).wait(2 * MS).send(BOOT)
    found = unreadable(captured(wires, 4))
    assert found and all("supply" in it.message for it in found)


def test_a_long_low_apart_from_fast_traffic_does_not_excuse_the_sample_rate():
    wires = slow().send(BOOT)
    vars(wires).update(low=700, high=450, setup=300)
    wires.send("S E8 00 81 23 P " * 9).wait(2 * MS).set("SCL", 0).set("SDA", 0).wait(5 * MS)
    vars(wires).update(low=5130, high=4940)
    wires.set("SCL", 1).set("SDA", 1).wait(2 * MS).send(BOOT)
    assert "sample rate of 1 MHz" in unreadable(captured(wires, 1))[0].message


def test_a_clean_ramp_needs_no_option():
    wires = Wires()
    wires.changes = [(0, "SCL", 0), (0, "SDA", 0), (40 * MS, "SCL", 1), (41 * MS, "SDA", 1)]
    assert rules_broken(wires.wait(42 * MS).send(BOOT).analysed(part="BUF08821")) == []


def test_traffic_that_cannot_be_read_after_a_ramp_is_not_put_down_to_it():
    rng, wires = random.Random(0), Wires(low=170, high=130, setup=60)
    wires.changes = [(0, "SCL", 0), (0, "SDA", 0)]
    ramp(wires.wait(MS), rng, 1).wait(2 * MS).send("S E8 12 83 FF P").wait(MS)
    vars(wires).update(low=1500, high=1000, setup=700)
    path = captured(wires.send(BOOT), 4)
    (later,) = unreadable(path, **named("from", unreadable(path)[0]))
    assert "sample rate" in later.message


@pytest.mark.parametrize("seed", range(4))
def test_chatter_is_no_finding_while_the_recorded_supply_is_off(seed):
    wires = Wires().set("VSD", 1).send(BOOT).set("VSD", 0).wait(10 * US)
    ramp(wires, random.Random(seed), 0).wait(MS)
    found = rules_broken(wires.analysed(part="BUF08821", pin="power=VSD", glitch=0))
    assert found == []
