import math

from bustrace.buf.models.timers import Timers
from bustrace.bus import Evidence, Pin, PinChange
from tests.buf.models.rig import Rig


def test_timers_run_in_order_of_their_ends_and_can_be_moved_or_cancelled():
    timers, ran = Timers(), []
    first, second, third = (lambda name=name: ran.append(name) for name in "abc")
    for action, end in ((first, 5), (second, 20), (third, 1), (first, 30)):
        timers.start(action, end)
    timers.cancel(third)
    timers.cancel(third)
    assert timers.next_end == 20
    timers.run_next()
    timers.run_next()
    assert (ran, timers.next_end) == (["b", "a"], math.inf)


def test_edges_and_timers_get_their_own_steps_and_then_the_message_goes_on():
    rig, levels = Rig("BUF12800"), []
    command = rig.begin("E8 00", 0)
    step = rig.journal.step
    rig.pins.expect([PinChange(10, Pin.LD, False), PinChange(11, Pin.LD, True)])
    rig.timers.start(lambda: levels.append(rig.state.ld), 10)
    rig.timeline.advance(9)
    assert (levels, rig.state.ld) == ([], None)
    rig.timeline.advance(10)
    # At one instant, the timer comes before the edge.
    assert (levels, rig.state.ld) == ([None], False)
    assert (rig.journal.step, rig.journal.origin, rig.journal.now) == (step, command, 10)
    assert [(it.time, len(it.changes)) for it in rig.journal.take_steps()] == [(0, 0), (10, 1)]


def test_only_a_change_of_one_of_the_chips_own_pins_is_expected():
    pins = Rig("BUF12800", LD=True).pins
    fall = PinChange(4, Pin.LD, False)
    pins.expect([PinChange(1, Pin.BKSEL, True), PinChange(2, Pin.LD, False, address=0x75)])
    pins.expect([PinChange(3, Pin.LD, True), fall, PinChange(5, Pin.LD, False)])
    assert list(pins.coming) == [fall]


def test_a_wire_of_its_own_outranks_the_shared_one():
    pins, own = Rig("BUF12800").pins, PinChange(1, Pin.LD, False, address=0x74)
    pins.expect([own, PinChange(2, Pin.LD, True)])
    assert list(pins.coming) == [own]


def test_looking_ahead_changes_no_level():
    rig = Rig("BUF08821", BKSEL=False)
    rig.pins.expect([PinChange(10, Pin.BKSEL, True), PinChange(20, Pin.BKSEL, False)])
    assert rig.pins.banks_at([9, 10, 19, 20]) == [0, 1, 1, 0]
    spans = (0, 9), (0, 10), (10, 19)
    assert [rig.pins.will_move([Pin.BKSEL], *span) for span in spans] == [False, True, False]
    assert not rig.pins.will_move([Pin.LD], 0, 30)
    assert rig.state.pin(Pin.BKSEL) is False


def test_the_possible_banks_follow_bksel_and_a_lost_level_stays_evidence():
    rig = Rig("BUF08821")
    assert (rig.state.possible_banks, rig.pins.evidence) == ((0,), Evidence.NOTHING)
    for level, banks in ((True, (1,)), (None, (0, 1)), (False, (0,))):
        rig.set(BKSEL=level)
        assert (rig.state.possible_banks, rig.pins.evidence) == (banks, Evidence.BKSEL)
