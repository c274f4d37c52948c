from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bustrace.common import table
from bustrace.common.errors import BustraceError
from bustrace.edges import HIGH, LOW, UNKNOWN
from bustrace.readers import Sampling
from bustrace.readers.csv.cells import Cells
from bustrace.readers.csv.clocks import TimeColumn
from tests.readers import examples
from tests.readers.examples import edges, holds_the_session, logic_csv, text, true_edges

DIALECTS = {
    "Logic 1": ("Time[s], SCL, SDA", lambda t, a, b: f"{t / 1e6:.15f}, {a}, {b}"),
    "ISO 8601": ("Time [s],SCL,SDA", "2024-02-29T23:59:59.{:06}000+01:00,{},{}".format),
    "DSView": (
        "; by DSView\n; Channels (2/16)\nTime(s), SCL, SDA",
        lambda t, a, b: f"{t}e-6,{a},{b}",
    ),
    "WaveForms": (
        "#Digilent\n\nTime (s),Bus,SCL,SDA",
        lambda t, a, b: f"{t / 1e6},{a + 2 * b},{a},{b}",
    ),
    "time last": ("SDA,SCL,time_us", lambda t, a, b: f"{b},{a},{t}"),
    "milliseconds": ("t (ms);SCL;SDA", lambda t, a, b: f"{t / 1e3:g};{a};{b}".replace(".", ",")),
    "spaces": ("time[ns]  SCL SDA", lambda t, a, b: f"{t * 1000:8}  {a}   {b}"),
    "words": ("Elapsed (µs),SCL,SDA", lambda t, a, b: f"{t},{bool(a)},{'High' if b else 'Low'}"),
    "floats": (",time (s),SCL,SDA", lambda t, a, b: f"{t},{t / 1e6},{a}.0,{b}.0"),
    "quoted commas": ("Time [s],SCL,SDA", lambda t, a, b: f'"0,{t:06}",{a},{b}'),
    "sep line": ("sep=;\nTime [s];SCL;SDA", lambda t, a, b: f"0,{t:06};{a};{b}"),
    "names over units": ("Source,SCL,SDA\nSecond,Volt,Volt", lambda t, a, b: f"{t}e-6,{a}.1,{b}.1"),
    "units row": ("Time,SCL,SDA\nus,-,-", "{},{},{}".format),
    "millivolts": ("Time,SCL,SDA\n(us),(mV),(mV)", lambda t, a, b: f"{t},{a * 900},{b * 900}"),
    "a time each": ("Time [s],SCL,Time [us],SDA", lambda t, a, b: f"{t}e-6,{a},{t},{b}"),
    "time twice": ("Time [us],Shifted (us),SCL,SDA", lambda t, a, b: f"{t},{t + 5},{a},{b}"),
    "a duration": ("Time [us],SCL,Delta (us),SDA", lambda t, a, b: f"{t},{a},{t % 7},{b}"),
}
#: SCL is bit 1 and SDA is bit 3, so the numbers are 0, 2, 8 and 10.
PACKED = {
    "bare hex": ("Time[us], Data[Hex]", "{}, {:X}", "Data[1]", "Data[3]"),
    "hex first": (
        "Data[Hex],Remark,Time[us]",
        "\N{NO-BREAK SPACE}{1:X},ok,{0}",
        "Data[1]",
        "Data[3]",
    ),
    "hex": ("Time[us], Data[Hex]", "{}, 0x{:04X}", "Data[1]", "Data[3]"),
    "binary": ("Time[us], Data[Bin]", "{}, 0b0000 {:04b}", "Data[1]", "Data[3]"),
    "decimal": ("Time (us),Bus", "{},{}", "Bus[1]", "Bus[3]"),
    "range": ("x-axis,D8-D15\nmicrosecond,", "{},{}", "D9", "D11"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(dialect, opened):
    assert holds_the_session(opened(logic_csv(*DIALECTS[dialect])))


def in_microseconds(capture, *names):
    return [[(time // 10**6, level) for time, level in line] for line in edges(capture, *names)]


@pytest.mark.parametrize("dialect", PACKED)
def test_bits_of_a_packed_column(dialect, opened):
    header, row, scl, sda = PACKED[dialect]
    capture = opened(logic_csv(header, lambda t, a, b: row.format(t, 2 * a + 8 * b)))
    assert in_microseconds(capture, scl, sda) == [true_edges(0), true_edges(1)]


def test_a_packed_cell_that_is_no_number_is_unknown(opened):
    rows = (f"{time},{'n/a' if time == 1 else 'A'}" for time in range(20))
    capture = opened(text("Time [us],Data[Hex]", *rows))
    assert in_microseconds(capture, "Data[1]") == [[(0, HIGH), (1, UNKNOWN), (2, HIGH)]]
    assert "no whole number" in " ".join(map(str, capture.notes))


def test_a_packed_number_without_a_line_end_may_be_cut(opened):
    capture = opened(text("Time [us],Data[Hex]", "0,10", "1,11") + b"2,1")
    assert in_microseconds(capture, "Data[4]") == [[(0, HIGH)]]
    assert "line 4" in str(capture.damage)


def test_channels_with_times_of_their_own_are_refused(opened):
    data = logic_csv(
        "Time [s],Supply-Analog, Time [s],SCL-Digital,SDA-Digital",
        lambda t, a, b: f"{t / 1e3},3.3,{t / 1e6},{a},{b}",
    )
    with pytest.raises(BustraceError, match="line 2: columns 1 and 3 hold different times"):
        opened(data)


@pytest.mark.parametrize("size", [8, 1 << 16])
def test_a_table_that_writes_only_changes_holds_its_levels(size, opened, block_size):
    block_size(size)
    capture = opened(text("Time [us],a,b", "0,1,", "1,,1", "2,,0", "3,0,", "4,,1"))
    expected = [[(0, HIGH), (3, LOW)], [(0, UNKNOWN), (1, HIGH), (2, LOW), (4, HIGH)]]
    assert in_microseconds(capture, "a", "b") == expected
    assert "repeat the level above" in " ".join(map(str, capture.notes))


def test_an_added_column_of_marks_does_not_fill_a_missing_level(opened):
    capture = opened(text("Time [us],a,Mark", "0,1,", "1,1,x", "2,,", "3,0,", "4,0,", "5,0,"))
    assert in_microseconds(capture, "a") == [[(0, HIGH), (2, UNKNOWN), (3, LOW)]]


@pytest.mark.parametrize("axis", ["t0 =-1.0e-05, tInc = 1.0e-06,", "t0 = -1e-05s, tInc = 1e-06,"])
def test_rigol_with_the_time_axis_in_its_header(axis, opened):
    rows = (f"{3.3 * scl:e},{3.3 * sda:e},," for scl, sda in examples.SAMPLES)
    capture = opened(text(f"CH1V,CH2V,{axis}", *rows))
    assert in_microseconds(capture, "CH2V") == [[(t - 10, level) for t, level in true_edges(1)]]


def test_sample_numbers_over_unnamed_channels(opened):
    capture = opened(logic_csv("Sample, Channel 0, Channel 1", "{}, {}, {}".format))
    assert edges(capture, "Channel 0", "Channel 1") == [true_edges(0), true_edges(1)]


@given(
    st.lists(st.integers(-(10**15), 10**15), min_size=1, max_size=6),
    st.sampled_from(["{:.12f}", "{:.15f}", "{:f}", "{:e}", "{:+.12f}"]),
)
def test_times_are_read_exactly(picoseconds, form):
    cells = [form.format(Decimal(value).scaleb(-12).normalize()) for value in picoseconds]
    block = Cells.regular(text(*(f"{cell},1" for cell in cells)), ",", 2, 1)
    assert TimeColumn(0, 12).times(block, 0).tolist() == picoseconds


def test_times_since_1970_keep_their_nanoseconds(opened):
    capture = opened(text("Time [s],a", "1700000000.000000001,0", "1700000000.00000002,1"))
    assert edges(capture, "a") == [[(17 * 10**17 + 1, LOW), (17 * 10**17 + 20, HIGH)]]


@pytest.mark.parametrize("last", ["00.250+00:00", "00.25Z", "00.2500Z"])
def test_dates_across_midnight(last, opened):
    rows = ["2024-02-29T23:59:59.500+00:00,0", "2024-02-29T23:59:59.750+00:00,1"]
    capture = opened(text("Time [s],a", *rows, f"2024-03-01T00:00:{last},0"))
    assert edges(capture, "a") == [[(0, LOW), (25 * 10**10, HIGH), (75 * 10**10, LOW)]]


def test_what_is_known_of_the_sampling(opened):
    changes, samples = opened(logic_csv()), opened(examples.keysight_csv())
    assert changes.sampling is Sampling.UNSTATED
    assert changes.timebase.seconds(changes.timebase.resolution) == pytest.approx(1e-9)
    assert samples.sampling is Sampling.STATED
    assert samples.timebase.seconds(samples.timebase.resolution) == pytest.approx(1e-6, rel=0.01)


@pytest.mark.parametrize(
    "data",
    [
        logic_csv("time,SCL,SDA", "{},{},{}".format),
        logic_csv("Sample,SCL,SDA", "{},{},{}".format),
        text("SCL,SDA", *(f"{scl},{sda}" for scl, sda in examples.SAMPLES)),
    ],
    ids=["no unit", "sample numbers", "no times"],
)
def test_counts_are_not_taken_for_seconds(data, opened):
    assert opened(data).timebase.tick is None
    assert holds_the_session(opened(data, samplerate=Fraction(examples.RATE)))


def test_a_table_without_a_header(opened):
    capture = opened(logic_csv("", lambda t, a, b: f"{t / 1e6:.6f},{a},{b}"))
    found = [[(t // 10**6, level) for t, level in line] for line in edges(capture, "column 3")]
    assert found == [true_edges(1)]


def test_fractions_without_a_unit_are_seconds_and_it_is_said(opened):
    capture = opened(logic_csv("time,SCL,SDA"))
    assert holds_the_session(capture)
    assert "treated as seconds" in " ".join(map(str, capture.notes))


@pytest.mark.parametrize("size", [8, 1 << 16])
@pytest.mark.parametrize("form", ["{:.4f}", "{:.2E}"])
def test_times_rounded_until_edges_collide_are_refused(form, size, opened, block_size):
    block_size(size)
    data = logic_csv(row=lambda t, a, b: f"{form.format(t / 1e6)},{a},{b}")
    with pytest.raises(BustraceError, match=r"line \d+: the times are rounded"):
        edges(opened(data), "SCL", "SDA")


@pytest.mark.parametrize("size", [8, 1 << 16])
def test_two_lines_that_collide_are_damage_but_a_step_plot_is_not(size, opened, block_size):
    block_size(size)
    collided = opened(text("Time [s],a,b", "0,1,1", "0.1,1,0", "0.1,0,0", "0.2,1,0"))
    stepped = opened(text("Time [s],a,b", "0,1,1", "0.1,1,1", "0.1,0,1", "0.2,0,1", "0.2,0,0"))
    edges(collided, "a", "b"), edges(stepped, "a", "b")
    assert "line 4" in str(collided.damage)
    assert stepped.damage is None


@pytest.mark.parametrize(
    ("row", "cause"), [("0.000001,1,1", "sort the rows"), ("#####,1,1", "no usable time")]
)
def test_a_bad_time_is_refused_with_its_line(row, cause, opened):
    with pytest.raises(BustraceError, match=f"line {len(examples.CHANGES) + 2}: .*{cause}"):
        edges(opened(logic_csv() + text(row)), "SCL")


def test_an_unusable_time_column_is_not_passed_over(opened):
    with pytest.raises(BustraceError, match="line 2: '0 min' is no usable time"):
        opened(logic_csv(row="{} min,{},{}".format))


def test_cells_without_a_level_are_unknown(opened):
    rows = ("0,1", "1,X", "2,0", "3,", "4,1", "5,?", "6,0")
    capture = opened(text("Time [s],a", *rows))
    levels = [HIGH, UNKNOWN, LOW, UNKNOWN, HIGH, UNKNOWN, LOW]
    assert [level for _, level in edges(capture, "a")[0]] == levels
    assert "neither 0 nor 1" in " ".join(map(str, capture.notes))


def scope(volts):
    return text("Time (us),CH1", *(f"{t},{value:.3f}" for t, value in enumerate(volts)))


def microseconds(capture):
    return in_microseconds(capture, "CH1")[0]


@pytest.mark.parametrize(("outlier", "count"), [(10, 1), (1000, 2), (9, 12)])
def test_outliers_do_not_move_the_threshold(outlier, count, opened):
    volts = examples.volts(0)
    volts[10 : 10 + count] = outlier
    assert microseconds(opened(scope(volts))) == true_edges(0)


def test_a_line_that_is_nearly_always_idle_keeps_its_low_level(opened):
    volts = np.random.default_rng(0).normal(3.3, 0.1, 100_000)
    volts[90_000:90_020] -= 3.3
    assert microseconds(opened(scope(volts))) == [(0, HIGH), (90_000, LOW), (90_020, HIGH)]


def test_noise_on_a_slow_edge_makes_one_edge(opened):
    volts = np.clip(np.linspace(-5, 10, 3000), 0, 5) + np.random.default_rng(0).normal(0, 0.1, 3000)
    assert [level for _, level in microseconds(opened(scope(volts)))] == [LOW, HIGH]


def test_a_flat_line_is_unknown_until_a_threshold_is_given(opened):
    data = scope(np.random.default_rng(0).normal(1.2, 0.08, 2000))
    assert microseconds(opened(data)) == [(0, UNKNOWN)]
    assert microseconds(opened(data, threshold=0.6)) == [(0, HIGH)]
    assert microseconds(opened(data, threshold=2.0)) == [(0, LOW)]


@pytest.mark.parametrize(
    "document",
    [
        "Gamma, rev. B\n\nchannel;volts\nOUT1; 1,5\n;\nOUT2;2,5\n",
        'Gamma\r\n\r\nchannel,volts\r\nOUT1,"1,5"\r\n,\r\n"OUT2", "2,5"',
        "sep=|\n\nchannel|volts\nOUT1|1,5\n\nOUT2|2,5\n",
        '"Gamma\nrev. B"\t\nchannel\tvolts\nOUT1\t1,5\n\nOUT2\t2,5\n',
    ],
)
def test_rows_of_small_tables(document):
    expected = [(3, ["channel", "volts"]), (4, ["OUT1", "1,5"]), (6, ["OUT2", "2,5"])]
    assert table.rows(document)[-3:] == expected
