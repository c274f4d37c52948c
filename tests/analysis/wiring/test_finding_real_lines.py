"""Both kinds of mistake in finding unnamed lines, counted on real traffic: refusing a bus, and
taking the wrong channels. Run with `-s` for the counts in docs/development/testing.md."""

import os
import random
from collections import Counter

import numpy as np
import pytest

import bustrace
from tests.analysis.other_traffic import Wave, laid_out, real_transfers, sampled

ROUNDS = int(os.environ.get("BUSTRACE_FUZZ_ROUNDS", 1))
NAMES = [f"D{n}" for n in range(8)]
#: In a clock period.
SAMPLES = 100


def line(times, first=1):
    times = np.sort(np.asarray(times, float))
    return Wave(np.append(0, times), (np.arange(len(times) + 1) + first) % 2)


def clocked_bits(bits, times):
    return Wave(np.append(0, times), np.append(1, bits))


def spi(rng, end, period):
    """Its clock and data. Half of the time the clock idles high, as SCL does."""
    starts = np.arange(rng.uniform(2, 9) * period, end, rng.choice([8, 9, 11, 30]) * period)[:200]
    falls = (starts[:, None] + period * np.arange(8)).ravel()
    ones = rng.choice([0.2, 0.5])
    data = clocked_bits(
        [rng.random() < ones for _ in falls], falls + rng.choice([-0.2, 0.1]) * period
    )
    return [line([*falls, *(falls + period / 2)], rng.randrange(2)), data]


def uart(rng, end, period):
    bits = [bit for _ in range(100) for bit in (0, *rng.choices((0, 1), k=8), 1, 1)]
    return clocked_bits(bits, (np.arange(len(bits)) + rng.random()) * period)


def neighbours(rng, end, period):
    """What else is on an analyser's probes: SPI, a UART and a slow pin."""
    pin = line([rng.uniform(0, end) for _ in range(rng.randint(1, 6))])
    return [
        *spi(rng, end, period * rng.uniform(0.3, 2)),
        uart(rng, end, period * rng.uniform(0.5, 3)),
        pin,
    ]


def with_spikes(wave, rng, count, period):
    times = [rng.uniform(0, wave.times[-1]) for _ in range(count)]
    pulses = line([*times, *(time + rng.uniform(1, 3) * period / SAMPLES for time in times)], 0)
    merged = np.union1d(wave.times, pulses.times)
    return Wave(merged, wave.at(merged) ^ pulses.at(merged))


def bus(transfers, period):
    starts = np.cumsum([3 * period, *(it.length + 3 * period for it in transfers)])
    wave = laid_out([(start, it.wave) for start, it in zip(starts, transfers, strict=False)])
    return [Wave(wave.times, wave.levels >> bit & 1) for bit in (0, 1)], starts[-1]


def outcome(lines, rng, end, period):
    """The first two lines are SCL and SDA. All go to random channels, and the others rest."""
    places = rng.sample(range(len(NAMES)), len(lines))
    times = np.unique(np.concatenate([it.times for it in lines]))
    levels = sum(it.at(times).astype(int) << at for it, at in zip(lines, places, strict=True))
    path = sampled(Wave(times, levels), round(1e9 / period * SAMPLES), 0, end, NAMES)
    scl, sda = (NAMES[it] for it in places[:2])
    try:
        notes = " ".join(bustrace.analyse(path, config=False).notes)
    except bustrace.BustraceError as refusal:
        return "named" if f"--scl {scl} --sda {sda}" in str(refusal) else "refused"
    if f"SCL is {scl} and SDA is {sda}," in notes:
        return "found"
    return "wrong"


def trials(corpus, kind):
    for number, capture in enumerate(real_transfers(corpus) * ROUNDS):
        rng = random.Random(number)
        count = {"one transfer": 1, "two, the second cut": 2}.get(kind, 6)
        transfers = capture[rng.randrange(max(len(capture) - count, 0) + 1) :][:count]
        period = transfers[0].period
        (scl, sda), end = bus(transfers, period)
        if kind == "two, the second cut":
            end -= 3 * period + rng.uniform(0.05, 0.5) * transfers[-1].length
        elif kind == "spikes":
            scl = with_spikes(scl, rng, 2 * len(transfers), period)
        yield rng, [scl, sda], min(end, 3000 * period), period


@pytest.mark.parametrize(
    ("kind", "least"),
    [("whole", 0.9), ("one transfer", 0.9), ("two, the second cut", 0.6), ("spikes", 0.8)],
)
def test_real_traffic_is_found_beside_other_signals(kind, least, corpus):
    counts = Counter(
        outcome([*lines, *neighbours(rng, end, period)], rng, end, period)
        for rng, lines, end, period in trials(corpus, kind)
    )
    print(kind, dict(counts))
    assert counts["wrong"] == 0
    assert counts["found"] >= least * counts.total()
    assert counts["found"] + counts["named"] >= 0.9 * counts.total()


def test_no_bus_is_taken_silently_where_sda_is_not_probed(corpus):
    counts = Counter(
        outcome([lines[0], line([]), *neighbours(rng, end, period)], rng, end, period)
        for rng, lines, end, period in trials(corpus, "whole")
    )
    print("no bus", dict(counts))
    assert counts["wrong"] == 0
    assert counts["refused"] >= 0.95 * counts.total()


def test_real_captures_of_other_buses_are_refused(corpus):
    paths = sorted(corpus.glob("*/no-i2c-*"))
    for path in paths:
        with pytest.raises(bustrace.BustraceError):
            bustrace.analyse(path, config=False)
    assert len(paths) > 10
