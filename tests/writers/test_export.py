import csv
import math
import re
import shutil
import subprocess

import pytest
from vcdvcd import VCDVCD

import bustrace
from tests.support import EXAMPLES, ROOT, Wires, analysed, cli, scratch_file, synthesised

BUGS = ROOT / "captures/firmware-bugs/capture.vcd"
# At 100 kHz the START is at 1 ms, and the word's last bit 350 us later. Code 256 of 18 V is 4.5 V.
ONE_WRITE = "speed 100kHz; pin BKSEL low; wait 1ms; raw E8 00 A1 00; wait 1ms; pin BKSEL high"


def exported(analysis, suffix):
    analysis.export(path := scratch_file(suffix))
    return path


def texts(analysis):
    return [(it.text, it.effect, [f.rule for f in it.findings]) for it in analysis.commands()]


@pytest.mark.parametrize("capture", EXAMPLES, ids=lambda it: it.parent.name)
def test_a_vcd_reads_back_the_same(capture, tmp_path):
    out, config = tmp_path / "out.vcd", capture.parent / "bustrace.toml"
    assert cli("export", capture, "-o", out).returncode == 0
    assert cli("decode", out, "--config", config).stdout == cli("decode", capture).stdout != ""


def saleae_csv_with_negative_times():
    rows = (
        synthesised("pin P high; raw E8 00 01 00; pin P low after 9us", ".csv")
        .read_text()
        .split()[2:]
    )
    shifted = [f"{float(time) - 0.5:.9f},{rest}" for time, rest in (r.split(",", 1) for r in rows)]
    return scratch_file(".csv", "\n".join(["Time [s],Channel 0,Channel 1,Channel 2", *shifted, ""]))


@pytest.mark.parametrize(
    ("capture", "options"),
    [
        (synthesised("samplerate 24MHz; raw E8 00 81 00 01", ".sr"), {}),
        (saleae_csv_with_negative_times(), {"scl": "Channel 0", "pin": ["LD=Channel 2"]}),
        (Wires().send("S E8 00 81 00 P").vcd({"SCL": "gpio[3]", "SDA": "$end&"}), {}),
    ],
)
def test_odd_time_bases_and_names_read_back_the_same(capture, options):
    original = bustrace.analyse(capture, part="BUF12800", **options)
    again = bustrace.analyse(exported(original, ".vcd"), part="BUF12800", **options)
    assert texts(again) == texts(original) != []


def test_the_chips_signals_survive_gtkwave(tool):
    vcd, fst = exported(analysed("BUF08821", ONE_WRITE, vs=18), ".vcd"), scratch_file(".fst")
    subprocess.run([tool("vcd2fst"), vcd, fst], check=True)
    back = subprocess.run([tool("fst2vcd"), fst], capture_output=True, text=True).stdout
    # vcdvcd does not know strings.
    dump = VCDVCD(vcd_string=re.sub(r"(?m)^s.*\n", "", back))

    def changes(name):
        (signal,) = (it for it in dump.signals if it.partition("[")[0].endswith(name))
        return [
            (round(time * dump.timescale["timescale"] * 10**6), v) for time, v in dump[signal].tv
        ]

    assert changes("outputs.OUT1") == [(0, "x" * 10), (1350, "0100000000"), (2374, "x" * 10)]
    assert changes("bank0.OUT1")[-1] == (1350, "0100000000")
    assert changes("selected_bank")[-1] == (2374, "01")
    volts = [float(value) for _, value in changes("volts.OUT1")]
    assert (math.isnan(volts[0]), volts[1]) == (True, 4.5)
    assert [(time, int(count, 2)) for time, count in changes("finding_count")] == [
        (0, 0),
        (1000, 1),
    ]
    assert "sreserved-bits " in back
    assert "swrite_bank_0_OUT1=256" in back


def test_decoded_input_exports_the_chip_alone_and_no_time_base_is_refused(corpus):
    table = bustrace.analyse(
        corpus / "exports/saleae-logic2-table-rangefinder-lcd.csv", part="BUF12800@0x3F"
    )
    assert " OUTA " in exported(table, ".vcd").read_text()
    assert any("no SCL and SDA" in note for note in table.notes)
    untimed = bustrace.analyse(
        corpus / "sigrok/rtc_ds1307_200khz_no_samplerate.sr", part="BUF12800@0x68"
    )
    with pytest.raises(bustrace.BustraceError, match="--samplerate"):
        exported(untimed, ".vcd")
    for analysis in (table, untimed):
        assert "Not checked: clock-too-fast" in exported(analysis, ".html").read_text("utf-8")


def test_a_csv_row_per_output_change():
    path = exported(analysed("BUF08821", ONE_WRITE, vs=18), ".csv")
    assert list(csv.reader(path.read_text("utf-8").splitlines())) == [
        ["time", "chip", "channel", "code", "volts", "cause"],
        ["0.00135", "BUF08821@0x74", "OUT1", "256", "4.5000", "write"],
        ["0.0023744", "BUF08821@0x74", "OUT1", "", "", "BKSEL"],
    ]


@pytest.mark.parametrize("name", ["capture.vcd", "expected.csv"])
def test_inputs_are_never_replaced(name, tmp_path):
    folder = shutil.copytree(BUGS.parent, tmp_path / "copy")
    assert cli("export", folder / "capture.vcd", "-o", folder / name).returncode == 2
    assert (folder / name).read_bytes() == (BUGS.parent / name).read_bytes()


def test_markup_in_names_stays_text(tmp_path):
    capture = tmp_path / "<img src=x>.vcd"
    capture.write_text(BUGS.read_text().replace(" SDA ", " <script> "))
    page = exported(bustrace.analyse(capture), ".html").read_text("utf-8")
    assert "&lt;img src=x&gt;" in page
    assert "&lt;script&gt;" in page
    assert not re.search("<img|<script|https?:", page)


def test_the_report_gives_verdict_findings_and_settings():
    page = exported(bustrace.analyse(BUGS), ".html").read_text("utf-8")
    assert "<b>FAILED</b>" in page
    for words in ("error: otp-busy", "118 us", "3 times", "OTP blank", "expected.csv", "wear 0"):
        assert words in page


def test_the_report_holds_bus_timing_against_its_limits():
    analysis = Wires(low=1200, high=800).send("S E8 00 81 00 P").analysed(part="BUF12800")
    rows = re.sub("<[^>]*>", " ", exported(analysis, ".html").read_text("utf-8")).splitlines()
    assert {
        "clock rate (fSCL) at most 400 kHz 500 kHz too fast",
        "SCL low period (tLOW) at least 1.3 us 1.2 us too short",
        "SCL high period (tHIGH) at least 600 ns 800 ns met",
    } <= {" ".join(row.split()) for row in rows}


def test_a_long_capture_is_condensed_and_says_so():
    scenario = "repeat 1500; raw E8 00 A1 00; raw E8 00 82 00; end"
    page = exported(analysed("BUF08821", scenario), ".html").read_text("utf-8")
    assert "Condensed" in page
    assert "1500 times" in page
    assert len(page) < 50_000


def test_nothing_made_from_a_truncated_capture_passes():
    text = synthesised("raw E8 00 81 00; raw E8 00 81 00").read_text()
    cut = bustrace.analyse(
        scratch_file(".vcd", text[: text.rindex("#", 0, -200) + 3]), part="BUF12800"
    )
    assert "<b>INCOMPLETE</b>" in exported(cut, ".html").read_text("utf-8")
    assert "cut off" in bustrace.analyse(exported(cut, ".vcd"), part="BUF12800").check().error


def test_the_count_of_findings_adds_up_and_each_signal_is_its_own_channel():
    scenario = "wait 1ms; raw E8 02 80 07; raw E8 00 01; raw E8 12 A1 00 00 00; raw E8 00 01"
    text = exported(analysed("BUF08821", scenario, vs=16), ".vcd").read_text()
    dump = VCDVCD(vcd_string=re.sub(r"(?m)^s.*\n", "", text))

    def values(name):
        (signal,) = (it for it in dump.signals if it.partition("[")[0].endswith(name))
        return [value for _, value in dump[signal].tv]

    # The third write has two findings: unused bits, and a word too many.
    assert [int(it, 2) for it in values("finding_count")] == [0, 1, 3, 4]
    assert [int(values(it)[-1], 2) for it in ("outputs.OUT3", "bank0.VCOM")] == [7, 256]
    assert float(values("volts.VCOM")[-1]) == 4
    assert {values(it)[-1].strip("x") for it in ("outputs.OUT4", "bank1.VCOM")} == {""}
