"""A command in words, as a record and as bit fields: what every front end shows."""

# The tables read best with one case a line.
# ruff: noqa: E501

import pytest

from bustrace.analysis.replay import Replay
from bustrace.buf import describe, fields
from bustrace.buf.catalogue import BUF08821
from bustrace.buf.parts import Chip, Supplies
from bustrace.buf.state import Step
from tests.buf.observing import session, steps
from tests.support import analysed

NEW = {"power_on": True, "otp": "blank"}
DOWNLOAD = "raw 00 06; speed 87kHz; raw A0"


@pytest.mark.parametrize(
    ("part", "frame", "text"),
    [
        ("BUF12800", "E8 01 81 00", "write OUTB=256 latch"),
        ("BUF12800", "E8 00 00 01 00 02 80 03", "write OUTA..OUTC, 3 words, latch"),
        ("BUF12800", "E8 00 00 01 00 02", "write OUTA..OUTB, 2 words"),
        ("BUF12840", "E8 11 01 00", "write bank 1 OUT1=256"),
        ("BUF08821", "E8 12 01 00", "write bank 0 VCOM=256"),
        ("BUF16821", "E8 12 41 00", "otp-write bank 0 VCOM1=256"),
        ("BUF12840", "E9 01 00-", "read ?=256"),
        ("BUF12840", "E9 01 00 01 00-", "read 2 words of no known register"),
        ("BUF12800", "E8 00 Sr E9 01-", "read no whole word"),
        ("BUF12800", "E8 00 Sr E9 01- FF-", "read no whole word"),
        ("BUF12800", "E8 01", "set-pointer OUTB"),
        ("BUF12840", "E8 11", "set-pointer bank 1 OUT1"),
        ("BUF08821", "E8 12", "set-pointer VCOM"),
        ("BUF08821", "E8 3F", "set-pointer MaxBank"),
        ("BUF16821", "E8 10", "set-pointer no register"),
        ("BUF08821", "E8 41", "single-acquire OUT2"),
        ("BUF08821", "E8 81", "general-acquire every channel"),
        ("BUF20800", "E8 53", "reset-channel VCOM2"),
        ("BUF08821", "E8 3D Sr E9 22 75-", "die-id 0x2275 (BUF08821)"),
        ("BUF08821", "E8 3C Sr E9 00 01-", "die-rev 1 (revision B)"),
        ("BUF08821", "E8 3C Sr E9 00 1A-", "die-rev 0x001A"),
        ("BUF08821", "E8 3F Sr E9 00 03-", "max-bank 3 (4 OTP writes)"),
        ("BUF12840", "E8 1C 00 01", "read-again download again"),
        ("BUF12840", "E8 1C 00 01 00 00", "read-again download again"),
        ("BUF12840", "E8 1C 00 00", "read-again D0 = 0, nothing happens"),
        ("BUF12800", "E8 0F-", "invalid E8 0F"),
        ("BUF12840", "E8 21 00 07", "invalid E8 21 00 07"),
        ("BUF12800", "E8", "probe 0x74 answers"),
        ("BUF12800", "E9", "probe 0x74 answers"),
        ("BUF12800", "E8-", "probe 0x74 gives no ACK"),
        ("BUF12800", "E8- 00- 81- 00-", "invalid write: 0x74 gives no ACK"),
        ("BUF12800", "E9- FF FF-", "invalid read: 0x74 gives no ACK"),
        ("BUF12840", "00 06; speed 87kHz; raw A0-", "eeprom-load 0x50 gives no ACK"),
        ("BUF12800", "E8; raw 0B-", "hs-code master 3"),
        ("BUF12840", "00 06; speed 87kHz; raw A0 18", "eeprom-load EEPROM address 24"),
        ("BUF12840", "00 06; speed 87kHz; raw A0", "eeprom-load 0x50 answers"),
    ],
)
def test_a_command_in_words(part, frame, text):
    assert list(analysed(part, f"raw {frame}").commands())[-1].text == text


@pytest.mark.parametrize(
    ("part", "scenario", "options", "kind", "words"),
    [
        ("BUF08821", "raw E8 00 01 00 81 00", NEW, "moved", "2 outputs moved"),
        ("BUF12800", "raw E8 00 81 00", {"pin": "LD=low"}, "set", "1 output set"),
        ("BUF12800", "raw E8 00 81 00", {"pin": "LD=high"}, "partly-unknown", "1 set, 11 unknown"),
        ("BUF12800", "raw E8 00 01 00", {}, "moves-if-ld-low", "moves if LD low"),
        ("BUF20800", "raw E8 00 41 00", NEW, "unknown", "1 output unknown"),
        ("BUF08821", "raw E8 80", {}, "started", "started"),
        ("BUF08821", "raw E8 40", {}, "started", "started"),
        ("BUF08821", "raw E8 40; wait 1ms", NEW, "no-move", "no move"),
        ("BUF08821", "raw E8 00 Sr E9 01 00-", NEW, "none", ""),
        *(
            (part, scenario, NEW, "no-move", "no move")
            for part, scenario in [
                ("BUF08821", "raw E8 00 01 00"), ("BUF08821", "raw E8 00 42 00"),
                ("BUF20800", "raw E8 80"), ("BUF20800", "raw E8 40"), ("BUF20800", "raw E8; raw 00 06"),
                ("BUF20800", "pin LD high; raw E8; pin LD low"), ("BUF12840", f"{DOWNLOAD} 00"),
            ]
        ),
    ],
)  # fmt: skip
def test_what_a_step_does_to_the_outputs(part, scenario, options, kind, words):
    last = [it for it in steps(part, scenario, **options) if it.text][-1]
    assert (last.effect_kind, last.effect) == (kind, words)
    assert describe.Effect(kind).gives_new_codes == (kind in ("moved", "set"))


def test_the_record_of_a_write_a_pin_edge_a_delay_and_a_lone_finding():
    scenario = (
        "pin BKSEL low; raw EA 00 81 00; pin BKSEL high; wait 1ms; raw EA 40; wait 1ms; raw bits:1"
    )
    write, edge, _, done, lone = steps("BUF08821", scenario, vs=17.1, **NEW)
    assert (write.part, write.address, write.pin) == ("BUF08821", 0x75, None)
    assert [(it.address, it.channel, it.was, it.code, it.volts) for it in write.outputs] == [
        (0x75, "OUT1", 512, 256, 4.275)
    ]
    assert write.outputs[0].time - write.time == pytest.approx(87.5e-6)
    assert (edge.text, edge.pin, edge.value) == ("pin BKSEL rises", "BKSEL", 1)
    assert (done.kind, done.text) == (None, "done single acquire completes")
    assert (lone.text, lone.findings[0].address, lone.findings[0].command) == (None, None, None)


def test_a_finding_names_its_chip_and_command_and_gives_that_parts_advice():
    (finding,) = analysed("BUF12800", "raw EA 0B 81 00 00 00").check().findings
    assert (finding.address, finding.command) == (0x75, "write OUTL..OUTL, 2 words, latch")
    assert finding.fix == "End the burst at OUTL."


def test_codes_and_write_counts_that_are_not_known():
    chip = Chip(BUF08821, 0x74, Supplies(vs=18))
    assert [describe.code_text(chip, it) for it in (None, 512)] == ["?", "512 (9.000 V)"]
    bounds = [(0, 16), (1, 16), (3, 3)]
    assert [describe.writes_text(*it) for it in bounds] == ["?", "1-16", "3"]


@pytest.mark.parametrize(
    ("scenario", "options", "if_ld_low"),
    [
        ("raw E8", {}, None),
        ("wait 1ms; raw E8 00 01 00", {}, 256),
        ("wait 1ms; raw E8 00 81 00", {}, None),
        ("raw E8 00 01 00", {"pin": "LD=high"}, None),
        ("pin LD high; pin LD low after 1ms; raw E8 00 01 00", {}, None),
    ],
)
def test_what_an_output_would_be_with_ld_low(scenario, options, if_ld_low):
    replay = Replay(session("BUF12800", scenario, **options))
    list(replay)
    (state,) = replay.states
    assert state.if_ld_low(0) == if_ld_low


WRITE, READ = "0 0x74 write: address=116 read=0", "0 0x74 read: address=116 read=1"


@pytest.mark.parametrize(
    ("part", "scenario", "groups"),
    [
        ("BUF08821", "raw E8 12 C1 00", [WRITE, "1 pointer: VCOM: action=0 register=18", "2 VCOM=256 latch: latch=1 program=1 unused=0 code=256"]),
        ("BUF08821", "raw E8 3E", [WRITE, "1 pointer: no register: action=0 register=62"]),
        ("BUF08821", "raw E8 00 Sr E9 81 00 00 07-", [READ, "1 OUT1=256: unused=32 code=256", "3 OUT2=7: unused=0 code=7"]),
        ("BUF08821", "raw E8 3F Sr E9 00 03-", [READ, "1 MaxBank 3 (4 OTP writes): unused=0 value=3"]),
        ("BUF12800", "raw E8", [WRITE]),
        ("BUF12800", "raw 00 06", ["0 general-call reset: general_call=0 reset=6"]),
        ("BUF12800", "raw E8; raw 0B-", ["0 Hs master code: hs=1 master=3"]),
        ("BUF12800", "pin LD high; raw E8; pin LD low", []),
        ("BUF12840", f"{DOWNLOAD} 00 Sr A1 00 07-", ["0 0x50 read: address=80 read=1", "1 OUT0=7: unused=0 code=7"]),
        # The first word of this download begins in the read before.
        ("BUF12840", f"{DOWNLOAD} 00 Sr A1 01-; raw A1 00 00 07-", ["0 0x50 read: address=80 read=1", "2 OUT1=7: unused=0 code=7"]),
    ],
)  # fmt: skip
def test_the_bit_fields_of_a_message(part, scenario, groups):
    step = [it for it in Replay(session(part, scenario)) if it.command][-1]
    found = fields.groups(step.chip, step.command)
    assert [
        f"{it.offset} {it.meaning}: " + " ".join(f"{f.name}={int(f.value)}" for f in it.fields)
        for it in found
    ] == groups
    for group in found:
        bits = "".join(f"{byte:08b}" for byte in group.data)
        assert "".join(f"{it.value:0{it.width}b}" for it in group.fields) == bits
        assert all(int(bits[it.first_bit :][: it.width], 2) == it.value for it in group.fields)


def test_volts_carry_no_noise_of_floating_point():
    (write,) = analysed("BUF20800", "raw E8 00 01 00 02 00 83 00", refh=17.8, refl=0.2).commands()
    assert [it.volts for it in write.words] == [4.6, 9, 13.4]


def test_a_step_that_is_only_a_finding_has_that_title():
    assert describe.title(Step(0, None)) == "finding"


def test_the_words_after_a_pin_edge_still_belong_to_their_write():
    scenario = "pin LD high; pin LD low after 100us; raw E8 00 00 01 00 02"
    write, edge = steps("BUF12800", scenario, **NEW)
    assert [[it.channel for it in step.outputs] for step in (write, edge)] == [["OUTB"], ["OUTA"]]


def test_the_end_of_a_load_moves_the_outputs():
    *_, done = steps("BUF08821", "raw E8 00 80 07; raw E8 40; wait 1ms", **NEW)
    assert [(it.was, it.code) for it in done.outputs] == [(7, 512)]
