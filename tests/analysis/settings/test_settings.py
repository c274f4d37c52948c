import shutil

import pytest

import bustrace
from tests.support import synthesised


@pytest.fixture
def capture(tmp_path):
    (tmp_path / "runs").mkdir()
    return shutil.copy(synthesised("raw E8 00 02 00"), tmp_path / "runs" / "a.vcd")


def configure(capture, text, encoding="utf-8"):
    (capture.parent.parent / "bustrace.toml").write_bytes(text.encode(encoding))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_are_found_above_the_capture_and_options_outrank_them(capture, encoding):
    configure(capture, "# µ\r\nPart = 'buf12840'\r\nvs = 18\r\n[pin]\r\nld = 'LOW'\r\n", encoding)
    assert bustrace.analyse(capture).state().devices[0].outputs["OUT0"].volts == 9
    assert bustrace.analyse(capture, vs="10V").state().devices[0].outputs["OUT0"].volts == 5
    held = bustrace.analyse(capture, pin=["LD=high"]).state().devices[0]
    assert held.outputs["OUT0"].code is None


def test_a_table_is_relative_to_its_settings_and_ignores_add_up(capture):
    configure(
        capture,
        "part = 'BUF08821'\nexpect = 't.csv'\nfail-on = 'warning'\nignore = ['expect-mismatch']",
    )
    (capture.parent.parent / "t.csv").write_text("channel,code\nOUT1,1")
    assert [it.rule for it in bustrace.analyse(capture).check().failures] == ["never-latched"]
    assert bustrace.analyse(capture, ignore="never-latched").check().passed


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("prat = 'x'", "prat: there is no such setting; did you mean 'part'"),
        ("ignore = ['otp-bussy']", "ignore: 'otp-bussy' is no rule; did you mean 'otp-busy'"),
        ("part = 'BUF1284'", "did you mean 'BUF12840'"),
        ("part = 'BUF12840@0xE8'", "0x74 is its 7-bit form"),
        ("part = 'BUF12840@74'", "write 0x74"),
        ("part = ['BUF12840@0x74', 'BUF12800@0x74']", "same address"),
        ("pin = ['LD']", "NAME=low"),
        ("power-on = 'yes'", "neither true nor false"),
        ("vs = nan", "vs: "),
        ("vs = [18]", "vs: .*wrong type"),
        ("samplerate = 0", "above zero"),
        ("glitch = 50", "give a unit"),
        ("part = BUF12840", "line 1"),
    ],
)
def test_a_bad_setting_names_file_key_and_remedy(capture, text, complaint):
    configure(capture, text)
    with pytest.raises(bustrace.BustraceError, match=f"bustrace.toml: .*{complaint}"):
        bustrace.analyse(capture)
    assert bustrace.analyse(capture, config=False).info().messages == 1
