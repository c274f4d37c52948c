"""Second header rows, units in cells, and rows that share a time."""

import pytest

import bustrace
from bustrace.common.errors import BustraceError
from bustrace.edges import HIGH, LOW
from bustrace.readers import open_capture
from tests.readers import examples
from tests.readers.examples import CHANGES, edges, holds_the_session, logic_csv, text, true_edges
from tests.support import on_wire


@pytest.mark.parametrize(
    "second", ["Radix - UNSIGNED,HEX,BINARY", "int,logic,logic", "-,clock,data", "type,in,inout"]
)
@pytest.mark.parametrize("first", ["Sample in Buffer", "Sample"])
def test_a_second_header_row_names_nothing(first, second, opened):
    capture = opened(logic_csv(f"{first},u/scl_i,u/sda_i\n{second}", "{},{},{}".format))
    assert [channel.name for channel in capture.channels] == ["u/scl_i", "u/sda_i"]
    assert edges(capture, "u/scl_i", "u/sda_i") == [true_edges(0), true_edges(1)]


@pytest.mark.parametrize(
    ("radix", "form", "bits", "scl", "sda"),
    [("HEX", "X", "3:0", 1, 3), ("BINARY", "04b", "7:4", 5, 7), ("UNSIGNED", "d", "0:3", 2, 0)],
)
def test_a_vector_is_read_in_the_radix_under_its_name(radix, form, bits, scl, sda, opened):
    header = f"Sample in Buffer,TRIGGER,io[{bits}]\nRadix - UNSIGNED,UNSIGNED,{radix}"
    capture = opened(logic_csv(header, lambda t, a, b: f"{t},0,{2 * a + 8 * b:{form}}"))
    assert edges(capture, f"io[{scl}]", f"io[{sda}]") == [true_edges(0), true_edges(1)]


def test_vivado(corpus):
    path = corpus / "layouts/vivado-ila-radix-row.csv"
    assert [it.name for it in open_capture(path).channels[1:3]] == ["u/scl_i", "u/sda_i"]
    assert on_wire(bustrace.analyse(path, config=False))[0] == "E8+ 00+ 01+ 23+"


@pytest.mark.parametrize("title", ["Time", "Time [ms]", "When"])
@pytest.mark.parametrize(
    "cell",
    [
        "{} us".format,
        "{}000ns".format,
        lambda t: "0" if not t else f"{t} µs" if t < 1000 else f"{t / 1000} ms",
    ],
)
def test_times_with_their_unit(title, cell, opened):
    assert holds_the_session(
        opened(logic_csv(f"{title},SCL,SDA", lambda t, a, b: f"{cell(t)},{a},{b}"))
    )


def test_a_time_that_lacks_its_unit_among_others_is_refused(opened):
    with pytest.raises(BustraceError, match="line 4: '3' is no usable time"):
        edges(opened(text("Time,a,b", "1 us,1,1", "2 us,1,0", "3,0,0", "4 us,0,1")), "a")


def with_delta_cycles(changes, names="scl,sda", more=""):
    """Each change comes after a row in which both lines are wrong."""
    rows = (f"{t},{1 - a},{'z' if not b else 0}{more}\n{t},{a},{b}{more}" for t, a, b in changes)
    return text(f"time_us,{names}", *rows)


@pytest.mark.parametrize("size", [400, 1 << 16])
@pytest.mark.parametrize(("names", "more"), [("scl,sda", ""), ("a,b,reset", ",1")])
def test_of_a_simulators_rows_at_one_time_the_last_counts(names, more, size, saved, block_size):
    block_size(size)
    path = saved(with_delta_cycles(CHANGES, names, more))
    analysis = bustrace.analyse(path, config=False, part="BUF08821")
    found = [bytes.fromhex(it.replace("+", "").replace("-", "")) for it in on_wire(analysis)]
    assert found == [wire for wire, _ in examples.SESSION]
    report = analysis.check()
    assert report.error is None
    assert not {"glitch", "aborted-byte", "unreadable"} & {it.rule for it in report.findings}
    assert any("the last counts" in note for note in report.notes)


def test_the_simulator_sample(corpus):
    capture = open_capture(corpus / "layouts/simulator-csv-delta-cycles.csv")
    assert edges(capture, "sda") == [[(0, HIGH), (10**6, LOW), (7 * 10**6, HIGH)]]


SECOND_START, SECOND_END = examples.PLACED[1][1], examples.PLACED[1][3]


@pytest.mark.parametrize(
    "rounded",
    [
        lambda t: t // 10 * 10,
        lambda t: (t + 3) // 29 * 29,
        lambda t: 200 if 200 <= t <= 210 else t,
        lambda t: SECOND_START if SECOND_START <= t <= SECOND_END else t,
    ],
    ids=["a period", "no clock left", "one clock", "a whole message"],
)
def test_times_that_no_longer_frame_are_rounded(rounded, opened):
    data = logic_csv("time_ns,scl,sda", lambda t, a, b: f"{rounded(t)}000,{a},{b}")
    with pytest.raises(BustraceError, match="rounded"):
        edges(opened(data), "scl", "sda")
