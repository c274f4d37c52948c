from hypothesis import given, settings
from hypothesis import strategies as st

from bustrace.analysis.replay.order import chronological
from bustrace.buf import describe, fields
from bustrace.buf.board import Board
from bustrace.buf.catalogue import PARTS
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip, Supplies
from bustrace.buf.rules import RULES
from bustrace.bus import US, Ending, Evidence, Message, Pin, PinChange, Timebase
from tests.support import analysed, codes

RESET_CODES = {
    "BUF12800": [992, 864, 800, 768, 704, 576, 448, 320, 256, 224, 160, 32],
    "BUF20800": [512] * 20,
    "BUF12840": [0] * 12,
    "BUF08821": [512] * 9,
    "BUF16821": [512] * 18,
}


class Firmware:
    """Sends only legal traffic, and keeps its own plain account of what the chip holds."""

    def __init__(self, part, random):
        self.part, self.random, self.size = part, random, len(RESET_CODES[part])
        self.ld, self.bksel, self.has_otp = True, 0, part in ("BUF08821", "BUF16821")
        self.otp = [[512] * self.size, [512] * self.size]
        self.lines = ["pin LD high", "pin BKSEL low", "pin EN low", "raw E8"]
        self.reset()

    def reset(self):
        stored = self.otp if self.has_otp else [RESET_CODES[self.part]] * 2
        self.banks = [list(bank) for bank in stored]
        self.latch()
        self.lines += ["raw 00 06", "wait 2.3ms" if self.part == "BUF16821" else "wait 600us"]

    def latch(self):
        self.outputs = list(self.banks[self.bksel])

    def aim(self):
        bank = self.random.randrange(2) if self.part == "BUF12840" else self.bksel
        first = self.random.randrange(self.size)
        pointer = first + 16 * bank if self.part == "BUF12840" else first
        pointer = 0x12 if (self.part, first) == ("BUF08821", 8) else pointer
        pointer += 2 * (self.part == "BUF16821" and first >= 16)
        return (
            bank,
            range(first, self.random.randint(first + 1, self.size)),
            f"raw E8 {pointer:02X}",
        )

    def follows_dummies(self, channel, burst):
        return self.part == "BUF16821" and channel == 16 != burst[0]

    def write(self):
        bank, channels, line = self.aim()
        for channel in channels:
            code, latch = self.random.randrange(1024), self.random.random() < 0.2
            line += " 00 00 00 00" * self.follows_dummies(channel, channels)
            line += f" {code >> 8 | 0x80 * latch:02X} {code & 255:02X}"
            self.banks[bank][channel] = code
            if latch or not self.ld:
                self.latch()
        self.lines += ["hs", line, "end"] if self.random.random() < 0.3 else [line]

    def read(self):
        bank, channels, line = self.aim()
        held = self.outputs if self.part == "BUF20800" else self.banks[bank]
        answer = " ".join(
            "00 " * 4 * self.follows_dummies(n, channels)
            + f"{held[n] >> 8:02X} {held[n] & 255:02X}"
            for n in channels
        )
        self.lines.append(f"{line} Sr E9 {answer}-")

    def toggle_ld(self):
        self.ld = not self.ld
        self.lines += [f"pin LD {'high' if self.ld else 'low'}", "wait 5us"]
        if not self.ld:
            self.latch()

    def toggle_bksel(self):
        self.bksel ^= 1
        self.lines += [f"pin BKSEL {'high' if self.bksel else 'low'}", "wait 20us"]
        if self.part == "BUF16821":
            self.banks[self.bksel] = list(self.otp[self.bksel])
            self.lines.append("wait 1ms")
        if self.has_otp or not self.ld:
            self.latch()

    def burn(self):
        bank, (channel, *_), line = self.aim()
        code = self.random.randrange(1024)
        self.otp[bank][channel] = self.banks[bank][channel] = self.outputs[channel] = code
        wait = "wait 1ms" if self.part == "BUF16821" else "wait 250us"
        self.lines += [f"{line} {code >> 8 | 0x40:02X} {code & 255:02X}", wait]

    def acquire(self):
        self.banks[self.bksel] = list(self.otp[self.bksel])
        self.latch()
        self.lines += ["raw E8 80", "wait 310us" if self.part == "BUF08821" else "wait 830us"]

    def act(self):
        extras = {
            "BUF12840": [self.toggle_ld, self.toggle_bksel],
            "BUF08821": [self.toggle_bksel, self.burn, self.acquire],
            "BUF16821": [self.toggle_bksel, self.burn, self.acquire],
        }.get(self.part, [self.toggle_ld])
        self.random.choice([self.write, self.write, self.read, self.read, self.reset, *extras])()


@given(st.sampled_from(list(RESET_CODES)), st.randoms(use_true_random=False))
def test_legal_traffic_gives_no_error_and_the_expected_state(part, random):
    firmware = Firmware(part, random)
    for _ in range(15):
        firmware.act()
    analysis = analysed(part, ";".join(firmware.lines), otp="blank")
    assert analysis.check().failures == []
    state = analysis.state().devices[0]
    assert codes(state.outputs) == firmware.outputs
    banks = [firmware.banks[firmware.bksel]] if part == "BUF16821" else firmware.banks
    assert list(map(codes, state.registers)) == banks[: len(state.registers)]


@st.composite
def any_events(draw):
    likely = st.sampled_from([0, 1, 6, 7, 0x12, 0x18, 0x1C, 0x3D, 0x3F, 0x40, 0x41, 0x69, 0x80])
    events, now = [], 0

    def pin(time):
        level = draw(st.sampled_from([True, False, None]))
        return PinChange(time, draw(st.sampled_from(Pin)), level)

    for _ in range(draw(st.integers(1, 12))):
        now += draw(st.sampled_from([1, 30, 300, 30_000]))
        if draw(st.booleans()):
            events.append(pin(now))
        first = draw(st.sampled_from([0xE8, 0xE8, 0xE8, 0xE9, 0x00, 0x08, 0xA0, 0xA1, 0xA2]))
        wire = bytes([first, *draw(st.lists(likely | st.integers(0, 255), max_size=6))])
        acks = [draw(st.sampled_from([True] * 8 + [False, None])) for _ in wire]
        end = now + 30 * len(wire)
        pins = [pin(draw(st.integers(now + 1, end - 1)))] if draw(st.booleans()) else []
        bits = range(now + 3, end, 30), range(now + 24, end, 30)
        ending, stray = draw(st.sampled_from(Ending)), draw(st.sampled_from([0, 0, 0, 3, 8]))
        events.append(Message(now, end, wire, acks, *bits, ending, stray, pins=pins))
        now = end
    return events, now + 1000


@settings(max_examples=300)
@given(
    st.sampled_from(list(PARTS.values())), any_events(), st.sampled_from([US, None]), st.booleans()
)
def test_any_bytes_never_crash_and_the_changes_add_up_to_the_state(part, traffic, tick, new):
    events, end = traffic
    context = Context(Timebase(tick), Evidence.WIRES, power_on=new, otp_blank=new)
    board = Board([Chip(part, 0x74, Supplies(18, 17, 1))], context)
    steps = [step for event in events for step in board.feed(event)] + board.finish(end)
    assert [step.time for step in steps] == sorted(step.time for step in steps)
    for step in steps:
        assert all(finding.rule in RULES for finding in step.findings)
        assert describe.headline(step) + describe.effect(step)[1]
        assert not step.command or step.command.pin or fields.groups(step.chip, step.command)
    (model,) = board.models
    replayed = model.initial_state.copy()
    for _, value in chronological(steps):
        replayed.apply(value)
    assert [value.code for value in replayed] == [value.code for value in model.state]
