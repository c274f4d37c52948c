"""FST and GHW from real tools, against the VCD of the same simulation."""

import gzip
import os
import random
import subprocess
import sys
import tomllib
from contextlib import suppress
from fractions import Fraction
from types import SimpleNamespace

import pytest

from bustrace import BustraceError, analyse
from bustrace.readers import CUT_SHORT_MARK, open_capture
from bustrace.readers.fst_ghw import wellen
from bustrace.readers.signals import nets
from tests.readers import examples
from tests.readers.examples import edges, holds_the_session, text
from tests.readers.test_end_to_end import SIMULATED, listing
from tests.readers.test_every_format import FUZZ_ROUNDS, mutated, read_all
from tests.support import ROOT, Wires, cli

pytestmark = pytest.mark.posix_only("pywellen")

SENT = ["E8+ 00+ 83+ FF+", "E8+ 05+ 01+ 2C+"]
STORED = ["ghdl.fst", "ghdl.ghw", "verilator.fst"]


@pytest.fixture
def as_fst(tool, saved):
    def convert(vcd, *options):
        source = saved(vcd)
        command = [tool("vcd2fst"), *options, source, target := source.with_suffix(".out")]
        subprocess.run(command, check=True, capture_output=True)
        return target

    return convert


@pytest.fixture
def icarus(tool, tmp_path):
    """The VCD and the FST of one simulation."""

    def run(source, *options):
        subprocess.run([tool("iverilog"), *options, "-o", tmp_path / "bench", source], check=True)
        for form in ("vcd", "fst"):
            command = [tool("vvp"), "bench", f"-{form}"]
            subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
            yield (tmp_path / "bus.vcd").rename(tmp_path / form)

    return run


def everything(path):
    """Each channel's names, kind and edges; and the time base and end."""
    capture = open_capture(path)
    lines = edges(capture, *(channel.name for channel in capture.channels))
    channels = {
        frozenset(it.paths or [it.name]): (it.is_register, it.secondary, line)
        for it, line in zip(capture.channels, lines, strict=True)
    }
    return channels, capture.timebase, capture.sampling, list(capture.chunks([0]))[-1].until


@pytest.mark.parametrize("lines", [{}, {"scl": "gpio[5]", "sda": "gpio[6]"}])
@pytest.mark.parametrize("dump", STORED)
def test_dumps_of_ghdl_and_verilator(dump, lines):
    assert listing(SIMULATED / dump, **lines) == SENT


def test_a_source_with_no_timescale_gives_no_time_base(icarus, tmp_path):
    """Icarus then counts in seconds. The second burn begins 7,500 ticks after the first."""
    wires = Wires(free=7500).send("S E8 00 43 D4 P S E8 01 43 20 P")
    steps = (f"initial #{time} {line} = {level};" for time, line, level in wires.changes)
    dumping = f'initial begin $dumpfile("bus.vcd"); $dumpvars; #{wires.now} $finish; end'
    (source := tmp_path / "tb.v").write_bytes(
        text("module tb; reg SCL, SDA;", dumping, *steps, "endmodule")
    )
    for dump in icarus(source):
        for rate, broken in [(None, ["unchecked"]), ("1GHz", ["otp-busy"]), ("10MHz", [])]:
            analysis = analyse(dump, part="BUF08821", require="otp-busy", samplerate=rate)
            assert [it.rule for it in analysis.check().failures] == broken


def test_a_ghw_has_the_edges_of_ghdls_vcd():
    ghw, vcd = (open_capture(SIMULATED / name) for name in ("ghdl.ghw", "ghdl.vcd"))
    names = [channel.name for channel in vcd.channels]
    assert [channel.name for channel in ghw.channels] == names
    assert edges(ghw, *names) == edges(vcd, *names)
    assert ghw.timebase == vcd.timebase


def test_vhdl_types_and_ports_on_parts_of_vectors():
    """The levels before and after 1 ns, as types.vhd assigns them."""
    levels = {
        "bus_lines.scl": "11", "bus_lines.sda": "0z", "packet.tag": "11", "packet.data[5]": "00",
        "packet.data[4]": "11", "memory[2][1]": "11", "memory[3][1]": "z0", "square[0][0]": "11",
        "square[0][1]": "00", "flag": "01", "gpio[7]": "01", "gpio[4]": "x0", "part.one": "z1",
        "part.two[1]": "01", "part.two[0]": "10", "part.joined[0]": "01", "part.joined[1]": "00",
        "copies(-1).copy": "10",
    }  # fmt: skip
    capture = open_capture(SIMULATED / "types.ghw")
    found = ["01xz"[line[0][1]] + "01xz"[line[-1][1]] for line in edges(capture, *levels)]
    assert dict(zip(levels, found, strict=True)) == levels
    assert not any(capture.named(name) for name in ("count[0]", "volts", "state", "nothing"))
    assert list(capture.chunks([0]))[-1].until * capture.timebase.tick == Fraction(3, 10**9)


def test_a_master_simulated_by_icarus(icarus):
    vcd, fst = icarus(SIMULATED / "master.v")
    assert listing(fst) == listing(fst, scl="gpio[5]", sda="gpio[6]") == SENT
    assert everything(fst) == everything(vcd)


@pytest.mark.parametrize(("scl", "sda"), [("scl", "sda"), ("two_wire_c", "two_wire_d")])
@pytest.mark.parametrize("has_slave", [True, False])
def test_the_wire_is_preferred_to_a_drivers_register(has_slave, scl, sda, icarus):
    options = [f"-DSCL={scl}", f"-DSDA={sda}", *["-DSLAVE"] * has_slave]
    _, fst = icarus(SIMULATED / "controller.v", *options)
    analysis = analyse(fst, config=False, part="BUF12800")
    assert (analysis.info().sda, analysis.info().pins) == (f"bench.{sda}", {})
    assert analysis.check().passed == has_slave


def test_a_late_start_pauses_and_odd_declarations(icarus, saved):
    source = saved(rb"""module t;
        reg [7:4] down = 1; reg [0:3] up = 1; reg [1:-2] low = 4'b1z0x; reg [99:0] wide = 3;
        reg \odd.name = 0; reg [7:0] words[0:1]; real volts = 1.5; event ping; integer n = 0;
        initial begin
          $dumpfile("bus.vcd"); #3 $dumpvars; $dumpvars(0, words[1]);
          #10 down = 2; words[1] = 3; -> ping; #10 $dumpoff; #10 down = 3; #10 $dumpon;
          #10 wide = 1 << 90; up = 4'bz; $dumpflush; #10 up = 2; #100 $finish;
        end endmodule""")
    vcd, fst = icarus(source)
    assert everything(fst) == everything(vcd)


def random_vcd(seed):
    rng = random.Random(seed)
    names = {"!": "io [0]", "#": "io [1]", "$": "SCL", "%": "SCL", "&": "never", "(": "my pin"}
    lines = ["$timescale 10 ns $end", "$scope module tb $end"]
    lines += [f"$var wire 1 {code} {name} $end" for code, name in names.items()]
    lines += ["$var reg 3 v gpio [2:4] $end", "$var wire 1 ! twin $end", "$upscope $end"]
    lines.append("$enddefinitions $end")
    for time in sorted(rng.sample(range(5, 10**12), 500)):
        lines += [f"#{time}", *(rng.choice("0011xz") + rng.choice("!#$%(") for _ in range(3))]
        lines.append(f"b{''.join(rng.choices('00011xz', k=3))} v")
    return text(*lines, f"#{10**12}")


@pytest.mark.parametrize("packing", ["--fourpack", "--fastpack", "--zlibpack", "--compress"])
def test_every_packing_of_vcd2fst(packing, as_fst, saved, block_size):
    block_size(512)
    vcd = random_vcd(packing)
    assert everything(as_fst(vcd, packing)) == everything(saved(vcd))


def test_names_of_over_4_mb_which_are_packed_twice(as_fst):
    head, values = examples.vcd().split(b"$upscope")
    extra = text(*(f"$var wire 1 s{n} {'long_name' * 100}{n} $end" for n in range(5000)))
    assert holds_the_session(open_capture(as_fst(head + extra + b"$upscope" + values)))


def test_what_a_vcds_comments_say_survives_vcd2fst(as_fst):
    comments = f"$comment\n Acquisition with 2/8 channels at 250 kHz {CUT_SHORT_MARK}\n$end\n"
    capture = open_capture(as_fst(comments.encode() + examples.vcd()))
    assert capture.timebase.resolution == 4
    assert capture.damage


@pytest.mark.parametrize(("limit", "enough"), [("MAX_SIGNALS", 2), ("MAX_SCOPE_DEPTH", 1)])
def test_the_limits_are_those_of_a_vcd(limit, enough, as_fst, monkeypatch):
    fst = as_fst(examples.vcd())
    monkeypatch.setattr(nets, limit, enough)
    assert holds_the_session(open_capture(fst))
    monkeypatch.setattr(nets, limit, enough - 1)
    with pytest.raises(BustraceError, match="dump only the scope"):
        open_capture(fst)


@pytest.mark.parametrize("dump", ["ghdl.ghw", "verilator.fst"])
def test_gzip_on_standard_input_leaves_nothing_behind(dump, tmp_path, saved):
    (scratch := tmp_path / "scratch").mkdir()
    with saved(gzip.compress((SIMULATED / dump).read_bytes())).open("rb") as piped:
        result = cli(
            "check",
            "-",
            "--part",
            "BUF12800",
            stdin=piped,
            env=os.environ | {"TMPDIR": str(scratch)},
        )
    assert "2 commands" in result.stdout
    assert not list(scratch.iterdir())


def test_a_stream_that_is_dropped_ends_its_process(as_fst, block_size, monkeypatch):
    capture, children, start = open_capture(as_fst(random_vcd(1))), [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[0]
    )
    block_size(16)
    chunks = capture.chunks([0])
    next(chunks)
    del chunks
    assert children[0].returncode is not None


@pytest.mark.parametrize("dump", STORED)
def test_no_cut_is_taken_for_the_whole(dump, opened):
    data = (SIMULATED / dump).read_bytes()
    # GHDL's FST ends in gzip's trailer, without which it is still whole.
    for length in range(10, len(data) - 10 * (dump == "ghdl.fst"), 7):
        with pytest.raises(BustraceError, match="copy it"):
            opened(data[:length])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dump", [*STORED, "types.ghw"])
def test_only_our_error_comes_out_of_a_mutated_dump(dump, opened, capfd, monkeypatch):
    monkeypatch.setattr(wellen, "PATIENCE", 2)
    rng, data = random.Random(1), (SIMULATED / dump).read_bytes()
    for _ in range(FUZZ_ROUNDS // 4):
        at = rng.randrange(len(data))
        # A change of length seldom gets as far as pywellen.
        for changed in (mutated(data, rng), data[:at] + rng.randbytes(1) + data[at + 1 :]):
            with suppress(BustraceError):
                read_all(opened(changed))
    assert capfd.readouterr() == ("", "")


def test_a_real_rust_panic_is_one_line(saved):
    data = (SIMULATED / "ghdl.ghw").read_bytes()
    at = data.index(b"SNP\0") + 16
    result = cli("i2c", saved(data[:at] + b"\xff" + data[at + 1 :]))
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert "pywellen cannot read this GHW dump" in result.stderr


@pytest.mark.parametrize("fault", ["import os; os._exit(0)", "while True: pass"])
def test_a_library_that_dies_or_hangs_is_an_error(fault, tmp_path, monkeypatch):
    capture = open_capture(SIMULATED / "ghdl.fst")
    (tmp_path / "pywellen.py").write_text(fault)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(wellen, "PATIENCE", 0.2)
    with pytest.raises(BustraceError, match="crashed or made no progress"):
        read_all(capture)


@pytest.mark.parametrize("dump", ["ghdl.fst", "ghdl.ghw"])
def test_without_pywellen_the_error_says_how_to_install_it(dump, monkeypatch):
    monkeypatch.setitem(sys.modules, "pywellen", None)
    with pytest.raises(BustraceError, match=r' -m pip install "pywellen~=0\.25\.3"$'):
        open_capture(SIMULATED / dump)
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    assert extras["fst"] == ["pywellen~=0.25.3"]


@pytest.mark.parametrize(
    ("version", "is_usable"),
    [("0.25.2", False), ("0.25.3", True), ("0.25.10", True), ("0.26.3", False)],
)
def test_a_pywellen_that_misreads_files_is_not_used(version, is_usable, monkeypatch):
    monkeypatch.setattr("importlib.metadata.version", lambda name: version)
    if is_usable:
        assert open_capture(SIMULATED / "ghdl.fst").channels
    else:
        with pytest.raises(BustraceError, match="pip install"):
            open_capture(SIMULATED / "ghdl.fst")


def test_on_windows_the_error_offers_no_install_that_would_fail(monkeypatch):
    monkeypatch.setitem(sys.modules, "pywellen", None)
    monkeypatch.setattr(wellen, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(BustraceError, match="no ready build for Windows, so dump as VCD"):
        open_capture(SIMULATED / "ghdl.fst")
