"""A clock pulse too many or too few never hides our message, and other chips are not doubted."""

import random

import pytest

import bustrace
from bustrace.bus import NS, Message, Timebase
from bustrace.i2c.tuning import Tuning
from tests.analysis.other_traffic import sampled, wave_of
from tests.i2c.test_advice import slow, with_spikes
from tests.i2c.test_two_decoders import as_edges, batch, comparable, stepwise
from tests.support import Wires, rules_broken

BOOT = "S E8 12 81 90 P"
#: It sets VCOM to 900.
TOO_HIGH = "12 83 84 P"
TUNING = Tuning(Timebase(NS), addresses=(0x74, 0x75))


def decoded(wires):
    """What both decoders give."""
    edges = as_edges([*wires.changes, (0, "LD", 1)], 1, 0), wires.now, TUNING
    events = batch(*edges)
    assert comparable(stepwise(*edges)) == comparable(events)
    return events[1:]


def is_doubted(wires):
    """Another chip's message is left out if its address can be trusted."""
    return any(
        it.loss and (not it.loss.readable or it.address in TUNING.addresses)
        if isinstance(it, Message)
        else it.rule == "unreadable"
        for it in decoded(wires)
    )


def bytes_of(wires):
    return [it.wire for it in decoded(wires) if isinstance(it, Message)]


def without_pulse(wires, number):
    """SCL loses two edges in a row. Edge 0 is its first fall."""
    first, second = [it for it in wires.changes if it[1] == "SCL"][1 + number : 3 + number]
    wires.changes = [it for it in wires.changes if it not in (first, second)]
    return wires


@pytest.mark.parametrize(("master", "width"), [(Wires, 300), (Wires, 700), (slow, 2000)])
@pytest.mark.parametrize(
    ("before", "address", "rest"),
    [("", "E8", TOO_HIGH), ("S A0 00", "EA", "00 80 00 P"), ("", "E9", "01 90- P")],
)
def test_a_pulse_too_many_anywhere_in_the_address(master, width, before, address, rest):
    def sent():
        return master().send(f"{before} S {address} {rest}")

    first, last = master().send(before).now, master().send(f"{before} S {address}").now
    whole = bytes_of(sent())
    for time in range(first + 37, last, (last - first) // 50):
        wires = with_spikes(sent(), ("SCL", time, width))
        assert is_doubted(wires) or bytes_of(wires) == whole, time


@pytest.mark.parametrize("message", [f"E8 {TOO_HIGH}", "EA 00 80 00 P"])
def test_a_pulse_too_few_anywhere_in_the_address(message):
    for edge in range(18):
        assert is_doubted(without_pulse(Wires().send(f"S {message}"), edge)), edge


@pytest.mark.parametrize("address", ["b0 E8", "b1111010000", "b11010000"])
def test_acks_show_a_shift_that_an_even_clock_hides(address):
    assert is_doubted(Wires().send(f"S {address} 12 80 00 P"))
    assert not is_doubted(Wires().send(f"S {address} 12 80 00- P"))


def test_a_pulse_in_our_read_does_not_pass_as_the_chips_answer():
    assert is_doubted(Wires().send("S E9 b000").spike("SCL", 1, 400, 100).send("b000010 90- P"))
    assert not is_doubted(Wires().send("S E9 01 90 b1 P"))


@pytest.mark.parametrize("megahertz", [None, 8])
@pytest.mark.parametrize(("fault", "words"), [("extra", "too many"), ("lost", "lacks a pulse")])
def test_the_check_fails(fault, words, megahertz):
    if fault == "extra":
        wires = Wires().send(f"{BOOT} S b11101").spike("SCL", 1, 400, 300).send(f"b0000 {TOO_HIGH}")
    else:
        wires = without_pulse(Wires().send(f"{BOOT} S E8 {TOO_HIGH}"), 74 + 7)
    path = sampled(wave_of(wires), megahertz * 10**6, 0, wires.now) if megahertz else wires.vcd()
    (finding,) = bustrace.analyse(path, config=False, part="BUF08821").check().failures
    assert (finding.rule, words in finding.message) == ("unreadable", True)


class BitBanged(Wires):
    """Each half of its clock takes up to four times as long, and now and then far longer."""

    def __init__(self, rng):
        super().__init__()
        self.rng = rng

    def bits(self, text):
        for bit in text:
            pause = self.rng.choice([0] * 9 + [3000, 80_000])
            self.low, self.high = self.rng.randint(1500, 6000) + pause, self.rng.randint(1000, 4000)
            super().bits(bit)
        return self


#: One clock more or less makes 0x74 or 0x75 of each but the first.
NEIGHBOURS = [0x50, 0x3A, 0x68, 0x6A, 0x70, 0x72, 0x76, 0x7A]


@pytest.mark.parametrize("address", NEIGHBOURS)
def test_an_uneven_clock_alone_is_no_doubt(address):
    write, read = f"S {2 * address:02X}", f"S {2 * address + 1:02X}"
    wires = BitBanged(random.Random(address))
    wires.send(f"{write} E8 P {write}- P {write} 00 {read} E8 74- P S b111111111 S P " * 5)
    assert not is_doubted(wires)


@pytest.mark.parametrize("address", [*NEIGHBOURS, 0x74])
def test_a_stop_in_place_of_a_reads_last_ack_clock_is_no_doubt(address):
    wires = BitBanged(random.Random(address))
    assert not is_doubted(wires.send(f"S {2 * address + 1:02X} 01 b10010000 P " * 9))


@pytest.mark.parametrize("address", NEIGHBOURS)
def test_stray_bits_alone_are_no_doubt(address):
    """The chip stretches its ACK. Later the master is reset, and frees the bus with nine clocks."""
    wires = Wires()
    for bits in range(9):
        for direction in (0, 1):
            wires.send(f"S b{2 * address + direction:08b}").wait(4000).send(f"b0 00 b{'0' * bits}")
            wires.wait(100_000).send("b111111111 P")
    assert not is_doubted(wires)


def test_an_uneven_clock_and_stray_bits_are_no_doubt_at_a_far_address():
    wires = BitBanged(random.Random(0))
    for bits in range(9):
        wires.send(f"S A1 00 b{'0' * bits} b111111111 P")
    assert not is_doubted(wires)


def simulated_master(**timing):
    """It clocks once too often before its STOP."""
    return Wires(low=5000, high=5000, hold_start=5000, setup_stop=5000, **timing)


@pytest.mark.parametrize("opening", [[], [(0, "x"), (10, 1)], [(1000, "x"), (1400, 1)]])
def test_the_idle_time_before_a_first_start_is_no_pulse(opening):
    wires = simulated_master(setup=2500)
    wires.now = opening[-1][0] + 620 if opening else 620
    wires.changes += [(time, line, level) for time, level in opening for line in ("SCL", "SDA")]
    analysis = wires.send("S E8 12 81 90 b0 P").analysed(part="BUF08821")
    assert rules_broken(analysis) == ["aborted-byte"]


def test_a_simulation_on_a_coarse_grid_is_not_only_told_to_sample_faster():
    analysis = simulated_master(setup=5000).send("S E8 12 81 90 b0 P").analysed(part="BUF08821")
    finding = analysis.check().failures[0]
    assert "grid of 5 us" in finding.message
    assert finding.fix.startswith("In a simulation, the master is at fault")
