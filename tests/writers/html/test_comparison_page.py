import json
import re

import pytest

import bustrace
from tests.support import Wires, cli, scratch_file, synthesised
from tests.writers.html.test_report_page import circles, place, rows

BOARD = "--part", "BUF08821", "--vs", "16"
BOOT = "part BUF08821; wait 1ms; write VCOM {}; wait 1ms; write OUT1 900 800 latch"
# At 16 V, code 384 is 6 V and code 400 is 6.25 V.
GOOD, BAD = synthesised(BOOT.format(384)), synthesised(BOOT.format(400))


def compared(a, b, *options):
    result = cli("diff", a, b, *options, "-o", path := scratch_file(".html"))
    return result, path.read_text("utf-8")


def header(page):
    return " ".join(re.sub("<[^>]*>", "", re.search("(?s)<header.*</header>", page)[0]).split())


def test_the_page_has_both_curves_the_channels_that_differ_and_the_first_divergence():
    result, page = compared(GOOD, BAD, *BOARD)
    assert result.returncode == 1
    assert header(page).startswith("DIFFERENT 1 output differs in the end")
    assert circles(page, "ring") == [place(0, 900), place(1, 800), place(8, 384)]
    assert circles(page, "dot") == [place(0, 900), place(1, 800)]
    assert circles(page, "fault") == [place(8, 400)]
    row = "VCOM 384 (6.000 V) 400 (6.250 V) +16 (+0.250 V) written at 1.0000 ms, latched at 2."
    assert any(it.startswith(row) for it in rows(page))
    assert "VCOM=384 (6.000 V) → VCOM=400 (6.250 V)" in page.partition("First divergence")[2]
    assert not re.search("<script|https?:", page)


def test_the_text_and_the_json_give_volts():
    text = " ".join(cli("diff", GOOD, BAD, *BOARD).stdout.split())
    assert "0x74 VCOM output 384 -> 400 6.000 V -> 6.250 V (+0.250 V)" in text
    assert " V" not in cli("diff", GOOD, BAD, *BOARD[:2]).stdout.replace("VCOM", "")
    first = json.loads(cli("diff", GOOD, BAD, *BOARD, "--format", "json").stdout)["state"][0]
    assert (first["a_volts"], first["b_volts"]) == (6, 6.25)


def test_the_same_captures_say_how_much_is_unknown():
    result, page = compared(GOOD, GOOD, *BOARD)
    assert (result.returncode, header(page).split()[0]) == (0, "SAME")
    assert "6 outputs are unknown in both captures" in header(page)
    assert (circles(page, "fault"), "divergence" in page) == ([], False)


def test_an_output_that_one_side_lacks_is_not_said_to_differ():
    _, page = compared(GOOD, synthesised(BOOT.format(384) + "; raw EA 00 80 01"), *BOARD)
    assert header(page).startswith("DIFFERENT 1 output is known in only one capture")
    assert any(it.startswith("BUF08821@0x75 OUT1 ? 1 (0.016 V) ?") for it in rows(page))


def test_unreadable_traffic_is_never_the_same():
    capture = Wires().send("S E8 00 81 00 P S E8 00 bx P").vcd()
    result, page = compared(capture, capture, *BOARD)
    assert (result.returncode, header(page).split()[0]) == (2, "INCOMPLETE")


def test_each_side_has_the_volts_of_its_own_supply(tmp_path):
    for name, capture, vs in (("a", GOOD, 16), ("b", BAD, 10.24)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "bustrace.toml").write_text(f'part = "BUF08821"\nvs = {vs}\n')
        (tmp_path / name / "boot.vcd").write_text(capture.read_text())
    _, page = compared(tmp_path / "a/boot.vcd", tmp_path / "b/boot.vcd")
    assert "VCOM=384 (6.000 V) → VCOM=400 (4.000 V)" in page
    assert "not given the same supplies" in page
    assert " V</text>" not in page


@pytest.mark.parametrize(("name", "words"), [("a.csv", "in .html"), ("b.html", "also an input")])
def test_a_bad_output_is_refused(name, words, tmp_path):
    (tmp_path / "b.html").write_text(BAD.read_text())
    result = cli("diff", GOOD, "b.html", *BOARD, "-o", name, cwd=tmp_path)
    assert (result.returncode, result.stdout, words in result.stderr) == (2, "", True)
    assert [it.read_text() for it in tmp_path.iterdir()] == [BAD.read_text()]


def test_python_writes_the_same_page():
    good, bad = (bustrace.analyse(it, part="BUF08821", vs=16) for it in (GOOD, BAD))
    assert good.export_diff(bad, path := scratch_file(".html")).state[0].b == 400
    assert path.read_text("utf-8") == compared(GOOD, BAD, *BOARD)[1]
