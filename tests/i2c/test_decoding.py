import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bustrace
from bustrace.buf.timing import minimum_ticks
from bustrace.bus import NS, Timebase
from bustrace.edges import Chunk, Edges
from bustrace.i2c.stream import EventStream, PinLine
from bustrace.i2c.tuning import Tuning, part_filter
from tests.support import Wires, codes, on_wire, rules_broken

WRITE = "S E8 00 83 FF P"
WRITTEN = "E8+ 00+ 83+ FF+"


def test_bytes_acks_and_conditions():
    analysis = Wires().send("S E8 00 S E9 01 02- P").analysed()
    assert on_wire(analysis) == ["E8+ 00+", "E9+ 01+ 02-"]
    first, second = analysis.messages()
    assert (first.time, first.stop, second.stop) == (5e-6, False, True)


@pytest.mark.parametrize("broken", ["S P", "S b111 P", "S b1110100", "S"])
def test_start_and_stop_count_inside_an_address_byte(broken):
    assert on_wire(Wires().send(f"{broken} {WRITE}").analysed()) == ["", WRITTEN]


def test_clock_stretching():
    wires = Wires().send("S E8").wait(5_000_000).send("00 b1000").wait(90_000).send("b00110 FF P")
    assert on_wire(wires.analysed()) == [WRITTEN]


@pytest.mark.parametrize("setup", [0, 1500])
def test_sda_changing_with_an_scl_edge_is_data(setup):
    assert on_wire(Wires(setup=setup).send(WRITE).analysed()) == [WRITTEN]


def test_a_ten_bit_address():
    write, read = Wires().send("S F2 E8 S F3 01- P").analysed().messages()
    assert (write.address, write.address10, read.address10) == (0x79, 0x1E8, 0x1E8)


def test_the_low_bit_of_a_master_code_is_not_read():
    code, _ = Wires().send("S 09- S E8 P").analysed().messages()
    assert (code.hs_code, code.read) == (True, False)


def test_a_capture_may_begin_and_end_in_mid_transfer():
    wires = Wires().set("SCL", 0).send(f"b0101 83 FF P {WRITE} S E8 b00000001")
    analysis = wires.analysed(part="BUF12800")
    assert on_wire(analysis) == [WRITTEN, "E8+ 01?"]
    cuts = [(it.rule, it.place) for it in analysis.check().findings]
    assert cuts == [("message-cut", ["start"]), ("message-cut", ["end"])]


def test_a_capture_that_begins_in_hs_mode_is_not_too_fast():
    wires = Wires(low=170, high=130, setup=50).set("SCL", 0)
    wires.held = True
    report = wires.send(f"b0101 FF {WRITE}").analysed(part="BUF12800").check()
    assert [finding.rule for finding in report.findings] == ["message-cut"]
    assert "clock-too-fast" in report.not_checked


def test_an_unknown_level_ends_the_message_and_what_is_known():
    wires = Wires().send(f"{WRITE} S E8 00 b1x00 00 00 P S E8 01 80 07 P")
    analysis = wires.analysed(part="BUF12800", pin={"LD": "high"})
    assert on_wire(analysis) == [WRITTEN, "E8+ 00+", "E8+ 01+ 80+ 07+"]
    assert codes(analysis.state().devices[0].outputs)[:2] == [None, 7]


def test_a_released_line_is_high():
    wires = Wires().send(WRITE)
    wires.changes = [(t, name, "z" if str(level) == "1" else 0) for t, name, level in wires.changes]
    assert on_wire(wires.analysed()) == [WRITTEN]


@pytest.mark.parametrize(
    ("line", "level", "after"), [("SCL", 1, 300), ("SCL", 0, 2000), ("SDA", 0, 2000)]
)
def test_a_spike_is_filtered_and_reported(line, level, after):
    wires = Wires().send("S E8 00").spike(line, level, 20, after).send("83 FF P")
    analysis = wires.analysed(part="BUF12800")
    assert on_wire(analysis) == [WRITTEN]
    assert rules_broken(analysis) == ["glitch"]
    assert any("glitch" in note for note in analysis.notes)
    assert on_wire(wires.analysed(glitch=0)) != [WRITTEN]


def test_decoding_recovers_at_the_next_start_and_glitch_widens_the_filter():
    wires = Wires().send("S E8").spike("SCL", 1, 200, 300).send(f"00 83 FF P {WRITE}")
    assert on_wire(wires.analysed())[1:] == [WRITTEN]
    assert on_wire(wires.analysed(glitch="250ns")) == [WRITTEN] * 2


def test_chatter_on_every_edge():
    wires = Wires().send(f"{WRITE} {WRITE}")
    levels = {}
    for time, name, level in list(wires.changes):
        if levels.get(name, int(level)) != int(level):
            wires.changes += [(time + 2 * n, name, (int(level) + n) % 2) for n in range(1, 5)]
        levels[name] = int(level)
    analysis = wires.analysed(part="BUF12800")
    assert on_wire(analysis) == [WRITTEN] * 2
    assert set(rules_broken(analysis)) == {"glitch"}


@pytest.mark.parametrize(("width", "survives"), [(8, True), (20, False)])
def test_hs_mode_filters_only_ten_nanoseconds(width, survives):
    wires = Wires().send("S 08-")
    wires.low, wires.high, wires.setup = 200, 100, 50
    wires.send("S E8 00").spike("SCL", 1, width, 70).send("83 FF P")
    assert (on_wire(wires.analysed())[1] == WRITTEN) == survives


def test_a_pulse_that_may_be_long_at_this_sample_rate_is_no_spike():
    wires = Wires().send(WRITE).spike("SCL", 0, 40, 0).wait(1000)
    assert rules_broken(wires.analysed(part="BUF12800", samplerate="25MHz")) == []


@pytest.mark.parametrize("timescale", ["1 fs", "10 ps", "1 s"])
def test_a_bus_at_an_unreal_speed_is_neither_filtered_nor_stuck(timescale):
    analysis = bustrace.analyse(Wires().send(WRITE).vcd(timescale=timescale), part="BUF12800")
    assert on_wire(analysis) == [WRITTEN]
    assert not {"glitch", "stuck-line"} & set(rules_broken(analysis))


TIMEBASE = Timebase(NS)
TUNING = Tuning(TIMEBASE, part_filter(TIMEBASE), minimum_ticks(TIMEBASE), sample_period=100)


def events(changes, cuts):
    """Decode changes that are handed over in chunks, cut before the given indices."""
    chunks = []
    for start, end in zip([0, *cuts], [*cuts, len(changes)], strict=True):
        lines = [
            [(time, level) for time, line, level in changes[start:end] if line == name]
            for name in ("SCL", "SDA", "LD")
        ]
        edges = [
            Edges(np.array([t for t, _ in it], np.int64), np.array([v for _, v in it], np.uint8))
            for it in lines
        ]
        until = changes[end][0] if end < len(changes) else changes[-1][0] + 100
        chunks.append(Chunk(until, tuple(edges)))
    return list(EventStream(chunks, TUNING, [PinLine("LD")]))


@st.composite
def dirty_changes(draw):
    wires = Wires(low=draw(st.sampled_from([1500, 1000])))
    items = st.sampled_from(["S", "P", "S E8", "S 08-", "83", "5A-", "b10", "S E9 FF- P"])
    for item in draw(st.lists(items, max_size=8)):
        wires.send(item).wait(draw(st.sampled_from([0, 0, 30_000_000])))
    times = st.sampled_from([time for time, _, _ in wires.changes])
    noise = st.tuples(
        times, st.integers(-60, 60), st.sampled_from(["SCL", "SDA", "LD"]), st.integers(0, 3)
    )
    for time, offset, name, level in draw(st.lists(noise, max_size=12)):
        wires.changes.append((max(time + offset, 0), name, level))
    return sorted(((t, name, int(v)) for t, name, v in wires.changes), key=lambda it: it[0])


@settings(max_examples=100)
@given(dirty_changes(), st.data())
def test_results_do_not_depend_on_where_chunks_are_cut(changes, data):
    every = list(range(1, len(changes)))
    some = sorted(data.draw(st.sets(st.sampled_from(every), max_size=6)))
    assert events(changes, []) == events(changes, some) == events(changes, every)


def test_a_pin_that_becomes_known_late_acts_as_an_edge():
    wires = Wires().set("BKSEL", "x").send(WRITE).set("BKSEL", 1).wait(1000)
    assert wires.analysed(part="BUF08821").state().devices[0].outputs["OUT1"].code is None
