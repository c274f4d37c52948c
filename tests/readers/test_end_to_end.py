"""From a file to bytes and commands, with no option to say what the file is."""

import csv
import re
import subprocess
from pathlib import Path

import pytest

from bustrace import BustraceError, analyse
from tests.readers import examples

SIMULATED = Path(__file__).with_name("simulated")


def listing(path, **options):
    """A line per message, as in the corpus: each byte that has an ACK clock, and + or -."""
    lines = []
    for message in analyse(path, config=False, **options).messages():
        # Like sigrok, the corpus lacks a first message whose START came before the capture.
        if message.address_ack is not None and message.start_seen:
            wire = [message.address << 1 | message.read, *bytes.fromhex(message.data)]
            acks = zip(wire, [message.address_ack, *message.acks], strict=True)
            lines.append(" ".join(f"{v:02X}{'-+'[ack]}" for v, ack in acks if ack is not None))
    return lines


def expected(capture):
    return [line for line in capture.with_suffix(".expected").read_text().splitlines() if line]


def test_every_real_sigrok_capture(corpus):
    captures = sorted((corpus / "sigrok").glob("*.sr"))
    assert len(captures) >= 41
    assert [capture.name for capture in captures if listing(capture) != expected(capture)] == []


@pytest.mark.parametrize(
    "form", ["vcd", "csv", "csv:time=true", "csv:time=true:dedup=true:label=channel"]
)
@pytest.mark.parametrize(
    "name", ["pca9571_sequence", "rtc_ds1307_500khz_sqw32khz_mode12h_pm", "atsha204a_snippet"]
)
def test_real_captures_converted_by_sigrok_cli(name, form, corpus, tool, tmp_path):
    capture, converted = corpus / "sigrok" / f"{name}.sr", tmp_path / "converted"
    subprocess.run([tool("sigrok-cli"), "-i", capture, "-O", form, "-o", converted], check=True)
    assert listing(converted) == expected(capture)
    times = [[m.time for m in analyse(f, config=False).messages()] for f in (capture, converted)]
    assert times[1] == pytest.approx(times[0], abs=1e-9)


@pytest.mark.parametrize("form", ["vcd", "csv:time=true:dedup=true"])
def test_a_sample_period_that_sigrok_cli_has_to_round(form, tool, saved, tmp_path):
    capture, converted = saved(examples.sr("12 MHz")), tmp_path / "converted"
    subprocess.run([tool("sigrok-cli"), "-i", capture, "-O", form, "-o", converted], check=True)
    times = [message.time for message in analyse(converted, config=False).messages()]
    assert times == pytest.approx([start / 12e6 for _, start, *_ in examples.PLACED], abs=1e-9)


@pytest.mark.parametrize("numbering", [[], ["--protocol-decoder-samplenum"]])
@pytest.mark.parametrize("addresses", ["shifted", "unshifted"])
def test_what_sigrok_cli_prints(addresses, numbering, corpus, tool, saved):
    capture = corpus / "sigrok" / "24aa025uid_seqrndread17_pagewrite17_seqrndread17.sr"
    decoder = f"i2c:scl=SCL:sda=SDA:address_format={addresses},eeprom24xx"
    command = [tool("sigrok-cli"), "-i", capture, "-P", decoder, *numbering]
    printed = subprocess.run(command, check=True, capture_output=True).stdout
    assert listing(saved(printed)) == expected(capture)


def test_a_real_dsview_session(corpus):
    messages = list(analyse(corpus / "exports/dsview-dsl-dsview-demo.dsl").messages())
    assert [message.address for message in messages] == [0x62] * 12


def test_real_simulator_dumps(corpus):
    assert listing(corpus / "exports/hdl-vcd-amaranth-split-sda.vcd") == ["50+ 68+"]
    malformed = analyse(corpus / "exports/hdl-vcd-xcelium-z-malformed.vcd")
    assert not any(message.data for message in malformed.messages())


def test_real_captures_of_other_signals_say_so(corpus):
    files = list((corpus / "exports").glob("no-i2c-*"))
    assert files
    for file in files:
        with pytest.raises(BustraceError, match="no two channels carry I2C"):
            listing(file)


@pytest.mark.parametrize("name", ["hex-8bit", "spreadsheet-gbk"])
def test_real_saleae_exports(name, corpus):
    file = corpus / "exports" / f"saleae-i2c-export-smartlock-{name}.csv"
    packets = {}
    for row in csv.DictReader(file.read_text("latin-1").splitlines()):
        words = packets.setdefault(row["Packet ID"], [f"{row['Address'][2:]}+"])
        words.append(row["Data"][2:] + "-+"[row["ACK/NAK"] == "ACK"])
    assert listing(file) == [" ".join(words) for words in packets.values()]


@pytest.mark.parametrize(("name", "count"), [("olback-arduino", 514), ("rangefinder-lcd", 362)])
def test_real_saleae_tables(name, count, corpus):
    file = corpus / "exports" / f"saleae-logic2-table-{name}.csv"
    lines = listing(file)
    assert len(lines) == count
    data = [word[:2] for line in lines for word in line.split()[1:]]
    assert data == re.findall(r'"data",.*0x(..)', file.read_text())


@pytest.mark.parametrize("write", examples.EVERY_FORMAT)
def test_one_session_gives_the_same_commands_and_state_in_every_format(write, saved):
    analysis = analyse(saved(write()), config=False, part="BUF08821")
    commands = [
        (command.kind, [(word.channel, word.code) for word in command.words])
        for command in analysis.commands()
    ]
    assert commands == [
        ("write", [("OUT1", 0x232), ("OUT2", 0x3FF)]),
        ("write", [("OUT4", 0x02C)]),
        ("set-pointer", []),
        ("read", [("OUT2", 0x3FF)]),
        ("write", [("OUT3", 0x120), ("OUT4", 0x009), ("OUT5", 0x00A)]),
    ]
    outputs = analysis.state().devices[0].outputs
    codes = [outputs[f"OUT{number}"].code for number in range(1, 7)]
    assert codes == [0x232, 0x3FF, 0x120, 0x009, 0x00A, None]


@pytest.mark.parametrize("lines", [{}, {"scl": "gpio[5]", "sda": "gpio[6]"}])
def test_a_master_simulated_by_icarus(lines, tool, tmp_path):
    source = SIMULATED / "master.v"
    subprocess.run([tool("iverilog"), "-o", "bench", source], cwd=tmp_path, check=True)
    subprocess.run([tool("vvp"), "bench"], cwd=tmp_path, check=True, capture_output=True)
    assert listing(tmp_path / "bus.vcd", **lines) == ["E8+ 00+ 83+ FF+", "E8+ 05+ 01+ 2C+"]


@pytest.mark.parametrize("lines", [{}, {"scl": "gpio[5]", "sda": "gpio[6]"}])
@pytest.mark.parametrize("dump", ["ghdl.vcd", "verilator.vcd"])
def test_dumps_of_other_simulators(dump, lines):
    assert listing(SIMULATED / dump, **lines) == ["E8+ 00+ 83+ FF+", "E8+ 05+ 01+ 2C+"]
