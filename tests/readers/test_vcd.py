import os
import random
import subprocess
import sys
from fractions import Fraction

import pytest

from bustrace.common.errors import BustraceError
from bustrace.edges import HIGH, LOW, RELEASED, UNKNOWN
from bustrace.readers import Sampling, open_capture
from bustrace.readers.vcd import header
from tests.readers import examples
from tests.readers.examples import edges
from tests.support import scratch_file

LEVELS = {"0": LOW, "1": HIGH, "x": UNKNOWN, "z": RELEASED}


def dump(values, declarations="$var wire 1 ! a $end", timescale="1 ns"):
    return f"$timescale {timescale} $end {declarations} $enddefinitions $end {values}".encode()


def assert_agrees_with_vcdvcd(path):
    capture, oracle = open_capture(path), header._vcdvcd().VCDVCD(str(path))
    compared = 0
    for signal in oracle.data.values():
        width, name = int(signal.size), signal.references[0]
        if signal.var_type not in ("wire", "reg"):
            continue
        names = [f"{name.partition('[')[0]}[{bit}]" for bit in range(width)]
        for bit, found in enumerate(edges(capture, *(names if width > 1 else [name]))):
            by_time = {0: UNKNOWN}
            for time, value in signal.tv:
                filled = value.lower().rjust(width, "0" if value[0] == "1" else value[0].lower())
                by_time[time] = LEVELS[filled[-1 - bit]]
            pairs = list(by_time.items())
            assert found == [p for i, p in enumerate(pairs) if not i or p[1] != pairs[i - 1][1]]
            compared += 1
    assert compared


@pytest.mark.parametrize("seed", range(9))
def test_random_dumps_agree_with_vcdvcd(seed, saved, block_size):
    rng = random.Random(seed)
    codes = ["!", "#", "$", "b", "r", "0", "1!", "#1", "bb", "!!", "a!!", "long_identifier"]
    widths = {code: rng.choice([1, 1, 3, 9]) for code in codes}
    lines = [f"$var wire {widths[code]} {code} s{i} $end" for i, code in enumerate(codes)]
    lines += ["$enddefinitions $end", "#0"]
    time = 0
    for code in rng.choices(codes, k=150):
        if rng.random() < 0.4:
            lines.append(f"#{(time := time + rng.randrange(10 ** rng.randrange(16)))}")
        value = "".join(rng.choices("0011xz", k=rng.randint(1, widths[code])))
        lines.append(f"b{value} {code}" if widths[code] > 1 or seed % 3 == 0 else value + code)
    block_size(rng.choice([17, 90, 4096]))
    assert_agrees_with_vcdvcd(saved(examples.text("$timescale 1 fs $end", *lines)))


@pytest.mark.parametrize(
    "name", ["hdl-vcd-amaranth-split-sda", "hdl-vcd-xcelium-z-malformed", "no-i2c-libsigrok"]
)
def test_real_dumps_agree_with_vcdvcd(name, corpus):
    assert_agrees_with_vcdvcd(corpus / "exports" / f"{name}.vcd")


@pytest.mark.parametrize("size", [1, 3, 11, 4096])
def test_values_that_vcdvcd_drops(size, opened, block_size):
    block_size(size)
    values = (
        '#5 $dumpvars U! r1.5 " $end\n  #6 H! $comment #1 0! b $end #7\tL! s#9 "\r\n'
        "#8 z! #9.0 1 ! #10 $dumpoff x! $end #11\n"
    )
    capture = opened(dump(values, '$var wire 1 ! a $end $var real 64 " r $end'))
    expected = [(5, UNKNOWN), (6, HIGH), (7, LOW), (8, RELEASED), (9, HIGH), (10, UNKNOWN)]
    assert edges(capture, "a") == [expected]
    assert capture.damage is None


def test_a_signal_is_unknown_until_its_first_value(opened):
    assert edges(opened(dump("#3 #8 1!\n")), "a") == [[(3, UNKNOWN), (8, HIGH)]]


def test_names_scopes_and_ranges(opened):
    capture = opened(
        dump(
            '#0 1! b10 " b100 # 0% 1&\n',
            '$scope module tb $end $var wire 1 ! scl $end $var wire 2 " up [0:1] $end '
            "$scope module dut $end $var wire 1 ! clock $end $var wire 3 # gpio[7:5] $end "
            "$var wire 1 % $scope $end $var wire 1 & $scope $end $upscope $end $upscope $end",
        )
    )
    assert capture.named("dut.clock") == capture.named("SCL") == capture.named("tb.scl") == [0]
    levels = [line[0][1] for line in edges(capture, "up[0]", "up[1]", "gpio[7]", "gpio[5]")]
    assert levels == [HIGH, LOW, HIGH, LOW]
    assert len(capture.named("$scope")) == 2
    assert len({channel.name for channel in capture.channels}) == len(capture.channels)
    assert [channel.secondary for channel in capture.channels] == [False] * 3 + [True] * 5


@pytest.mark.parametrize(
    ("timescale", "tick"),
    [("100ms", "0.1"), ("6666ps", Fraction(6666, 10**12)), ("10\nfs", "1e-14")],
)
def test_timescales(timescale, tick, opened):
    capture = opened(dump("#0 1!\n", timescale=timescale))
    assert capture.timebase.tick == Fraction(tick)
    assert capture.sampling is Sampling.MAYBE_EXACT


def test_the_sample_rate_gives_the_resolution(opened):
    data = b"$comment Acquisition with 2/8 channels at 4 MHz $end " + dump("#0 1!\n")
    assert opened(data).timebase.resolution == 250
    assert opened(data).sampling is Sampling.STATED
    assert opened(data, samplerate=Fraction(10**6)).timebase.resolution == 1000


def test_without_a_timescale_times_are_not_seconds(opened):
    capture = opened(b"$var wire 1 ! a $end $enddefinitions $end #0 1!\n")
    assert capture.timebase.tick is None
    assert "--samplerate" in " ".join(map(str, capture.notes))


@pytest.mark.parametrize("end", ["#2", "#", "0", "0!", "b1", "b1 ", "$comment 0! ", "$dumpo"])
def test_a_token_that_may_be_cut_short_is_not_believed(end, opened):
    capture = opened(dump(f"#0 0! #15 1! {end}", "$var wire 1 ! a $end $var wire 1 !! b $end"))
    assert edges(capture, "a") == [[(0, LOW), (15, HIGH)]]
    assert "#15" in str(capture.damage)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (dump("#9 1! #8 0!\n"), "from #9 to #8"),
        (dump("#9 1! ?? #10\n"), r"at #9, '\?\?'"),
        (dump("#1.5 1!\n"), "no whole time"),
        (dump(f"#{2**63} 1!\n"), "no whole time"),
        (dump("", timescale="1 parsec"), "timescale"),
        (dump("", "$var wire wide ! a $end"), "no declaration"),
        (dump("", "$var real 64 ! a $end"), "no logic signals"),
        (dump("", "$scope module a $end " * 101), "100 nested scopes"),
        (b"$comment never ended", "ends before"),
    ],
)
def test_malformed_dumps_are_refused(data, cause, opened):
    with pytest.raises(BustraceError, match=cause):
        edges(opened(data), "a")


def test_an_endless_header_is_refused(opened, monkeypatch):
    monkeypatch.setattr(header, "MAX_HEADER_BYTES", 1 << 16)
    with pytest.raises(BustraceError, match="dump only the scope"):
        opened(b"$comment " + b"words " * 100_000)


@pytest.mark.parametrize("call", ["open_capture(path)", "pool.submit(open_capture, path).result()"])
@pytest.mark.posix_only("signals")
def test_opening_leaves_sigpipe_alone_in_any_thread(call, saved):
    script = (
        "import signal, sys, concurrent.futures as futures\n"
        "from bustrace.readers import open_capture\n"
        "assert not {'vcdvcd', 'zipfile'} & (sys.modules.keys() - before)\n"
        f"path, pool = sys.argv[1], futures.ThreadPoolExecutor(); {call}\n"
        "assert signal.getsignal(signal.SIGPIPE) == signal.SIG_IGN"
    )
    script = f"import sys, numpy; before = set(sys.modules)\n{script}"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run(
        [sys.executable, "-c", script, saved(examples.vcd())], env=environment, check=True
    )


@pytest.mark.parametrize(
    ("body", "word"),
    [("b1\n0!", "0!"), ("b1\n#20", "#20"), ("1Q", "1Q"), ("1!!", "1!!"), ("r1.5 other", "other")],
)
def test_a_value_for_no_declared_signal_is_damage(body, word):
    head = "$timescale 1ns $end $var wire 1 ! a $end $var real 64 long_identifier b $end"
    text = f"{head} $enddefinitions $end\n#0 1! r0 long_identifier\n#10\n{{}}\n#30 0!\n"
    whole, damaged = (open_capture(scratch_file(".vcd", text.format(it))) for it in ("", body))
    for capture in (whole, damaged):
        list(capture.chunks([0]))
    assert whole.damage is None
    assert f"at #10, '{word}' names no declared signal" in damaged.damage.text
