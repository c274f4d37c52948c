"""How each host ends a decoder, in a stand-in that is as strict as the host."""

import shutil

import pytest

from tests.support import Wires

HELD = {"part": "BUF12800", "power_on": "yes", "ld_level": "high"}
KINDS = pytest.mark.parametrize("kind", ["no-relay", "relay"])


def texts(annotations, *classes):
    return [text for _, _, name, text in annotations if name in classes]


def rules(annotations):
    return [text.split(":")[0] for text in texts(annotations, "error", "warning", "note")]


def packets(*wire, stop=True):
    """What the `i2c` decoder gives for a write with no BITS packets."""
    found = [[1000, 1000, ["START", None]]]
    for n, byte in enumerate(wire):
        start = 2000 + 30_000 * n
        packet = ["DATA WRITE", byte] if n else ["ADDRESS WRITE", byte >> 1]
        found += [[start, start + 24_000, packet], [start + 24_000, start + 27_000, ["ACK", None]]]
    return found + [[200_000, 200_000, ["STOP", None]]] * stop


@KINDS
@pytest.mark.parametrize("host", ["dsview", "master"])
def test_the_pins_decoder_decodes_and_ends_once(kind, host, installed, stand_in):
    wires = Wires().send("S E8 00 01 23 P")
    shown = stand_in(installed[kind], "ti_buf_pins", wires, host=host, options=HELD)
    assert [text.split(":")[0] for text in texts(shown, "command")] == ["write OUTA=291"]
    assert rules(shown) == ["never-latched"]


@pytest.mark.parametrize("host", ["dsview", "master"])
def test_the_end_is_where_the_host_says(host, installed, stand_in):
    wires = Wires().send("S E8 00").wait(40_000_000)
    shown = stand_in(installed["no-relay"], "ti_buf_pins", wires, host=host)
    assert "stuck-line: SCL is held low for 40 ms with no clock" in texts(shown, "error", "warning")


@KINDS
@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (packets(0xE8, 0x00, 0x01, 0x23), ["never-latched"]),
        (packets(0x90, 0x00), ["no-traffic"]),
        (packets(0xE8, 0x00, 0x81, 0x23, stop=False), ["message-cut"]),
        ([], ["no-traffic"]),
    ],
)
def test_dsview_ends_the_stacked_decoder(kind, given, expected, installed, stand_in):
    assert rules(stand_in(installed[kind], "ti_buf", packets=given, options=HELD)) == expected


def test_a_fault_in_wait_is_not_the_end(installed, stand_in):
    wires = Wires().send("S E8 00 01 23 P")
    shown = stand_in(installed["no-relay"], "ti_buf_pins", wires, fails_at=9000)
    assert shown == [(0, 0, "raised", "<method 'wait'> returned a result with an error set")]


@pytest.mark.parametrize("error", ["EOFError('ours')", "SystemError('ours, without a doubt')"])
def test_a_fault_of_our_own_is_not_the_end(error, installed, stand_in, tmp_path):
    shutil.copytree(installed["no-relay"], tmp_path, dirs_exist_ok=True)
    with (tmp_path / "ti_buf_pins/lib/bustrace/buf/board.py").open("a") as board:
        board.write(f"def broken(*_):\n    raise {error}\nBoard.feed = broken\n")
    shown = stand_in(tmp_path, "ti_buf_pins", Wires().send("S E8 00 01 23 P"))
    assert [name for _, _, name, text in shown if "ours" in text] == ["raised"]
    assert len(shown) == 1
