"""The times are the BUF08821's: 560 us after a reset, 280 +-30 us an acquire, 250 us a write."""

import pytest

from bustrace.buf.models.otp.burner import Burner
from bustrace.buf.models.otp.loader import Loader
from bustrace.buf.models.otp.max_bank import MaxBank
from bustrace.buf.models.otp.wear import Wear
from bustrace.buf.models.outputs import SupplyCheck
from tests.buf.models.rig import Rig


class OtpRig(Rig):
    """OUT1 holds 100 in bank 0 of the OTP, and 101 in bank 1."""

    def __init__(self, part="BUF08821", vs=None):
        super().__init__(part, vs, BKSEL=False)
        self.wear = Wear(self.journal)
        self.wear.set_blank()
        for bank in (0, 1):
            self.wear.set_word(bank, 0, 100 + bank)
        around = self.journal, self.timers, self.registers
        self.loader = Loader(*around)
        self.burner = Burner(*around, self.wear, SupplyCheck(self.journal))

    def acquire(self, end):
        command = self.begin("E8 80", end - 18)
        self.timeline.advance(end)
        return self.loader.acquire(command, command.message)

    def burn(self, end):
        """It writes 7 to OUT1."""
        self.begin("E8 00 40 07", end - 36)
        return self.burner.burn(7, 0, sure=True)

    def out1(self, rows, time):
        self.timeline.advance(time)
        return [row[0].code for row in rows]


def test_a_reset_loads_both_banks():
    rig = OtpRig()
    rig.journal.begin(0)
    rig.loader.reset(sure=True)
    assert rig.out1(rig.state.registers, 559) == [None, None]
    assert rig.out1([*rig.state.registers, rig.state.outputs], 560) == [100, 101, 100]


def test_an_acquire_loads_the_selected_bank():
    rig = OtpRig()
    rig.set(BKSEL=True)
    rig.acquire(end=100)
    assert (rig.out1(rig.state.registers, 379), rig.loader.is_loading) == ([None, None], True)
    assert (rig.out1(rig.state.registers, 380), rig.loader.is_loading) == ([None, 101], False)


@pytest.mark.parametrize(("waited", "is_early"), [(200, True), (300, True), (310, False)])
def test_data_disturbs_an_acquire_until_its_longest_time_is_over(waited, is_early):
    rig = OtpRig()
    rig.acquire(end=100)
    write = rig.begin("E8 00 81 00", 100 + waited - 18)
    assert rig.loader.would_disturb(write) == is_early
    assert (rig.loader.disturbed, rig.journal.step.findings) == (None, [])
    assert rig.loader.interrupt(write, is_reported=False) == is_early
    assert rig.rules() == (["acquire-busy"] if is_early else [])


def test_a_write_that_meets_a_load_spoils_only_its_own_channel():
    rig = OtpRig()
    rig.acquire(end=100)
    assert rig.loader.collides_with_write(1)
    rig.timeline.advance(1000)
    assert [it.code for it in rig.state.outputs[:3]] == [100, None, 512]


@pytest.mark.parametrize(("sure", "code"), [(True, 101), (False, None)])
def test_a_bksel_edge_reloads_a_buf16821_after_750_us(sure, code):
    rig = OtpRig("BUF16821")
    rig.journal.begin(0)
    rig.set(BKSEL=True)
    rig.loader.switch_bank(sure)
    assert (rig.timers.next_end, rig.out1([rig.state.outputs], 750)) == (750, [code])


def test_a_burnt_word_is_known_when_its_time_is_over():
    rig = OtpRig()
    assert rig.burn(end=100)
    assert rig.out1([rig.state.outputs, *rig.state.otp], 349) == [7, None, 101]
    assert rig.out1(rig.state.otp, 350) == [7, 101]
    assert (rig.rules(), rig.state.writes(0, 0)) == (["otp-write"], (2, 2))


@pytest.mark.parametrize(
    ("harm", "rules", "words"),
    [
        (lambda rig: rig.burner.interrupt(rig.journal.origin), ["otp-busy"], [None, 101]),
        (lambda rig: rig.burner.power_off(), ["otp-busy"], [None, 101]),
        (lambda rig: rig.burner.lose_track(), [], [None, 101]),
        (lambda rig: rig.burner.switch_bank(), [], [None, None]),
    ],
)
def test_a_burn_that_is_harmed_stores_nothing_known(harm, rules, words):
    rig = OtpRig()
    rig.burn(end=100)
    rig.begin("E8", 340)
    harm(rig)
    assert (rig.out1(rig.state.otp, 1000), rig.rules()) == (words, ["otp-write", *rules])


@pytest.mark.parametrize(("vs", "rules", "code"), [(9, [], 7), (8.9, ["supply-range"], None)])
def test_a_burn_needs_9_volts(vs, rules, code):
    rig = OtpRig(vs=vs)
    rig.burn(end=100)
    assert (rig.out1(rig.state.otp, 1000)[0], rig.rules()) == (code, ["otp-write", *rules])


def test_max_bank_is_one_less_than_the_writes_once_an_acquire_is_done():
    rig = OtpRig()
    rig.burn(end=100)
    max_bank = MaxBank(rig.journal, rig.wear)
    max_bank.see_acquire(rig.acquire(end=1000))
    assert max_bank.value is None
    rig.timeline.advance(2000)
    assert max_bank.value == 1
    max_bank.invalidate(sure=True)
    rig.journal.begin(2000)
    max_bank.check(1)
    assert (max_bank.value, rig.rules()) == (None, ["otp-write", "maxbank-stale"])
