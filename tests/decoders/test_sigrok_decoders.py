"""Both decoders inside the real sigrok-cli, against the analyser."""

import json
import random
from dataclasses import asdict

import pytest

import bustrace
from bustrace.analysis.check import step_records
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay.sigrok_engine import sigrok_records
from bustrace.analysis.settings.config import load_settings
from bustrace.decoders.decoding import COMMON_ATTRIBUTES
from tests.buf.test_random_traffic import Firmware
from tests.buf.test_rules import TWINS
from tests.support import EXAMPLES, Wires, scratch_file, synthesised

STACK = "i2c:scl=SCL:sda=SDA"
PINS = "ti_buf_pins:scl=SCL:sda=SDA"


@pytest.fixture(autouse=True)
def compiled_once(sigrok, installed, monkeypatch):
    """The engine installs the decoders for each run, and Python would compile them each time."""
    monkeypatch.setattr(
        "bustrace.hosts.plugins.install",
        lambda host, folder, relays: folder.symlink_to(installed["no-relay"]),
    )


def steps(printed):
    return [data for kind, data in map(json.loads, printed.splitlines()) if kind == "STEP"]


def session(capture, config=False, **options):
    return Session(str(capture), load_settings(str(capture), options, config))


def native(capture, config=False, **options):
    return list(step_records(session(capture, config, **options)))


def split(records):
    """Findings about the whole capture come at its end, which a decoder only roughly knows."""
    records = [it if isinstance(it, dict) else asdict(it) for it in records]
    findings = [(it["rule"], it["message"]) for step in records for it in step["findings"]]
    return [{**step, "findings": None} for step in records if step["text"]], sorted(findings)


def assert_engines_agree(capture, config=False, **options):
    inside = sigrok_records(session(capture, config, **options))
    assert split(inside) == split(native(capture, config, **options))


def test_the_engine_installs_the_decoders_itself(monkeypatch):
    monkeypatch.undo()
    assert_engines_agree(synthesised("raw E8 00 83 FF", ".sr"), part="BUF12800")


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.parent.name)
def test_pins_decoder_agrees_on_the_examples(example):
    assert_engines_agree(example, config=True, ignore="expect-mismatch")


@pytest.mark.parametrize(
    "twin",
    [it for it in TWINS if not {"expect", "curve", "limit"} & {*it.options}],
    ids=lambda it: it.rule,
)
def test_pins_decoder_agrees_on_every_fault(twin):
    assert_engines_agree(
        synthesised(twin.scenario.format(twin.faulty), ".sr"), part=twin.part, **twin.options
    )


def random_capture(seed):
    part = ("BUF12800", "BUF20800", "BUF12840", "BUF08821", "BUF16821")[seed % 5]
    firmware = Firmware(part, random.Random(seed))
    for _ in range(20):
        firmware.act()
    return part, [*firmware.lines, "raw E8"]


@pytest.mark.parametrize("seed", range(10))
def test_both_decoders_agree_on_random_traffic(seed, sigrok):
    part, lines = random_capture(seed)
    assert_engines_agree(synthesised(";".join(lines), ".sr"), part=part, vs=18)
    without_pins = [line for line in lines if not line.startswith("pin")]
    assert_stacked_agrees(sigrok, synthesised(";".join([*without_pins, "raw E8"]), ".sr"), part)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.parent.name)
def test_stacked_decoder_agrees_on_the_examples(example, sigrok):
    text = example.with_name("scenario.txt").read_text()
    lines = [line for line in text.splitlines() if not line.strip().startswith("pin ")]
    capture = scratch_file(".sr")
    bustrace.synthesise(scratch_file(".txt", "\n".join([*lines, "raw 90"])), capture)
    assert_stacked_agrees(sigrok, capture, bustrace.analyse(example).state().devices[0].part)


def assert_stacked_agrees(sigrok, capture, part):
    options = {"vs": 18, "refh": 17, "refl": 1}
    decoder = f"ti_buf:part={part}:power_on=yes:" + ":".join(f"{k}={v}" for k, v in options.items())
    expected = native(
        capture, part=f"{part}@0x74", power_on=True, ignore="never-latched", **options
    )
    for form in ("shifted", "unshifted"):
        printed = sigrok(capture, f"{STACK}:address_format={form},{decoder}", "-B", "ti_buf")
        assert split(steps(printed)) == split(expected)


@pytest.mark.parametrize(
    "wires",
    [
        Wires().send("S b111 P S E8 00 83 FF P S b1110 S E8 01 83 FF P"),
        Wires().send("S E8 00").spike("SCL", 1, 20, 300).send("83 FF P").spike("SDA", 0, 20, 0),
        Wires(low=1000, high=500, setup=50, hold_start=50, setup_start=50, setup_stop=50, free=300)
        .send("S E8 00 S E9 01 00- P S E8 P"),
        Wires().send("S E8").wait(30_000_000).send("00 P"),
        Wires(setup=0).send("S E8 00 83 b11111111"),
    ],
)  # fmt: skip
def test_pins_decoder_agrees_on_dirty_signals(wires):
    assert_engines_agree(wires.wait(1000).vcd(), part="BUF12800", samplerate="100MHz")


@pytest.mark.parametrize(("stretch", "is_stuck"), [(30, False), (95, False), (105, True)])
def test_a_slow_bus_is_stuck_only_after_100_periods_in_both_engines(stretch, is_stuck):
    slow = Wires(*(1000 * it for it in (500, 500, 250, 500, 500, 500, 1000))).wait(10**6)
    capture = slow.send("S E8").wait(stretch * 10**6).send("00 83 FF P").vcd()
    assert_engines_agree(capture, part="BUF12800")
    assert ("stuck-line" in dict(split(native(capture, part="BUF12800"))[1])) == is_stuck


def test_annotations_span_the_right_samples(sigrok):
    # At 1 MHz and 100 kHz, the START is sample 1000 and clock N rises 10 x N samples later.
    capture = synthesised("samplerate 1MHz; speed 100kHz; wait 1ms; raw 08- Sr 90; wait 1ms", ".sr")
    assert "hs-code" in sigrok(capture, f"{STACK},ti_buf", "-A", "ti_buf=command")
    capture = synthesised(
        "samplerate 1MHz; speed 100kHz; wait 1ms; raw E8 12 A2 01; raw 90 00", ".sr"
    )
    for decoders, name in ((f"{STACK},ti_buf", "ti_buf"), (PINS, "ti_buf_pins")):
        printed = sigrok(
            capture,
            f"{decoders}:part=BUF08821:vs=18:power_on=yes:otp=blank",
            "-A",
            name,
            "--protocol-decoder-samplenum",
        )
        lines = printed.replace(f" {name}-1:", "").splitlines()
        assert {
            "1100-1180 pointer: VCOM",
            "1190-1200 latch: 1",
            "1250-1360 code: 513",
            "1190-1360 VCOM=513 (9.018 V) latch",
            "1350-1374 1 output moved: VCOM=513 (9.018 V)",
        } <= set(lines)
        assert any(line.startswith("1000-1374 reserved-bits: ") for line in lines)
        assert not any("0x48" in line for line in lines)


def test_pin_edges_say_what_they_did(sigrok):
    capture = synthesised("pin LD high; raw 00 06; raw E8 00 00 01; pin LD low after 1ms", ".sr")
    printed = sigrok(capture, f"{PINS}:ld=LD", "-A", "ti_buf_pins=pin")
    assert printed == "ti_buf_pins-1: pin LD falls: 1 output moved\n"


def test_no_sample_rate(sigrok, corpus):
    capture = corpus / "sigrok/rtc_ds1307_200khz_no_samplerate.sr"
    for decoders, name in ((f"{STACK},ti_buf", "ti_buf"), (PINS, "ti_buf_pins")):
        printed = sigrok(capture, f"{decoders}:address=0x68", "-A", name)
        assert "no sample rate" in printed
        assert "set-pointer OUTA" in printed


@pytest.mark.parametrize("kind", ["no-relay", "relay"])
def test_another_decoder_can_stack_on_ours_and_gets_what_b_gives(kind, sigrok, installed):
    arguments = synthesised("raw E8 00 83 FF", ".sr"), f"{STACK},ti_buf,above"
    packets = sigrok(*arguments, "-A", "above", folder=installed[kind]).replace("above-1: ", "")
    assert [step["words"][0]["code"] for step in steps(packets)] == [1023]
    assert packets == sigrok(*arguments, "-B", "ti_buf", folder=installed[kind])


def test_a_finding_says_check_part_only_if_another_part_takes_the_traffic(sigrok):
    # Pointer 0x10 is bank 1 of a BUF12840. No part takes half a word, or the word 0xFFFF.
    capture = synthesised("raw E8 10 01 00; raw E8 00 01; raw E8 00 FF FF", ".sr")

    def hints(part):
        printed = sigrok(capture, f"{STACK},ti_buf:part={part}", "-A", "ti_buf=error:warning")
        return {it.split(": ")[1]: it.endswith("(check Part)") for it in printed.splitlines()}

    assert hints("BUF12840") == {"half-word": False, "reserved-bits": False}
    assert hints("BUF12800") == hints("BUF12840") | {"pointer-reserved-bits": True}


def test_classes_keep_the_positions_by_which_a_saved_session_hides_them():
    released = ["field", "word", "command", "pin", "output", None, None, "note", "assumption"]
    classes = [name for name, _ in COMMON_ATTRIBUTES["annotations"]]
    in_rows = {it for *_, row in COMMON_ATTRIBUTES["annotation_rows"] for it in row}
    assert [it if n in in_rows else None for n, it in enumerate(classes[:9])] == released
