"""What the report draws, and where."""

import re

import pytest

import bustrace
from tests.support import Wires, analysed, cli, scratch_file, synthesised

CURVE = "part BUF08821; wait 1ms; write OUT1 900 800 700 600 500 400 300 200 {} latch"


def page_of(analysis):
    analysis.export(path := scratch_file(".html"))
    return path.read_text("utf-8")


def rows(page):
    return {" ".join(re.sub("<[^>]*>", " ", row).split()) for row in page.split("<tr>")}


def circles(page, kind):
    found = re.findall(rf'<circle class="{kind}" cx="([\d.]+)%" cy="([\d.]+)%"', page)
    return [
        (pytest.approx(float(x), abs=0.01), pytest.approx(float(y), abs=0.01)) for x, y in found
    ]


def place(channel, code, channels=9):
    return 100 * (channel + 0.5) / channels, 100 - code / 10.24


def lane(page, name):
    """The height of each level stretch with its ends, and the labels of the scale."""
    markup = re.search(rf'(?s)<span>{name}</span>\n<svg.*?"range">(.*?)\n', page)
    line = re.search('class="line" d="([^"]*)', markup[0])[1]
    levels = [tuple(map(float, it)) for it in re.findall(r"M([\d.]+) (\d+)H([\d.]+)", line)]
    return levels, re.findall("<span>(.*?)</span>", markup[1])


def table(text):
    return scratch_file(".csv", text.replace(" / ", "\n"))


def test_each_mark_of_the_curve_is_on_its_own_channel():
    expected = table("channel,code / OUT2,800 / VCOM,400")
    page = page_of(analysed("BUF08821", CURVE.format(410), expect=expected, limit="OUT3=650..750"))
    assert circles(page, "ring") == [place(1, 800), place(8, 400)]
    assert circles(page, "fault") == [place(8, 410)]
    assert circles(page, "dot") == [place(it, 900 - 100 * it) for it in range(8)]
    assert "<b>VCOM</b> <b>+10</b>" in page
    limits = re.findall(r'class="limit" x1="([\d.]+)%" x2="([\d.]+)%" y1="([\d.]+)%"', page)
    middles = [((float(x1) + float(x2)) / 2, float(y)) for x1, x2, y in limits]
    assert middles == [pytest.approx(place(2, it), abs=0.02) for it in (650, 750)]


def opening(page):
    """What a failed page shows before all else, and the command that it stresses."""
    first = re.search("(?s)</header>(.*?</figure>)", page)[1]
    return first, " ".join(re.search("(?s)<pre>.*?<b>(.*?)</b>", first)[1].split()[3:])


def test_a_failed_page_opens_on_the_worst_instant_of_the_worst_case():
    codes = 430, 431, 432, 433, 400, 440, 656, 450, 400
    writes = "; wait 1ms; ".join(f"write VCOM {it} latch" for it in codes)
    scenario = f"{CURVE.format(400)}; {writes}; write OUT1 1000 latch"
    page = page_of(analysed("BUF08821", scenario, limit="VCOM=370..426"))
    first, stressed = opening(page)
    assert stressed == "write bank 0 VCOM=656 latch"
    assert re.findall(r"VCOM=(\d+) latch", first) == ["400", "440", "656", "450", "400"]
    assert re.findall(r"<span>(\w+)</span>\n<svg", first) == ["VCOM"]
    assert circles(first, "fault") == [place(8, 656)] and place(0, 900) in circles(first, "dot")
    assert place(0, 1000) in circles(page.split("at the end</h2>")[1], "dot")


def test_a_mismatch_opens_on_the_write_and_the_boot_that_it_comes_from():
    boot = "pin POWER high; wait 5ms; write VCOM {} latch; probe; pin POWER low; wait 1ms"
    scenario = "part BUF08821; pin POWER low; wait 1ms; " + "; ".join(map(boot.format, (4, 9, 4)))
    options = {"expect": table("channel,code / VCOM,4"), "pin": "power=POWER"}
    first, stressed = opening(page_of(analysed("BUF08821", scenario, **options)))
    assert stressed == "write bank 0 VCOM=9 latch" and "in boot 2" in first
    assert (circles(first, "fault"), circles(first, "ring")) == ([place(8, 9)], [place(8, 4)])


def test_a_passed_page_opens_on_the_curve_and_names_the_columns_that_it_hides():
    page = page_of(analysed("BUF08821", CURVE.format(400)))
    assert page.index('class="curve"') < page.index("<h2>Findings") and "in boot" not in page
    assert "channel output bank 0 output comes from" in rows(page)
    assert "Not shown: bank 1 and OTP unknown." in page


def test_an_unknown_column_stays_if_the_table_has_a_value_for_it():
    expected = table("channel,store,code / VCOM,otp,400")
    assert "<th>OTP 0" in page_of(analysed("BUF08821", CURVE.format(400), expect=expected))


def test_marks_keep_to_their_chip_their_store_and_the_end():
    expected = table(
        "address,channel,store,at,code / 0x75,OUT1,output,,5 / 0x74,OUT2,register,,6 / "
        "0x74,OUT3,output,0.5ms,7"
    )
    scenario = "wait 1ms; raw E8 00 80 01; raw EA 00 80 05"
    page = page_of(analysed("BUF08821", scenario, expect=expected))
    worst, first, second = page.split("<figure>")[1:]
    assert circles(worst, "ring") == [place(2, 7)]
    assert (circles(first, "ring"), circles(second, "ring")) == ([], [place(0, 5)])
    assert second.count("entries for other times") == 1


def test_a_wrong_channel_has_one_entry_and_stands_beside_its_expected_value():
    board = "--part", "BUF08821", "--vs", 16
    good = cli("state", synthesised(CURVE.format(384)), *board, "--format", "csv").stdout
    scenario = CURVE.format(400).replace("900", "901")
    page = page_of(analysed("BUF08821", scenario, vs=16, expect=scratch_file(".csv", good)))
    first, second = re.findall("(?s)<article.*?</article>", page)
    assert ("OUT1 output" in first, "OUT1 register" in first, "the VCOM" in first) == (1, 1, 0)
    assert "VCOM register" in second
    assert "left out" not in page
    origin = "written and latched at 1.0000 ms"
    assert f"OUT2 800 (12.500 V) 800 (12.500 V) 800 {origin}" in rows(page)
    assert f"VCOM ✗ 400 (6.250 V) 384 (6.000 V) 400 ≠ 384 {origin}" in " ".join(rows(page))


def test_an_ignored_table_marks_nothing():
    options = {"expect": table("channel,code / VCOM,400"), "ignore": "expect-mismatch"}
    page = page_of(analysed("BUF08821", CURVE.format(410), **options))
    assert ("✗" in page, "Ignored: expect-mismatch" in page) == (False, True)


STEPS = "".join(
    f"{ms} ms 0x74 W+ 12+ 81+ {low:02X}+ P\n" for ms, low in enumerate((0, 10, 5, 99), 1)
)


@pytest.mark.parametrize(
    ("window", "levels", "labels", "axis"),
    [
        ({"to": "3.5ms"}, [(0, 86, 400), (400, 14, 800), (800, 50, 1000)], "266 256", "1.0 3.5"),
        ({"from_": "2.5ms", "to": "3.5ms"}, [(0, 14, 500), (500, 86, 1000)], "266 261", "2.5 3.5"),
        ({"from_": "3.2ms", "to": "3.5ms"}, [(0, 50, 1000)], "261", "3.2 3.5"),
    ],
)
def test_a_lane_has_its_own_scale_and_keeps_to_the_window(window, levels, labels, axis):
    page = page_of(bustrace.analyse(scratch_file(".txt", STEPS), part="BUF08821", **window))
    assert lane(page, "VCOM") == (levels, labels.split())
    assert lane(page, "OUT1") == ([], [])
    assert "".join(f"<span>{it}000 ms</span>" for it in axis.split()) in page


def test_a_fault_is_a_band_on_its_own_lane_and_a_far_limit_does_not_flatten_it():
    log = scratch_file(".txt", STEPS)
    page = page_of(bustrace.analyse(log, part="BUF08821", to="3.5ms", limit="VCOM=9..261"))
    page = page.split("over time</h2>")[1]
    assert re.findall('"fault band" d="([^"]*)', page) == [""] * 8 + ["M400 0H800V100H400z"]
    assert re.findall('"limit" d="([^"]*)', page) == [""] * 8 + ["M0 50H1000"]


@pytest.mark.parametrize(
    ("hasty", "window", "low"),
    [
        ("E8", {}, "1.2 us too short"),
        ("E8", {"from_": "0.5ms"}, "1.2 us too short"),
        ("E8", {"to": "1.5ms"}, "1.2 us too short"),
        ("E8", {"from_": "0.5ms", "to": "1.5ms"}, "1.5 us met"),
        ("90", {}, "1.5 us met"),
    ],
)
def test_the_timing_table_covers_what_the_verdict_covers(hasty, window, low):
    wires = Wires()
    for address, wires.low in ((hasty, 1200), ("E8", 1500), (hasty, 1200)):
        wires.send(f"S {address} 00 81 00 P").wait(1_000_000)
    page = page_of(wires.analysed(part="BUF08821", **window))
    assert f"SCL low period (tLOW) at least 1.3 us {low}" in rows(page)
    assert ("warning: bus-timing" in page) == ("short" in low)


def test_the_policy_stands_beside_the_verdict():
    policy = {"from_": "0.5ms", "to": "2ms", "severity": "half-word=note", "require": "data-nack"}
    page = page_of(analysed("BUF08821", f"{CURVE.format(400)}; raw E8 00 01", **policy))
    header = re.search("(?s)<header.*</header>", page)[0]
    assert "<b>PASSED</b>" in header
    assert "window from 0.5000 ms to 2.0000 ms" in header
    assert "Required rules: data-nack." in header
    assert "Changed severities: half-word=note." in header


def test_control_characters_from_a_file_are_spelt_out(tmp_path):
    names = {"SCL": "c\x1b[2J", "SDA": "d\u202e"}
    capture = Wires().send("S E8 00 81 00 P " * 3).vcd(names).rename(tmp_path / "\u202e\x1b.vcd")
    page = page_of(bustrace.analyse(capture, part="BUF08821"))
    assert page.replace("\n", "").isprintable()
    assert all(it in page for it in (r"\u202e\x1b.vcd", r"c\x1b[2J", r"d\u202e"))
