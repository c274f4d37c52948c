"""What cannot concern the chip does not change the verdict."""

import os
import random

import numpy as np
import pytest

import bustrace
from tests.analysis.degrading import Recording
from tests.analysis.other_traffic import IDLE, Wave, laid_out, real_transfers, sampled, wave_of
from tests.analysis.test_fail_safe import FAULTS, traffic
from tests.support import Wires, analysed, cli, codes, rules_broken

SEEDS = range(int(os.environ.get("BUSTRACE_FUZZ_ROUNDS", 24)))
MEGAHERTZ = [1, 2, 4, 8, 12, 16, 24]
#: In nanoseconds: the room that a session leaves for each piece of other traffic.
ROOM, MARGIN = 12e6, 20e3


def session(seed, rate):
    """A part, its traffic and channels, and the times at which there is room for other chips."""
    rng, firmware = traffic(seed)
    lines = [it for it in firmware.lines if it not in ("hs", "end") or rate == 24e6]
    if seed % 2:
        lines += ["wait 1ms", rng.choice(list(FAULTS.values()))]
    outside_hs = [n for n in range(4, len(lines)) if "hs" not in lines[max(n - 2, 0) : n]]
    lines.insert(rng.choice(outside_hs), f"wait {ROOM / 1e6}ms")
    speed = "400kHz" if rate > 2e6 else "100kHz"
    recording = Recording(";".join([f"speed {speed}", *lines, "wait 1ms"]))
    assert recording.names[:2] == ["SCL", "SDA"]
    times = np.array([time for time, _ in recording.rows], float) + ROOM
    wave = Wave(times, np.array([int(levels[::-1], 2) for _, levels in recording.rows]))
    rooms = [0, times[np.diff(times).argmax()], times[-1]]
    return firmware.part, wave, recording.names, rooms


def other_traffic(corpus, rng, rate, rooms):
    """For each room, some transfers of one real capture that this sample rate can follow."""
    sample, placed = 1e9 / rate, []
    captures = [
        [it for it in capture if it.period >= 4 * sample and it.shortest >= sample]
        for capture in real_transfers(corpus)
    ]
    captures = [[it for it in capture if it.length < ROOM - 3 * MARGIN] for capture in captures]
    for room in rooms:
        capture, time, here = rng.choice([it for it in captures if it]), room + MARGIN, []
        for transfer in capture[rng.randrange(len(capture)) :][:3]:
            if time + transfer.length < room + ROOM - MARGIN:
                here.append((time + rng.random() * sample, transfer))
                time += transfer.length + rng.uniform(5e3, MARGIN)
        placed.append(here)
    return placed


def verdict(analysis):
    report = analysis.check()
    strict = not any(it.severity != "note" for it in report.findings)
    chip = analysis.state().devices[0]
    return report.passed, strict, [codes(it) for it in (chip.outputs, *chip.registers, *chip.otp)]


def may_open_with_our_address(analysis):
    """After another chip's ACK, a data byte that equals our address looks just like a trigger."""
    first = next(analysis.messages())
    return not first.start_seen and (first.hs_code or first.address in (0, 0x74))


@pytest.mark.parametrize("seed", SEEDS)
def test_other_chips_real_traffic_changes_nothing_wherever_the_capture_cuts_it(seed, corpus):
    rng = random.Random(seed)
    rate = rng.choice(MEGAHERTZ) * 10**6
    part, ours, names, rooms = session(seed, rate)
    before, between, after = other_traffic(corpus, rng, rate, rooms)
    theirs = laid_out([(time, it.wave) for time, it in (*before, *between, *after)])
    times = np.union1d(ours.times, theirs.times)
    shared = Wave(times, ours.at(times) & (theirs.at(times) | 0xFF ^ IDLE))

    def captured(wave, start, end):
        path = sampled(wave, rate, start, end, names)
        return bustrace.analyse(path, config=False, part=f"{part}@0x74")

    alone = captured(ours, 0, rooms[-1] + ROOM)
    expected = verdict(alone)
    for _ in range(3):
        (first, opening), (last, closing) = rng.choice(before), rng.choice(after)
        start, end = first + rng.random() * opening.length, last + rng.random() * closing.length
        how = f"{rate} Hz, from {start} in {opening.source} to {end} in {closing.source}"
        analysis = captured(shared, start, end)
        if not may_open_with_our_address(analysis):
            assert verdict(analysis) == expected, (how, rules_broken(analysis))
            assert alone.diff(analysis).same == alone.diff(alone).same, how


BOOT = "S E8 00 03 D4 83 48 P S E8 12 81 90 P"
MS = 10**6


def graded(wires, **options):
    findings = wires.analysed(part="BUF08821", **options).check().findings
    return [(it.rule, it.severity) for it in findings]


def at_2_mhz(wires, end):
    """Some of the high periods of a 400 kHz clock are then one sample long."""
    return bustrace.analyse(sampled(wave_of(wires), 2 * 10**6, 0, end), part="BUF08821")


@pytest.mark.parametrize("bits", range(0, 27, 2))
def test_a_cut_does_not_discredit_an_address_that_is_believed_in_a_whole_message(bits):
    wires = Wires().send(BOOT)
    wires.low, wires.high, begins = 1890, 650, wires.now
    report = at_2_mhz(wires.send("S 4A 55 AA P"), begins + 1500 + 2540 * bits).check()
    assert [it.severity for it in report.findings] == (["note"] if bits < 8 else [])


def test_a_message_that_stays_open_on_an_idle_bus_may_have_lost_its_stop():
    wires = Wires().send(BOOT)
    wires.low, wires.high = 1890, 650
    wires.send("S 4A 55").set("SDA", 1).wait(2000).set("SCL", 1)
    assert rules_broken(at_2_mhz(wires, wires.now + 2000)) == []
    assert rules_broken(at_2_mhz(wires, wires.now + 20_000)) == ["unreadable"]


@pytest.mark.parametrize(("last", "severity"), [("S b1110100", "note"), ("S E8", "warning")])
def test_a_cut_at_the_end_matters_once_the_address_is_whole(last, severity):
    assert graded(Wires().send(f"{BOOT} {last}")) == [("message-cut", severity)]


@pytest.mark.parametrize(("idle", "severity"), [(1000, "note"), (50_000, "warning")])
def test_clocks_that_begin_on_an_idle_bus_may_be_a_whole_message(idle, severity):
    wires = Wires()
    wires.now = idle
    assert graded(wires.set("SCL", 0).send(f"E8 00 P {BOOT}")) == [("message-cut", severity)]


@pytest.mark.parametrize("idle", [50_000, 2 * MS])
@pytest.mark.parametrize(("bits", "is_data"), [("111111111", False), ("111010000", True)])
def test_a_bus_recovery_may_come_first(idle, bits, is_data):
    wires = Wires().wait(idle).set("SCL", 0).bits(bits).send(f"P {BOOT}")
    assert bool(graded(wires)) == is_data


@pytest.mark.parametrize(
    ("address", "pause", "rules"),
    [("9F", 0, []), ("E9", 0, ["unreadable"]), ("9F", 6000, ["unreadable"])],
)
def test_an_evenly_clocked_address_is_believed_in_an_odd_message(address, pause, rules):
    """The STOP is in an ACK clock, and SDA has a pulse of one sample. A pause may hide a clock."""
    wires = Wires(low=3000, high=3000, setup=1000, hold_start=3000, setup_stop=3000, free=30_000)
    bits = f"{int(address, 16):08b}0"
    wires.send(f"{BOOT} S").wait(pause).bits(bits[:2])
    wires.spike("SDA", 1 - int(bits[1]), 1000, 0).bits(bits[2:]).send("b00011110 P")
    analysis = wires.analysed(part="BUF08821", samplerate="1MHz")
    assert rules_broken(analysis) == rules


def test_diff_shows_a_cut_and_does_not_compare_it():
    cut, whole = Wires().send(f"{BOOT} S b101").vcd(), Wires().send(BOOT).vcd()
    result = cli("diff", cut, whole, "--part", "BUF08821")
    assert result.returncode == 0
    assert "not compared: message-cut, 1 in the first capture and 0 in the second" in result.stdout


@pytest.mark.parametrize(
    ("address", "held", "severity"),
    [("80", 66, "note"), ("80", 1000, "note"), ("80", 1001, "warning"), ("E8", 66, "warning")],
)
def test_another_chip_may_stretch_the_clock(address, held, severity):
    wires = Wires().send(f"S {address} 00").wait(held * MS - 1500).send(f"P {BOOT}")
    assert graded(wires) == [("stuck-line", severity)]
    plain = Wires().send(f"S {address} 00 P {BOOT}").analysed(part="BUF08821")
    assert plain.diff(wires.analysed(part="BUF08821")).same == (severity == "note")


def test_a_stretch_at_either_end_of_the_capture_is_no_warning():
    wires = Wires().set("SCL", 0).send("b0101").wait(66 * MS).send(f"00 P {BOOT} S 80")
    wires.changes.insert(2, (0, "SCL", 0))
    assert graded(wires.wait(66 * MS)) == [("message-cut", "note"), ("stuck-line", "note")]


@pytest.mark.parametrize(
    "hold",
    [
        lambda wires: wires.send("S 80 P").set("SCL", 0).wait(66 * MS).set("SCL", 1),
        lambda wires: wires.send("S 80").wait(1500).set("SCL", 1).wait(66 * MS).set("SDA", 1),
        lambda wires: wires.wait(2 * MS).set("SCL", 0).wait(66 * MS).set("SCL", 1),
    ],
    ids=["after the STOP", "SDA", "before any message"],
)
def test_any_other_long_low_is_a_stuck_line(hold):
    wires = hold(Wires()).wait(5000)
    wires.held = False
    assert graded(wires.send(BOOT)) == [("stuck-line", "warning")]


@pytest.mark.parametrize("order", [("SCL", "SDA"), ("SDA", "SCL")])
@pytest.mark.parametrize("between", [0, 3000, 40 * MS])
def test_both_lines_falling_for_good_is_the_supply_going_off(order, between):
    wires = Wires().send(BOOT).set(order[0], 0).wait(between).set(order[1], 0).wait(50 * MS)
    analysis = wires.analysed(part="BUF08821")
    (finding,) = analysis.check().findings
    assert (finding.severity, "supply probably went off" in finding.message) == ("note", True)
    assert analysis.state().devices[0].outputs["VCOM"].code == 400


@pytest.mark.parametrize("last", [lambda it: it.set("SCL", 0), lambda it: it.send("S E8 00")])
def test_one_line_falling_or_a_message_that_hangs_is_not_the_supply(last):
    assert ("stuck-line", "warning") in graded(last(Wires().send(BOOT)).wait(50 * MS))


@pytest.mark.parametrize(
    ("kilohertz", "severity"),
    [(401.4, "warning"), (402.5, "warning"), (407.9, "warning"), (408.2, "error")],
)
@pytest.mark.parametrize(
    ("traffic", "rule"),
    [("raw E8 00 81 00", "clock-too-fast"), ("hs; raw E8 00 81 00; end", "hs-code-too-fast")],
)
def test_a_clock_up_to_two_percent_over_is_a_warning(traffic, rule, kilohertz, severity):
    scenario = f"samplerate 1GHz; speed {kilohertz}kHz; {traffic}"
    findings = analysed("BUF08821", scenario, ignore="bus-timing").check().findings
    assert [(it.rule, it.severity) for it in findings] == [(rule, severity)]
