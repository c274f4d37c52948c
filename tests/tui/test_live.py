"""The TUI on an input that is still coming, or slow to open."""

import os
import threading
import time

import pytest

from bustrace.tui_model import loader
from tests.support import synthesised


def write(at, code, address=0x74):
    return f"{at} ms 0x{address:02X} W+ 00+ 80+ {code:02X}+ P\n"


@pytest.fixture
def log(tmp_path):
    with (tmp_path / "log").open("w", buffering=1) as file:
        yield file


def test_it_keeps_to_the_newest_row_until_the_user_moves(tui, log):
    user = tui(log.name, follows=True, part="BUF08821")
    user.wait_for(lambda: "waiting for a first message" in user.text("status"))
    log.write(write(1, 1) + write(2, 2))
    assert "OUT1=2" in user.wait_for(lambda: "2 of 2" in user.text()).cursor
    assert "End to the newest" in user.press("up").text("header")
    log.write(write(3, 3))
    assert "OUT1=1" in user.wait_for(lambda: "1 of 3" in user.text()).cursor
    assert "End to the newest" not in user.press("end").text("header")
    log.write(write(4, 4))
    assert "OUT1=4" in user.wait_for(lambda: "4 of 4" in user.text()).cursor


def test_ctrl_c_ends_the_input_with_its_closing_findings_and_then_quits(tui, log):
    log.write("1 ms 0x74 W+ 00+ 00+ 01+ P\n")
    user = tui(log.name, follows=True, part="BUF08821")
    user.wait_for(lambda: "OUT1=1" in user.text()).press("ctrl+c").loaded()
    assert "never-latched" in user.cursor and user.app.return_code is None
    assert "LIVE" not in user.text("header") and "INCOMPLETE" not in user.text("header")
    assert user.press("ctrl+c").app.return_code == 0


def test_ctrl_c_quits_at_once_when_to_has_ended_the_following(tui, log):
    log.write(write(1, 1) + write(9, 2))
    user = tui(log.name, follows=True, part="BUF08821", to="5ms").loaded()
    assert user.press("ctrl+c").app.return_code == 0


def test_a_lasting_fault_and_a_second_chip_show_at_once(tui, log):
    log.write(write(1, 200))
    user = tui(log.name, follows=True, part="BUF08821", limit="OUT1=0..100")
    assert "output-limit" in user.wait_for(lambda: "1 of 1" in user.text()).cursor
    log.write(write(2, 7, 0x75))
    assert "0x75" in user.wait_for(lambda: "2 of 2" in user.text()).cursor


def test_stopping_a_slow_pipe_keeps_what_came(tui, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    user = tui(pipe, part="BUF08821")
    with pipe.open("w", buffering=1) as writer:
        writer.write(write(1, 9))
        user.wait_for(lambda: user.app.loader.feed.received)
        assert "reading the pipe to its end" in user.text("status")
        assert "OUT1=9" in user.press("x").loaded().cursor and "INCOMPLETE" in user.text("header")


@pytest.fixture
def opened(monkeypatch):
    """No file opens until this is set."""
    event, open_or_convert = threading.Event(), loader.open_or_convert

    def slowly(*arguments):
        event.wait(60)
        return open_or_convert(*arguments)

    monkeypatch.setattr(loader, "open_or_convert", slowly)
    return event


SCENARIO = "part BUF12800; write OUTA 1; write OUTB 2; write OUTA 3"


def test_keys_typed_while_a_file_opens_act_once_it_has_rows(tui, opened):
    user = tui(synthesised(SCENARIO), part="BUF12800", pin="LD=low")
    user.wait_for(lambda: "opening the capture" in user.text() and "0%" in user.text("header"))
    user.press("enter", "m", "M", "c", "plus", "3", "3", "backspace", "f").enter("OUTB=2")
    opened.set()
    assert "OUTB=2" in user.loaded().cursor and "2 hidden" in user.text("timeline")


def test_a_question_waits_while_the_user_types(tui, opened, monkeypatch):
    monkeypatch.setattr("bustrace.tui.app._HANDS_OFF", 600)
    user = tui(synthesised(SCENARIO), pin="LD=low").press("enter")
    opened.set()
    user.wait_for(lambda: user.app.loader.question)
    later = time.monotonic() + 0.2
    user.wait_for(lambda: time.monotonic() > later)
    assert user.press("enter").app.loader.question
    monkeypatch.setattr("bustrace.tui.app._HANDS_OFF", 0)
    user.asked("is at 0x74")
