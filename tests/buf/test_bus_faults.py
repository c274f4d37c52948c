"""Faults of the wires and of a message's frame, and what each takes away from a check."""

# The tables read best with one case a line.
# ruff: noqa: E501

import pytest

from bustrace.buf.board import Board
from bustrace.buf.catalogue import BUF08821, BUF12800
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip
from bustrace.bus import US, Ending, Evidence, Finding, Loss, Message, PinChange, Timebase
from tests.buf.observing import steps
from tests.support import Wires, analysed, codes, rules_broken

WRITE = "S E8 00 81 00 P"
UNREADABLE = "S E8 00 b1x P"


def message(text, start=0, **more):
    """`E8 00- 81?` at 100 kHz, in microseconds. `?` is a byte with no ACK clock."""
    items = text.split()
    firsts = [start + 10 + 90 * n for n in range(len(items))]
    wire = bytes(int(it[:2], 16) for it in items)
    acks = [{"": True, "-": False, "?": None}[it[2:]] for it in items]
    end = start + 20 + 90 * len(items)
    return Message(start, end, wire, acks, firsts, [it + 70 for it in firsts], **more)


def board(*parts, shows=Evidence.WIRES):
    chips = [Chip(part, 0x74 + n) for n, part in enumerate(parts or [BUF08821])]
    return Board(chips, Context(Timebase(US), shows))


def findings(bus, *events):
    return [it for event in events for step in bus.feed(event) for it in step.findings]


@pytest.mark.parametrize(
    ("pins", "rules"),
    [(["power=VSD"], []), (["power@0x75=VSD"], ["unreadable"]), ([], ["unreadable"])],
)
@pytest.mark.parametrize("returns", [True, False])
def test_the_lines_can_do_anything_only_while_every_chip_is_off(pins, rules, returns):
    wires = Wires().set("VSD", 1).send(f"S EA 00 81 00 P {WRITE}").set("VSD", 0).wait(1000)
    wires.set("SCL", "x").set("SDA", "x").wait(100_000).set("VSD", int(returns)).wait(1000)
    wires.set("SCL", 1).set("SDA", 1).wait(5000)
    assert rules_broken(wires.analysed(part=["BUF12800@0x74", "BUF12800@0x75"], pin=pins)) == rules


def test_a_fault_after_the_supply_is_up_counts_and_so_does_a_glitch_before():
    bus, off, on = board(), PinChange(10, "POWER", False), PinChange(20, "POWER", True)
    events = (
        off,
        Finding("glitch", 11, ""),
        on,
        Finding("stuck-line", 19, ""),
        Finding("stuck-line", 21, ""),
    )
    assert [it.time for it in findings(bus, *events)] == [11, 21]


@pytest.mark.parametrize(("off", "rules"), [(90, []), (110, ["unreadable"])])
def test_a_lost_message_counts_if_it_begins_before_the_supply_goes_off(off, rules):
    lost, falls = message("90 00", 100, loss=Loss("")), PinChange(off, "POWER", False)
    events = (falls, lost) if off < 100 else (lost._replace(pins=[falls]),)
    assert [it.rule for it in findings(board(), PinChange(0, "POWER", True), *events)] == rules


def test_a_message_that_the_loss_of_supply_cuts_off_is_no_finding():
    cut = message("E8 00 81 00 81", ending=Ending.CUT, pins=[PinChange(195, "POWER", False)])
    assert findings(board(), cut) == []


@pytest.mark.parametrize(
    ("traffic", "rules"),
    [
        (f"{UNREADABLE} {UNREADABLE}", ["unreadable"]),
        (f"{UNREADABLE} S b101 P", ["unreadable"]),
        (f"{UNREADABLE} {WRITE} {UNREADABLE}", ["unreadable"] * 2),
        (f"{WRITE} S b101 P {UNREADABLE}", ["aborted-byte", "unreadable"]),
    ],
)
def test_one_finding_stands_for_all_up_to_the_next_readable_message(traffic, rules):
    assert rules_broken(Wires().send(traffic).analysed(part="BUF12800")) == rules


@pytest.mark.parametrize(
    ("event", "rule", "code"),
    [
        (Finding("glitch", 500, ""), "glitch", 256),
        (Finding("message-cut", 500, ""), "message-cut", None),
        (message("83 FF", 500, start_seen=False)._replace(wire=b""), "message-cut", None),
        (message("08 00", 500, start_seen=False), "message-cut", None),
        (message("08-", 500, loss=Loss("", 1)), "unreadable", None),
        # Its first byte seems to be another chip's address, but cannot be trusted.
        (message("90 00", 500, loss=Loss("")), "unreadable", None),
    ],
)
def test_only_traffic_that_may_be_lost_makes_the_state_unknown(event, rule, code):
    bus = board()
    assert [it.rule for it in findings(bus, message("E8 00 81 00"), event)] == [rule]
    assert bus.models[0].state.outputs[0].code == code
    assert [it.rule for it in findings(bus, Finding("unreadable", 900, ""))] == ["unreadable"] * (
        rule != "unreadable"
    )


def test_a_master_code_can_open_a_capture():
    (step,) = board().feed(message("08-", start_seen=False))
    assert (step.command.kind.value, step.findings) == ("hs-code", [])


@pytest.mark.parametrize("event", [message("E8", 100), PinChange(100, "BKSEL", True)])
def test_a_fault_that_is_known_late_does_not_take_the_steps_back_in_time(event):
    bus = board()
    bus.feed(event)
    (step,) = bus.feed(Finding("stuck-line", 50, ""))
    assert (step.time, step.findings[0].time) == (100, 50)


@pytest.mark.parametrize(
    "go_on",
    [
        lambda bus: bus.feed(message("90", 900)),
        lambda bus: bus.feed(Finding("unreadable", 900, "")),
        lambda bus: bus.wait_until(900),
        lambda bus: bus.finish(900),
    ],
)
def test_the_steps_of_two_chips_come_in_order_of_time(go_on):
    bus = board(BUF08821, BUF08821)
    findings(bus, message("E8 80"), message("EA 40", 200))
    assert bus.next_delay_ends == 400 + 36
    assert [step.time for step in go_on(bus)][:2] == [400 + 36, 200 + 280]


@pytest.mark.parametrize(
    "event", [message("90", 400), message("E8", 400), PinChange(500, "BLANKING", True)]
)
def test_a_delay_that_ends_in_a_message_or_before_a_pin_edge_is_given_at_once(event):
    bus = board()
    bus.feed(message("E8 80"))
    assert [repr(step.time) for step in bus.feed(event) if step.remark] == ["480"]


@pytest.mark.parametrize(
    ("frame", "more", "lost"),
    [
        ("E8 00 81 00", {}, set()),
        ("E8 00? 81 00", {}, {"data-nack"}),
        ("E8 00 81 00?", {}, {"data-nack"}),
        ("E8 00 81? 00?", {"stray_bits": 8}, {"data-nack"}),
        ("E8 00 81 00?", {"stray_bits": 8}, set()),
        ("E8- 00? 81?", {}, set()),
        ("E8? 00?", {"failure": "-110"}, set()),
        ("E9 01? 00?", {}, set()),
        ("E9? 01 00-", {}, {"data-nack"}),
        ("E8 00", {"ending": Ending.UNRECORDED}, {"otp-no-stop"}),
    ],
)
def test_a_message_that_shows_less_than_its_format_leaves_rules_not_checked(frame, more, lost):
    bus = board()
    bus.feed(message(frame, **more))
    assert {rule for rule in ("data-nack", "otp-no-stop") if bus.coverage()[rule]} == lost


def test_a_masters_own_output_shows_no_answer():
    bus = board(shows=Evidence.WIRES & ~(Evidence.ACKS | Evidence.READS))
    frames = "E8- 00- 81- 00-", "E8- 00-", "E9- FF FF-", "09-"
    commands = [bus.feed(message(it, 500 * n))[0].command for n, it in enumerate(frames)]
    assert [(len(it.message.wire), list(it.faults)) for it in commands] == [
        (4, []),
        (2, []),
        (1, []),
        (1, []),
    ]
    assert bus.models[0].state.outputs[0].code is None


def test_a_weak_level_counts_in_any_message_and_explains_only_a_refusal():
    weak = {"weak_lines": ["SDA"]}
    found = findings(board(BUF12800), message("90", **weak), message("E8 0F", 500, **weak))
    assert [(it.rule, it.fix) for it in found] == [
        ("weak-level", ""),
        ("pointer-invalid", ""),
        ("weak-level", ""),
    ]


def test_hs_mode_returns_with_a_master_code_and_not_before():
    scenario = "hs; raw 00 06; raw E8; raw E8; end; hs; raw E8; end"
    assert rules_broken(analysed("BUF12800", scenario)) == ["clock-too-fast"] * 2


def test_the_clock_limit_is_that_of_the_part_that_is_addressed():
    # The other chip's pin edge falls in the message.
    scenario = "pin B low; raw EA 00 81 00; pin B high after 28us; hs; raw E8 00 81 00; end"
    parts = ["BUF08821@0x74", "BUF16821-Q1@0x75"]
    assert rules_broken(analysed(parts, scenario, pin="BKSEL@0x75=B")) == []
    assert rules_broken(analysed(parts, "raw EA; raw E8; hs; raw 00 06; end")) == ["clock-too-fast"]


@pytest.mark.parametrize(
    ("part", "frame", "rules", "words"),
    [
        ("BUF12800", "bits:101", ["aborted-byte"], "a STOP comes after 3 of the 8 bits of the address"),
        ("BUF12800", "E8 00 bits:101 Sr E8", ["aborted-byte"], "a START comes after 3 of the 8 bits of byte 3"),
        ("BUF12800", "E8 bits:00000000 Sr E8", ["aborted-byte"], "in place of the ACK clock of byte 2"),
        ("BUF12800", "E8 0F- bits:101", ["pointer-invalid", "aborted-byte"], "after 3"),
        ("BUF12800", "bits:11101001 Sr E8", ["address-nack"], "0x74 got no ACK"),
        ("BUF12800", "00 06-", ["data-nack"], "0x06 got no ACK"),
        ("BUF12800", "E8 00 00 01 80 02-", ["data-nack"], "0x02 of the word for OUTB"),
        ("BUF12800", "E8 00 00 01 00 02 80- 03", ["data-nack"], "0x80 of the word for OUTC"),
        ("BUF12800", "E8 00 00 01 80 02 00", ["half-word"], "for OUTC"),
        ("BUF12800", "E8 00 00 FF FF 01", ["reserved-bits"], "over 1023 fits"),
        ("BUF08821", "E8 00 84 41", ["reserved-bits"], "over 1023 fits"),
        ("BUF08821", "E8 00 45 00 81 00", ["otp-burst", "otp-write"], "one of 2 words"),
        ("BUF08821", "E8 3D 00", ["read-only-write"], "DieID is written"),
        ("BUF08821", "E8 3D Sr E9 22 75 00-", ["id-burst-read"], "3 bytes"),
        ("BUF08821", "E8 C0", ["pointer-invalid"], "another part?"),
        ("BUF08821", "E8 BD", ["pointer-invalid"], "another part?"),
        ("BUF12840", "E8 20", ["pointer-invalid"], "another part?"),
        ("BUF12840", "E8 1C 00 00 00 00", ["burst-overrun"], "last register, read-again"),
        ("BUF16821", "E8 0F 80 00 00", ["half-word"], "for an empty register"),
    ],
)  # fmt: skip
def test_a_broken_frame_is_named_by_its_place(part, frame, rules, words):
    found = analysed(part, f"raw E8 00 81 00; raw {frame}").check().findings
    assert sorted(it.rule for it in found) == sorted(rules)
    assert any(words in it.message for it in found)


@pytest.mark.parametrize(
    ("part", "frame", "ending"),
    [("BUF08821", "0F-", "map"), ("BUF08821", "3E", "map"), ("BUF12800", "0B 80 00 00 00", "OUTL")],
)
def test_a_finding_adds_no_hint_that_does_not_apply(part, frame, ending):
    (finding,) = analysed(part, f"raw E8 {frame}").check().findings
    assert finding.message.endswith(ending)


@pytest.mark.parametrize(
    ("part", "frame", "registers"),
    [
        ("BUF12840", "E8 21 00 07", [1, None]),
        ("BUF12840", "E8 21- 00 07", [1, 2]),
        ("BUF08821", "E8 C1 00 07", [1, 2]),
        ("BUF12800", "E8 00 00- 07-", [1, 2]),
        ("BUF12800", "E8 00 00 07 00- 08", [7, 2]),
        ("BUF12800", "E8 00 00 07- 00 08", [None, None]),
        ("BUF12800", "00 06 00-", [992, 864]),
    ],
)
def test_which_registers_a_broken_frame_may_have_reached(part, frame, registers):
    state = analysed(part, f"raw E8 00 00 01 80 02; raw {frame}").state().devices[0]
    assert codes(state.registers[0])[:2] == registers


@pytest.mark.parametrize(
    ("part", "traffic", "text"),
    [
        ("BUF12800", "raw A0; raw 90", "nothing addresses 0x74; the addresses seen are 0x48, 0x50"),
        ("BUF12800@0x20", "raw 82", "0x41 looks shifted"),
        (None, "raw D4", "0x6A looks shifted"),
        (None, "raw 74; raw D0", "0x3A looks shifted"),
    ],
)
def test_no_traffic_names_the_addresses_that_there_are(part, traffic, text):
    (finding,) = analysed(part, traffic).check().findings
    assert text in finding.message
    assert finding.message.count("shifted") == text.count("shifted")


def test_each_message_to_another_chip_is_counted():
    assert analysed("BUF12800", "raw 90; raw E8; raw A0 00").check().messages_left_out == 2
    assert [it.kind for it in steps("BUF12800", "raw 90; raw E8 00 81 00")] == ["write"]


def test_a_stop_in_place_of_an_ack_clock_has_sda_low_as_an_ack_has():
    bus = board()
    assert [it.rule for it in findings(bus, message("E8 00 81 00", stray_bits=8))] == [
        "aborted-byte"
    ]
    assert bus.models[0].state.outputs[0].code == 256


def test_a_read_can_end_anywhere_only_once_its_address_is_acknowledged():
    assert [it.rule for it in findings(board(), message("E9?", stray_bits=8))] == ["aborted-byte"]


def test_a_level_that_a_pin_has_already_is_no_edge():
    bus = board()
    assert [len(bus.feed(PinChange(time, "BKSEL", True))) for time in (1, 2)] == [1, 0]


def test_a_capture_with_no_messages_says_so():
    (step,) = (it for it in board().finish(0) if it.findings)
    assert (
        step.findings[0].message == "nothing addresses 0x74; there are no messages that can be read"
    )


def test_being_busy_explains_a_nack_but_no_other_fault():
    found = rules_broken(analysed("BUF08821", "raw 00 06; raw E8 00 81"))
    assert sorted(found) == ["half-word", "reset-busy"]
    for refused in (message("E8 00-", 200), message("E8? 00?", 200, failure="-110")):
        assert [it.rule for it in findings(board(), message("00 06"), refused)] == ["reset-busy"]


def test_with_no_chip_a_fault_of_the_wires_is_still_reported():
    bus = Board([], Context(Timebase(US), Evidence.WIRES))
    assert len(findings(bus, Finding("stuck-line", 5, ""))) == 1


def test_a_slow_message_is_within_the_limits_even_if_it_may_be_in_hs_mode():
    bus = board()
    bus.feed(message("E8", high_speed=None))
    assert bus.coverage()["clock-too-fast"] is None


def test_the_step_that_forgets_the_state_says_why():
    step, _ = board().feed(Finding("unreadable", 5, ""))
    assert (step.time, step.remark) == (5, "traffic cannot be read")
