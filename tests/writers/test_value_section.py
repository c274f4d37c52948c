"""Our NumPy layout of a dump's changes against pyvcd's, which is called for each one."""

import io
from fractions import Fraction
from itertools import pairwise
from random import Random

import numpy as np
import pytest
from vcd.writer import VCDWriter

from bustrace.edges import Chunk, Edges
from bustrace.writers.vcd import values


@pytest.mark.parametrize("start", [0, -500])
@pytest.mark.parametrize("ratio", ["1", "250", "125000/3", "1/7", "1000000000000/1234567"])
@pytest.mark.parametrize("seed", range(3))
def test_it_writes_what_pyvcd_does(seed, ratio, start, monkeypatch):
    monkeypatch.setattr(values, "_MOST_INSTANTS", 3)
    random, ratio = Random(seed), Fraction(ratio)
    pool = [start + 10**power + step for power in range(1, 16) for step in (-1, 0, 1)]
    times = [sorted(random.choices(pool, k=60)) for _ in range(3)]
    levels = [random.choices(range(4), k=60) for _ in range(2)]
    end = pool[-1] + seed * 7

    expected = io.StringIO()
    writer = VCDWriter(expected)
    variables = [writer.register_var("top", name, "wire", 1) for name in "ab"]
    variables.append(writer.register_var("top", "c", "integer", 32))
    writer.flush()
    header = len(expected.getvalue())
    shown = [*(["01xz"[it] for it in line] for line in levels), range(60)]
    changes = [(time, n, shown[n][i]) for n in range(3) for i, time in enumerate(times[n])]

    def stamp(time):
        return int((time - start) * ratio + Fraction(1, 2))

    for time, n, value in sorted(changes, key=lambda it: it[:2]):
        writer.change(variables[n], stamp(time), value)
    writer.close(stamp(end))

    lines = [Edges(np.array(times[n]), np.array(levels[n], np.uint8)) for n in (0, 1)]
    chunks = [
        Chunk(until, tuple(it.pick((it.times > since) & (it.times <= until)) for it in lines))
        for since, until in pairwise([start, *sorted(random.sample(pool, 4)), end])
    ]
    texts = [[it.format_value(level) for level in "01xz"] for it in variables[:2]]
    instants = [(time, variables[2].format_value(n) + "\n") for n, time in enumerate(times[2])]
    ours = io.BytesIO()
    values.ValueSection(ours.write, start, ratio, texts, [2, 2]).write(chunks, instants, end)
    assert ours.getvalue().decode() == expected.getvalue()[header:]
