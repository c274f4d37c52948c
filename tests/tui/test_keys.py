"""Each feature by its keys. The expected values are the scenarios'; 16 V makes a code 1/64 V."""

import re
import threading

import pytest

from bustrace.tui_model.index import Index
from tests.support import Wires, scratch_file, synthesised

SESSION = (
    "part BUF08821; pin BKSEL low; wait 1ms;"
    "write OUT1 896 768 640; wait 1ms;"
    "raw 90 01 60; wait 1ms;"
    "write OUT4 320 latch; wait 1ms;"
    "raw E8 02 DA 82; wait 1ms;"  # 730 for OUT3 with its bytes swapped: 0x282 = 642, latched
    "otp-write VCOM 448; wait 1ms;"
    "pin BKSEL high; wait 1ms"
)
TIMES = "\N{MULTIPLICATION SIGN}"


@pytest.fixture
def browse(tui):
    def start(size=(200, 50), **options):
        board = {"part": "BUF08821", "vs": 16, "otp": "blank", "power_on": True} | options
        return tui(synthesised(SESSION), size, **board).loaded()

    return start


@pytest.mark.parametrize("size", [(80, 24), (120, 40), (200, 50)])
def test_a_write_is_pending_until_its_latch(browse, size):
    user = browse(size)
    assert "1.0000 ms" in user.cursor and "OUT1..OUT3" in user.cursor
    assert user.channel("OUT2")[:4] == ["512", "8.000", "●768*", "512"]
    user.press("down", "down")
    assert user.channel("OUT2")[:4] == ["512", "●768", "12.000", "768"]
    assert user.channel("OUT5")[:2] == ["512", "8.000"]


def test_otp_banks_and_pins(browse):
    user = browse().press("end", "up", "up")
    assert user.channel("VCOM")[5:9] == ["●?", f"{TIMES}1", "512", f"{TIMES}0"]
    assert user.press("down").channel("VCOM")[4:6] == ["●448", f"{TIMES}1"]
    assert "▸bank 0" in user.text("device") and "BKSEL low" in user.text("device")
    user.press("down")
    assert "▸bank 1" in user.text("device") and "●BKSEL high" in user.text("device")
    assert user.channel("OUT1")[:3] == ["896", "●512", "8.000"]
    assert re.search("BKSEL +▁+/▔+", user.text("wave"))


def test_unknown_stays_unknown_and_the_assumption_shows(tui):
    capture = synthesised("part BUF20800; write OUT2 700")
    user = tui(capture, (80, 24), part="BUF20800").loaded().press("right")
    assert user.channel("VCOM2") == ["?", "?"]
    assert "unknown, 700 if LD is low" in user.text("device")
    assert "LD is not known" in user.press("a").text("assumptions")


def test_a_column_that_is_never_known_is_hidden_and_its_room_goes_to_the_timeline(tui, browse):
    capture = synthesised("part BUF08821; probe; write OUT1 9 latch")
    user = tui(capture, part="BUF08821", pin="BKSEL=low").loaded()
    assert user.channel("OUT1") == ["?", "?"] and "bank 1 and OTP unknown" in user.text("device")
    assert "OUT1 output" in user.press("v", "v").text("history")
    assert user.text("timeline").index("╮") > browse().text("timeline").index("╮") >= 99


def test_warnings_and_guesses_come_before_facts(tui):
    user = tui(synthesised("part BUF20800; write OUT2 700"), part="BUF20800").loaded()
    user.app.loader.index.session.notes.add_fact("a fact")
    user.app.loader.index.session.notes.add("a guess")
    user.app.loader.index.session.notes.add_warning("a loss")
    text = user.press("a").text("assumptions")
    assert text.index("a loss") < text.index("a guess") < text.index("a fact")


def test_from_a_value_to_who_set_it_and_who_wrote_it(browse):
    user = browse().press("end", "up", "right")
    assert "OUT4=320" in user.press("enter").cursor
    assert "OUT1..OUT3" in user.press("w").cursor
    assert "OTP write" in user.press("backspace", "backspace").cursor
    assert "before the capture" in user.press("v", "v", "enter").text("status")


def test_findings_changes_and_times(browse):
    user = browse()
    assert "reserved-bits" in user.press("e").cursor
    assert "otp-write" in user.press("e").cursor
    assert "no later finding" in user.press("e").text("status")
    assert "OUT3=642" in user.press("E").cursor
    assert "BKSEL rises" in user.press("c").cursor
    assert "OUT4=320" in user.press("C").cursor
    assert "0x48 write 01 60" in user.enter("g2.9ms").cursor
    assert "OUT4=320" in user.enter("g+1.5ms").cursor
    assert "is not a time" in user.enter("gsoon").text("status")


def test_search_filter_and_other_traffic(browse):
    user = browse()
    assert "OUT3=642" in user.enter("/swapped").cursor
    assert "OUT1..OUT3" in user.enter("/out2=768").cursor
    assert "OUT4=320" in user.enter("/kind:write").press("n").cursor
    for query, rows in {"kind:write,pin": 4, "severity:warning": 1, "channel:vcom otp": 2}.items():
        assert f" of {rows} (" in user.press("escape").enter(f"f{query}").text("timeline")
    assert "did you mean 'write'" in user.press("escape").enter("fkind:writ").text("status")
    assert "0x48" in user.text("timeline") and "0x48" not in user.press("o").text("timeline")


def test_a_jump_lifts_the_filter_that_hides_its_target(browse):
    user = browse().enter("fkind:otp-write").press("w")
    assert "OUT1..OUT3" in user.cursor and "hidden" not in user.text("timeline")


def test_the_mark_shows_time_and_state_differences(browse):
    user = browse().press("down", "down", "m", "down")
    assert re.search(r"OUT3 output +640 \(10.000 V\) → 642 \(10.031 V\)", user.text("mark"))
    # A millisecond's wait, and four bytes at 400 kHz.
    assert re.search(r"\+1\.09\d* ms, 2 differences", user.text("status"))
    assert "Δ●642" in user.channel("OUT3") and "Δ" not in user.press("M").text("device")


def test_bytes_fields_explanation_and_waveform(browse):
    user = browse().press("e")
    for text in ("E8+ 02+ DA+ 82+ STOP", f"code {642:010b}", "730", "fix"):
        assert text in user.text("command")
    # Nine clocks a byte, and the rise before the STOP.
    assert user.text("wave").splitlines()[1].count("┌") == 4 * 9 + 1
    assert user.press("plus").text("wave").splitlines()[1].count("┌") < 24
    # The middle quarter of four bytes holds neither the first nor the last.
    assert "82+" not in user.press("plus").text("wave")
    assert "82+" in user.press(".", ".", ".", ".").text("wave")


def test_the_plots(browse):
    user = browse(expect=scratch_file(".csv", "channel,code\nOUT1,896\nOUT3,730\n"))

    def rows_with(mark):
        lines = user.text("curve").splitlines()[1:-1]
        return [y for y, line in enumerate(lines) for _ in range(line.count(mark))]

    assert len(set(rows_with("*"))) == 3 and len(rows_with("◇")) == 9
    user.press("e", "right", "right")
    assert not rows_with("*") and rows_with("◉")[0] < rows_with("○")[0] < rows_with("●")[-1]
    assert "≠730" in user.channel("OUT3")
    assert re.search(r"OUT3 output over time.*642 \(10.031 V\)", user.text("history"))


def test_the_mouse(browse):
    user = browse().click("timeline", "otp-write")
    assert "VCOM=448" in user.cursor
    assert "OUT4=320" in user.click("device", "896", times=2).cursor


def test_paging(tui):
    capture = synthesised(";".join(["part BUF12800", *(f"write OUTA {n}" for n in range(60))]))
    user = tui(capture, (80, 24), part="BUF12800", pin="LD=low").loaded()
    page = user.text("timeline").count("OUTA=")
    assert user.press("pagedown").channel("OUTA")[1] == f"●{page}"
    assert "OUTA=59" in user.press("end").cursor and "OUTA=0" in user.press("home").cursor


def test_help_theme_and_quit(browse):
    user = browse((80, 24))
    assert "previous finding" in user.press("?").text()
    assert not user.press("escape", "t").app.current_theme.dark
    assert user.press("q").app.return_code == 0


def test_it_asks_for_each_ambiguous_part_and_switches_chips(tui):
    capture = synthesised("part BUF12800; write OUTA 100; part BUF12800@0x75; write OUTA 200")
    user = tui(capture, pin="LD=low").asked("is at 0x74").press("enter")
    user.asked("is at 0x75").press("down", "enter").loaded().press("end")
    assert "BUF12800@0x74" in user.text("device") and user.channel("OUTA")[0] == "100"
    assert "BUF20800@0x75" in user.press("d").text("device") and "●200" in user.channel("OUT1")


def test_it_asks_for_another_address(tui):
    user = tui(synthesised("part BUF12800@0x60; write OUTB 300 latch")).asked("another address")
    user.press("down", "enter").asked("is at 0x60").press("enter").loaded()
    assert "●300" in user.channel("OUTB")


def test_it_asks_which_bus(tui):
    wires = Wires().send("S E8 00 80 64 P " * 4)
    other = Wires().wait(777).send("S E8 00 80 C8 P " * 4)
    wires.changes += [(time, f"{name}2", level) for time, name, level in other.changes]
    names = {"SCL": "a", "SDA": "b", "SCL2": "c", "SDA2": "d"}
    user = tui(wires.vcd(names), part="BUF12800").asked("several I2C buses")
    second_is_other = user.text().index("SCL is a") < user.text().index("SCL is c")
    user.press(*["down"] * second_is_other, "enter").loaded()
    assert "OUTA=200" in user.cursor


def test_an_empty_capture_with_markup_for_a_name(tui):
    user = tui(Wires().vcd({"SCL": "[bold]x", "SDA": "[/]"})).asked("Which is SCL")
    assert "[bold]x" in user.text()
    user.press("enter").asked("Which is SDA").press("enter").loaded()
    user.press("end", "right", "enter", "c", "m", "d", "plus", *"234561")
    assert "no-traffic" in user.cursor and "SCL is [bold]x" in user.text("wave")


def test_a_decoded_export_has_no_waveform(tui):
    rows = ["Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK"]
    rows += [f"0.00{n},0,0x74,{it},Write,ACK" for n, it in enumerate(["0x00", "0x81", "0x00"], 1)]
    user = tui(scratch_file(".csv", "\n".join(rows) + "\n"), part="BUF12800").loaded()
    assert "●256" in user.channel("OUTA") and "decoded export" in user.text("wave")


def test_first_rows_are_browsed_while_loading_and_the_load_can_be_stopped(tui, monkeypatch):
    build, released = Index.build, threading.Event()

    def stalling(index):
        for _ in build(index):
            if len(index) == 3:
                released.wait(60)
            yield

    monkeypatch.setattr(Index, "build", stalling)
    user = tui(synthesised(SESSION), part="BUF08821")
    user.wait_for(lambda: "1 of 3" in user.text())
    assert "OUT4=320" in user.press("end").cursor and "%" in user.text("header")
    user.press("x")
    released.set()
    assert "INCOMPLETE" in user.loaded().text("header") and "3 of 3" in user.text("timeline")


def test_the_timeline_names_the_boot_if_there_are_several(tui, browse):
    boot = "pin POWER high; wait 5ms; write VCOM {}; pin POWER low; wait 1ms; "
    scenario = "part BUF08821; pin POWER low; wait 1ms; " + boot.format("4 latch") + boot.format(5)
    user = tui(synthesised(scenario), (80, 24), part="BUF08821", pin="power=POWER").loaded()
    assert "in boot 1" in user.text("timeline")
    assert "never-latched" in user.press("e").cursor and "in boot 2" in user.text("timeline")
    assert "boot" not in browse().text("timeline")
