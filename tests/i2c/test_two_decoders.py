"""The stepwise decoder of the plugins gives what the batch decoder gives."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bustrace.buf.timing import minimum_ticks
from bustrace.bus import NS, Finding, Message, Timebase
from bustrace.edges import Chunk, Edges
from bustrace.i2c import tuning
from bustrace.i2c.stepwise import StepwiseDecoder
from bustrace.i2c.stream import EventStream, PinLine
from bustrace.i2c.tuning import Tuning, part_filter
from tests.support import Wires

NAMES = ("SCL", "SDA", "LD")


def batch(changes, end, limits):
    lines = ([(t, level) for t, name, level in changes if name == it] for it in NAMES)
    edges = [Edges(*map(np.array, zip(*it, strict=True), (np.int64, np.uint8))) for it in lines]
    stream = EventStream([Chunk(end, tuple(edges))], limits, [PinLine("LD")])
    return [event for events in stream.batches() for event in events]


def stepwise(changes, end, limits):
    events = []
    levels = {name: level for time, name, level in changes if time == 0}
    decoder = StepwiseDecoder(0, levels, limits, events.append)
    for change in changes[len(NAMES) :]:
        decoder.change(*change)
    decoder.finish(end)
    return events


def comparable(events):
    """A finding comes when it is known, which is not the same instant for both."""
    ordered = [
        tuple(
            tuple(sorted(it) if n == 9 else it) if hasattr(it, "__len__") else it
            for n, it in enumerate(event)
        )
        if isinstance(event, Message)
        else event
        for event in events
        if not isinstance(event, Finding)
    ]
    return ordered, sorted(it for it in events if isinstance(it, Finding))


def as_edges(changes, grid, start):
    """On a sample grid, from `start` on, with only the real changes."""
    levels, latest = {}, {}
    for time, name, level in sorted(changes, key=lambda it: it[0]):
        latest[max(time - start, 0) // grid * grid, name] = int(level)
    edges = []
    for (time, name), level in sorted(latest.items()):
        if levels.get(name) != level:
            edges.append((time, name, level))
        levels[name] = level
    return edges


def limits_on(grid):
    timebase = Timebase(NS, grid)
    return Tuning(timebase, part_filter(timebase), minimum_ticks(timebase), 2500, addresses=[0x74])


@st.composite
def dirty_edges(draw):
    wires = Wires(
        low=draw(st.sampled_from([1500, 1000])), setup=draw(st.sampled_from([700, 60, 0]))
    )
    wires.changes.append((0, "LD", 1))
    items = st.sampled_from(
        ["S", "P", "S E8", "S 08-", "83", "5A-", "b10", "S E9 FF- P", "S E8 00 P"]
    )
    for item in draw(st.lists(items, min_size=1, max_size=8)):
        wires.send(item).wait(draw(st.sampled_from([0, 0, 0, 30_000, 30_000_000])))
    for line in draw(st.lists(st.sampled_from(NAMES[:2]), max_size=2, unique=True)):
        wires.set(line, 0).wait(draw(st.sampled_from([0, 5000, 30_000_000])))
    times = st.sampled_from([time for time, _, _ in wires.changes])
    pulses = st.tuples(
        times,
        st.integers(-90, 400),
        st.sampled_from(NAMES),
        st.integers(0, 1),
        st.sampled_from([5, 20, 49, 60, 900]),
    )
    for time, offset, name, level, width in draw(st.lists(pulses, max_size=5)):
        at = max(time + offset, 1)
        wires.changes += [(at, name, level), (at + width, name, 1 - level)]
    grid = draw(st.sampled_from([1, 1, 10, 250, 900, 2000]))
    return as_edges(wires.changes, grid, draw(st.just(0) | times)), grid


@settings(max_examples=500)
@given(dirty_edges(), st.sampled_from([500, 5000, 30_000_000]))
def test_both_decoders_agree_on_random_dirty_edges(drawn, tail):
    changes, grid = drawn
    limits = limits_on(grid)
    end = changes[-1][0] + tail
    assert comparable(stepwise(changes, end, limits)) == comparable(batch(changes, end, limits))


@pytest.mark.parametrize(("grid", "first"), [(10, 2), (100, 3)])
@pytest.mark.parametrize("line", NAMES[:2])
def test_both_decoders_agree_on_a_spike_at_each_edge(line, grid, first):
    """The two grids take the edges by turns."""
    wires = Wires().send("S E8 S 03 P S E9 81- P")
    limits = limits_on(grid)
    for (time, _, _), offset, level in product(wires.changes[first::2], (-100, 300), (0, 1)):
        pulse = [(time + offset, line, level), (time + offset + 200, line, 1 - level)]
        edges = as_edges([*wires.changes, (0, "LD", 1), *pulse], grid, 0), wires.now, limits
        assert comparable(stepwise(*edges)) == comparable(batch(*edges))


@pytest.mark.parametrize("decode", [batch, stepwise])
@pytest.mark.parametrize(("count", "is_whole"), [(10, True), (11, False), (35, False)])
def test_a_message_is_read_up_to_a_limit(decode, count, is_whole, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_EDGES", 18 * 10 + 3)
    wires = Wires().send(f"S {'A0 ' * count} P S E8 P")
    changes = as_edges([*wires.changes, (0, "LD", 1)], 1, 0)
    _, long, after = decode(changes, wires.now, Tuning(Timebase(NS)))
    assert (long.wire, long.loss is None, after.wire) == (b"\xa0" * 10, is_whole, b"\xe8")
