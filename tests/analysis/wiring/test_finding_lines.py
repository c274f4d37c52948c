import random
import subprocess

import pytest

import bustrace
from bustrace.analysis.settings import Settings
from bustrace.analysis.wiring import find_wiring
from bustrace.bus import NoteKind, Notes
from bustrace.readers import open_capture
from tests.analysis.other_traffic import wave_of
from tests.buf.observing import session
from tests.readers.test_saleae import buses
from tests.support import ROOT, Wires, on_wire, rules_broken, scratch_file

TRAFFIC = "S E8 00 83 FF P S E8 01 S E9 01 02- P"
DECODED = ["E8+ 00+ 83+ FF+", "E8+ 01+", "E9+ 01+ 02-"]


def lines(path, **options):
    analysis = bustrace.analyse(path, **options)
    info = analysis.info()
    assert f"SCL is {info.scl} and SDA is {info.sda}" in "".join(analysis.notes)
    return info.scl, info.sda


def with_second_bus(wires, traffic, scl, sda):
    other = Wires().wait(333).send(traffic)
    wires.changes += [(t, {"SCL": scl, "SDA": sda}[name], v) for t, name, v in other.changes]
    return wires


@pytest.mark.parametrize(("scl", "sda"), [("D7", "D2"), ("SDA", "SCL"), ("PB0/scl", "PB1/sda")])
def test_the_traffic_decides(scl, sda):
    assert lines(Wires().send(TRAFFIC).vcd({"SCL": scl, "SDA": sda})) == (scl, sda)


def test_a_constant_with_the_right_name_and_a_free_clock_do_not_mislead():
    wires = Wires().wait(900_000).send(TRAFFIC)
    wires.changes += [(0, "scl_pad_o", 0), (0, "sda", 1)]
    wires.changes += [(100 * n, "clk", n % 2) for n in range(12_000)]
    assert lines(wires.vcd({"SCL": "a", "SDA": "b"})) == ("a", "b")


def test_the_wire_is_preferred_to_the_masters_own_output():
    wires = Wires().send("S E8 00 83 FF P")
    own = Wires().send("S E8- 00- 83- FF- P")
    wires.changes += [(time, "m_sda", level) for time, name, level in own.changes if name == "SDA"]
    assert lines(wires.vcd({"SDA": "sda_io"})) == ("SCL", "sda_io")


def test_of_two_buses_the_one_with_a_buf_is_read_and_the_other_named():
    wires = with_second_bus(Wires().send(TRAFFIC), "S A0 00 11 22 33 44 55 66 P " * 3, "c", "d")
    analysis = bustrace.analyse(wires.vcd({"SCL": "a", "SDA": "b"}))
    assert on_wire(analysis) == DECODED
    assert any("c and d carry another" in note for note in analysis.notes)
    assert lines(wires.vcd(), scl="c") == ("c", "d")


def test_no_i2c_and_a_wrong_name_say_what_to_do():
    path = scratch_file(
        ".csv", "Time [s],a,b\n" + "".join(f"{n}e-6,{n % 2},{n // 50 % 2}\n" for n in range(500))
    )
    with pytest.raises(bustrace.BustraceError, match=r"no two channels carry I2C.*--scl"):
        bustrace.analyse(path)
    with pytest.raises(bustrace.BustraceError, match="did you mean 'SCL'"):
        bustrace.analyse(Wires().send(TRAFFIC).vcd(), scl="SCLK")


@pytest.mark.parametrize("megahertz", [4, 24])
def test_an_unstated_sample_rate_is_taken_from_the_edges(megahertz):
    # The low period is legal, but sampling makes it look short.
    wires = Wires(low=1300, high=1237).send(TRAFFIC)
    period = 1000 / megahertz
    wires.changes = [(round(t // period * period), name, level) for t, name, level in wires.changes]
    analysis = wires.analysed(part="BUF12800")
    assert analysis.info().resolution == pytest.approx(period * 1e-9)
    assert analysis.check().findings == []


@pytest.fixture
def simulated(tool, tmp_path):
    def run(*defines, scl="scl", sda="sda"):
        source = ROOT / "tests/readers/simulated/controller.v"
        options = [f"-D{it}" for it in (*defines, f"SCL={scl}", f"SDA={sda}")]
        subprocess.run(
            [tool("iverilog"), *options, "-o", "bench", source], cwd=tmp_path, check=True
        )
        subprocess.run([tool("vvp"), "bench"], cwd=tmp_path, check=True, capture_output=True)
        return bustrace.analyse(tmp_path / "bus.vcd", part="BUF12800")

    return run


@pytest.mark.parametrize("names", [{}, {"scl": "two_wire_c", "sda": "two_wire_d"}])
@pytest.mark.parametrize("length", [[], ["ONE_MESSAGE"]])
@pytest.mark.parametrize(("slave", "mark"), [(["SLAVE"], "+"), ([], "-")])
def test_the_wire_of_a_controller_simulated_by_icarus(slave, mark, length, names, simulated):
    analysis = simulated(*slave, *length, **names)
    sent = ["E8+ 00+ 83+ FF+", "E8+ 05+ 01+ 2C+"][: 1 if length else 2]
    assert on_wire(analysis) == [message.replace("+", mark) for message in sent]
    info = analysis.info()
    assert (info.sda, info.pins) == (f"bench.{names.get('sda', 'sda')}", {})
    assert analysis.check().passed == bool(slave)


def test_a_drivers_own_output_has_no_real_answers(simulated):
    analysis = simulated("SLAVE", "DRIVERS_ONLY")
    report = analysis.check()
    assert (report.commands, "address-nack" in report.not_checked) == (2, True)
    assert any("ACKs and reads are not real" in note for note in report.notes)
    assert analysis.state().devices[0].outputs["OUTA"].code is None


def test_the_described_dumps(corpus):
    beside = bustrace.analyse(corpus / "layouts/vcd-wire-beside-driver-register.vcd")
    assert on_wire(beside) == ["E8- 00- 01- 23-"]
    assert on_wire(bustrace.analyse(corpus / "layouts/vcd-named-lines-incomplete.vcd")) == [""]


def test_a_real_dump_whose_input_of_sda_has_no_data(corpus):
    assert lines(corpus / "exports/hdl-vcd-amaranth-split-sda.vcd")[1] == "bench.top.sdaOut"


def test_a_real_scope_file_with_its_labels_swapped(corpus):
    analysis = bustrace.analyse(corpus / "exports/scope-swapped-labels.csv")
    assert on_wire(analysis) == ["7A-"]
    assert any("look swapped" in note for note in analysis.notes)


def unrelated_signals(rng, end, count):
    """Bits of timers, slow states, gated clocks and random data."""
    changes = []
    for number in range(count):
        step = rng.choice([400, 800, 1250, 1600, 2500, 3200, 6400, 20_000])
        kind = rng.choice(["timer", "state", "gated", "data"])
        times = range(rng.randrange(step), end, step)
        if kind == "state":
            times = sorted(rng.sample(range(1, end), rng.randint(1, 8)))
        elif kind == "gated":
            run, rest = 2 * rng.choice([8, 9, 10, 16, 19, 28]), rng.randint(4, 40)
            times = [time for n, time in enumerate(times) if n % (run + rest) < run]
        elif kind == "data":
            times = [time for time in times if rng.random() < 0.5]
        first = rng.randrange(2)
        levels = enumerate([0, *(time + 1 for time in times)], first)
        changes += [(time, f"n{number}", n % 2) for n, time in levels]
    return changes


@pytest.mark.parametrize(("seed", "count"), list(enumerate([200, 60, 30, 12])))
@pytest.mark.parametrize(
    ("traffic", "names"),
    [
        (TRAFFIC, {"SCL": "a", "SDA": "b"}),
        ("S E8- P", {}),
        ("S E8- 00- 83- FF- P", {}),
        ("S b111", {}),
    ],
)
def test_unrelated_signals_change_nothing(traffic, names, seed, count):
    wires = Wires().send(traffic).wait(100_000)
    alone = on_wire(wires.analysed())
    wires.changes[:0] = unrelated_signals(random.Random(seed), wires.now, count)
    analysis = bustrace.analyse(wires.vcd(names))
    assert (analysis.info().scl, on_wire(analysis)) == (names.get("SCL", "SCL"), alone)


@pytest.mark.parametrize(("seed", "count"), list(enumerate([300, 100, 60, 30, 12, 12])))
def test_no_traffic_is_invented_from_unrelated_signals(seed, count):
    wires = Wires().wait(300_000)
    wires.changes = unrelated_signals(random.Random(seed), wires.now, count)
    with pytest.raises(bustrace.BustraceError, match="--scl"):
        wires.analysed()


@pytest.mark.parametrize(
    ("other", "chosen"),
    [("S A0 00 P", "SCL"), ("".join(f"S E8 0{n} 81 2{n} P " for n in range(8)), "c")],
)
def test_named_lines_that_move_give_way_only_to_much_evidence(other, chosen):
    analysis = with_second_bus(Wires().send("S b1011 P"), other, "c", "d").analysed()
    assert analysis.info().scl == chosen
    assert any("carry no I2C" in note for note in analysis.notes) == (chosen == "c")


@pytest.mark.parametrize("names", [("a", "b", "c", "d"), ("scl0", "sda0", "scl1", "sda1")])
def test_two_buses_with_a_buf_address_need_a_choice(names):
    wires = with_second_bus(Wires().send(TRAFFIC), "S EA 02 81 00 P " * 3, *names[2:])
    with pytest.raises(bustrace.BustraceError, match=f"--scl {names[2]} --sda {names[3]}"):
        bustrace.analyse(wires.vcd({"SCL": names[0], "SDA": names[1]}))


def test_a_bus_on_late_channels_of_a_wide_table():
    rows, levels = ["Time [ns]," + ",".join(f"D{n}" for n in range(514))], {}
    for time, name, level in sorted(Wires().send(TRAFFIC).changes, key=lambda it: it[0]):
        levels[name] = level
        if time:
            rows.append(f"{time},{'0,' * 512}{levels['SCL']},{levels['SDA']}")
    rows.insert(1, f"0,{'0,' * 512}1,1")
    assert lines(scratch_file(".csv", "\n".join([*rows, ""]))) == ("D512", "D513")


@pytest.mark.parametrize(
    ("name", "is_pin"), [("LD", True), ("tb.ld", True), ("tb.dut.ld", False), ("other.ld", False)]
)
def test_a_pin_is_found_by_name_only_beside_the_bus_or_above(name, is_pin):
    wires = Wires().set("P", 1).send("S E8 00 01 00 P")
    analysis = bustrace.analyse(
        wires.vcd({"SCL": "tb.scl", "SDA": "tb.sda", "P": name}), part="BUF12800"
    )
    assert rules_broken(analysis) == ["never-latched"] * is_pin


@pytest.mark.parametrize("kind", ["reg", "wire"])
@pytest.mark.parametrize("driver", ["sda_tx", "sdao", "sda_bit", "m_sda", "r_sda", "sda_q"])
def test_a_driver_that_rests_low_in_the_ack_clock_is_no_ack(driver, kind):
    wires = Wires().send("S E8- 00- 81- 23- P")
    own = Wires().send("S E8 00 81 23 P").changes
    wires.changes[:0] = [(time, "D", level) for time, name, level in own if name == "SDA"]
    text = wires.vcd({"SCL": "tb.scl", "SDA": "tb.sda", "D": f"tb.{driver}"}).read_text()
    analysis = bustrace.analyse(
        scratch_file(".vcd", text.replace("wire", kind, 1)), part="BUF08821"
    )
    assert rules_broken(analysis) == ["address-nack"]


def test_a_registers_port_is_not_preferred_to_a_wire_with_a_prefix():
    wires = Wires().send("S E8- 00- 81- 23- P")
    own = Wires().send("S E8 00 81 23 P").changes
    wires.changes[:0] = [(t, copy, level) for copy in "RP" for t, it, level in own if it == "SDA"]
    names = {"R": "tb.dut.m_sda", "P": "tb.m_sda", "SCL": "tb.scl", "SDA": "tb.panel_sda"}
    path = scratch_file(".vcd", wires.vcd(names).read_text().replace("wire", "reg", 1))
    assert lines(path) == ("tb.scl", "tb.panel_sda")


UNNAMED = {"SCL": "CH1", "SDA": "CH2"}


def test_one_message_that_the_capture_cuts_off_is_found():
    analysis = bustrace.analyse(Wires().send("S E8 00 01 20 01 10 00 F0 b101").vcd(UNNAMED))
    assert on_wire(analysis) == ["E8+ 00+ 01+ 20+ 01+ 10+ 00+ F0+"]


def test_a_scopes_screen_with_each_probe_twice():
    """Each probe is there in volts, and in counts that run the other way."""
    wave = wave_of(Wires().send("S 5A 00 S 5B C1 27 66 b010"))
    rows = ["Time (us),CH1,CH1 (V),CH2,CH2 (V)"]
    for time in range(0, int(wave.times[-1]), 100):
        cells = (("200,0.00", "110,3.30")[wave.at(time) >> bit & 1] for bit in (0, 1))
        rows.append(f"{time / 1000},{','.join(cells)}")
    path = scratch_file(".csv", "\n".join([*rows, ""]))
    assert lines(path) == ("CH1 (V)", "CH2 (V)")
    assert on_wire(bustrace.analyse(path)) == ["5A+ 00+", "5B+ C1+ 27+ 66+"]


def test_too_little_traffic_is_refused_with_the_options_to_try():
    path = Wires().send("S A0 b01").vcd({"SCL": "ch[1]", "SDA": "CH2"})
    with pytest.raises(bustrace.BustraceError, match=r'try --scl "ch\[1\]" --sda CH2, which'):
        bustrace.analyse(path)


def test_a_saved_analyzer_is_used_though_nothing_is_well_formed():
    def saved(analyzers):
        return scratch_file(".sal", buses("S A0 b101 P S A0 00 b1 P", analyzers=analyzers))

    analysis = bustrace.analyse(saved([(0, 1)]))
    assert on_wire(analysis) == ["A0+", "A0+ 00+"]
    assert any("not well-formed" in note for note in analysis.notes)
    with pytest.raises(bustrace.BustraceError, match="no two channels"):
        bustrace.analyse(saved([]))


def test_a_bus_that_may_be_ours_is_not_left_out_for_a_clean_one():
    dirty = Wires().send("S E8 00 81 23 P" + " S E8 b101 P" * 4)
    wires = with_second_bus(dirty, "S A0 00 11 22 P S A0 03 44 P", "c", "d")
    with pytest.raises(bustrace.BustraceError, match="--scl CH1 --sda CH2 or --scl c --sda d"):
        bustrace.analyse(wires.vcd(UNNAMED))


@pytest.mark.parametrize("sda", ["sda", "data"])
@pytest.mark.parametrize("traffic", ["S E8 12 81 90 P", "S E8 12 81 90 b0 P"])
@pytest.mark.parametrize("other", ["scl_toggle", "sclk"])
def test_the_exact_name_wins_over_a_clock_that_runs_on(other, traffic, sda):
    """The other clock makes more whole bytes of the same SDA."""
    wires = Wires().send(traffic)
    longer = Wires().send("S E8 12 81 90 P").changes
    wires.changes += [(time, other, level) for time, name, level in longer if name == "SCL"]
    assert lines(wires.vcd({"SCL": "scl", "SDA": sda}), sda=sda) == ("scl", sda)


@pytest.mark.parametrize("names", [{}, UNNAMED])
def test_lines_that_are_given_the_wrong_way_round_are_refused(names):
    scl, sda = names.get("SCL", "SCL"), names.get("SDA", "SDA")
    path = Wires().send(TRAFFIC).vcd(names)
    with pytest.raises(bustrace.BustraceError, match=f"swapped.*give --scl {scl} --sda {sda}$"):
        bustrace.analyse(path, scl=sda, sda=scl)
    assert on_wire(bustrace.analyse(path, scl=scl, sda=sda)) == DECODED
    broken = Wires().send("S E8 b101 P").vcd(names)
    assert on_wire(bustrace.analyse(broken, scl=scl, sda=sda)) == ["E8+"]


@pytest.mark.parametrize(
    ("names", "given", "kind"),
    [
        ({}, {}, NoteKind.FACT),
        ({"SCL": "tb.i2c_scl", "SDA": "tb.i2c_sda"}, {}, NoteKind.FACT),
        (UNNAMED, {"scl": "CH1", "sda": "CH2"}, NoteKind.FACT),
        (UNNAMED, {"scl": "CH1"}, NoteKind.GUESS),
        ({"SCL": "hdmi_scl", "SDA": "hdmi_sda"}, {}, NoteKind.GUESS),
    ],
)
def test_only_lines_that_were_chosen_are_a_guess(names, given, kind):
    path, notes = Wires().send(TRAFFIC).vcd(names), Notes()
    find_wiring(open_capture(path), Settings(**given), notes)
    assert [note.kind for note in notes] == [kind]


VOLTS = [f"{n * 5e-7:.9f}, {3.3 * (n // 5 % 2):.5f}" for n in range(60)]


@pytest.mark.parametrize(
    "rows",
    [
        ["Record Length,6.0e+01,,-0.000001, 3.3,", "Source,CH1,,-0.0000005, 3.3,"]
        + [f",,, {it}," for it in VOLTS],
        ["Time,Ampl", *VOLTS],
        VOLTS,
        [f';;;"{it}";'.replace(", ", '";"').replace(".", ",") for it in VOLTS],
        ["Time [us],SCL", "0,1", "5,0", "10,1"],
        ["SCL", *"0011" * 10],
    ],
    ids=["Tektronix", "labelled", "bare", "spreadsheet", "logic", "no times"],
)
def test_a_table_of_one_channel_says_so(rows):
    with pytest.raises(bustrace.BustraceError, match=r"only one channel.* must be in one table"):
        bustrace.analyse(scratch_file(".csv", "\r\n".join([*rows, ""])))


def test_a_gamma_table_is_not_called_a_channel():
    with pytest.raises(bustrace.BustraceError, match="no known capture format"):
        bustrace.analyse(scratch_file(".csv", "".join(f"{n},{900 - n}\n" for n in range(30))))


def test_the_unused_channels_that_move_are_known():
    scenario = "pin D2 high; pin D3 high; pin LD high; raw E8 00 01 00; pin D2 low; pin LD low"
    assert session("BUF12800", scenario).wiring.moving_channels() == ["board.D2"]
