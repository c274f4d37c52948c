import pytest

from tests.support import analysed, chip, codes, rules_broken

PART = "BUF08821"
NEW = {"power_on": True, "otp": "blank"}
BURN_OUT1 = "raw E8 00 41 23; wait 250us;"


@pytest.mark.parametrize(
    ("pointer", "name"), [*((n, f"OUT{n + 1}") for n in range(8)), (0x12, "VCOM")]
)
def test_table_4(pointer, name):
    assert chip(PART, f"raw E8 {pointer:02X} 81 23").outputs[name].code == 0x123


def test_a_burst_steps_from_out8_straight_to_vcom():
    assert codes(chip(PART, "raw E8 07 00 08 80 09").outputs)[-2:] == [8, 9]
    assert codes(chip(PART, "raw E8 07 Sr E9 00 08 00 09-").registers[0])[-2:] == [8, 9]


def test_reset_value_is_9_volts_at_18():
    assert chip(PART, "raw E8", vs=18, **NEW).outputs["VCOM"].volts == 9


@pytest.mark.parametrize(
    ("high", "output", "otp"),
    [("01", 512, 512), ("81", 256, 512), ("C1", 256, 512), ("41", 256, 256)],
)
def test_d15_and_d14(high, output, otp):
    state = chip(PART, f"raw E8 00 {high} 00; wait 250us", **NEW)
    held = state.registers[0], state.outputs, state.otp[0]
    assert [row["OUT1"].code for row in held] == [256, output, otp]


def test_an_otp_write_moves_no_other_output():
    assert codes(chip(PART, "raw E8 01 00 07;" + BURN_OUT1, **NEW).outputs)[:2] == [0x123, 512]


def test_bksel_picks_the_bank_of_writes_and_otp_writes():
    state = chip(PART, "pin BKSEL high; raw E8 01 00 07;" + BURN_OUT1, **NEW)
    assert state.bank == 1
    assert [codes(row)[:2] for row in state.registers] == [[512, 512], [0x123, 7]]
    assert [(row["OUT1"].code, row["OUT1"].writes) for row in state.otp] == [(512, 0), (0x123, 1)]


def test_a_bksel_edge_puts_out_unlatched_registers_and_does_not_reload():
    scenario = "pin BKSEL low; raw E8 00 00 07; pin BKSEL high after 1ms; pin BKSEL low after 2ms"
    analysis = analysed(PART, scenario, **NEW)
    seen = [analysis.state(f"{n}.5ms").devices[0].outputs["OUT1"].code for n in range(3)]
    assert seen == [512, 512, 7]


def test_bksel_in_mid_burst_splits_it_between_the_banks():
    scenario = "speed 100kHz; pin BKSEL low; pin BKSEL high after 450us; raw E8 00 00 01 00 02"
    write = next(analysed(PART, scenario).commands())
    assert [(word.channel, word.bank) for word in write.words] == [("OUT1", 0), ("OUT2", 1)]


@pytest.mark.parametrize(
    ("pointer", "delay", "loaded"),
    [("80", 280, [512, 512]), ("92", 280, [512, 512]), ("41", 36, [1, 512])],
)
def test_an_acquire_acts_after_its_delay(pointer, delay, loaded):
    analysis = analysed(PART, f"raw E8 00 00 01 80 02; raw E8 {pointer}; wait 1ms", **NEW)
    end = list(analysis.messages())[-1].end
    before, after = (analysis.state(end + (delay + us) * 1e-6).devices[0] for us in (-1, 1))
    assert codes(before.outputs)[:2] == [1, 2]
    assert codes(after.outputs)[:2] == codes(after.registers[0])[:2] == loaded


def test_an_acquire_loads_only_the_selected_bank():
    scenario = "pin BKSEL low; raw E8 00 00 01; pin BKSEL high; wait 1ms; raw E8 80; wait 1ms"
    assert chip(PART, scenario, **NEW).registers[0]["OUT1"].code == 1


def test_a_read_after_an_acquire_reveals_output_and_otp():
    state = chip(PART, "raw E8 80; wait 310us; raw E8 12 Sr E9 01 B4-")
    assert [row["VCOM"].code for row in (state.outputs, *state.otp)] == [436, 436, None]


def test_a_read_after_a_write_reveals_nothing_about_otp():
    state = chip(PART, "raw E8 80; wait 310us; raw E8 12 81 B4; raw E8 12 Sr E9 01 B4-")
    assert state.otp[0]["VCOM"].code is None


def test_a_reset_gives_midscale_then_both_banks_after_560_us():
    scenario = (
        f"pin BKSEL high; {BURN_OUT1} pin BKSEL low; raw E8 00 40 07; wait 1ms; raw 00 06; wait 1ms"
    )
    analysis = analysed(PART, scenario, **NEW)
    end = list(analysis.messages())[-1].end
    before, after = (analysis.state(end + us * 1e-6).devices[0] for us in (550, 561))
    assert [row["OUT1"].code for row in (before.outputs, *before.registers)] == [512, 512, 512]
    assert [row["OUT1"].code for row in (after.outputs, *after.registers)] == [7, 7, 0x123]


def test_a_power_cycle_keeps_the_otp():
    scenario = (
        f"pin VSD high; {BURN_OUT1} raw E8 00 80 01; pin VSD low; wait 5ms; pin VSD high; wait 1ms"
    )
    analysis = analysed(PART, scenario, pin=["power=VSD"])
    assert analysis.state("3ms").devices[0].outputs["OUT1"].code is None
    assert analysis.state().devices[0].outputs["OUT1"].code == 0x123


def test_die_id_and_die_rev():
    commands = analysed(PART, "raw E8 3D Sr E9 22 75-; raw E8 3C Sr E9 00 01-").commands()
    assert [(it.kind, it.value) for it in commands][1::2] == [("die-id", 0x2275), ("die-rev", 1)]


TABLE_3 = [
    "0000", "0000", "0001", "0010", "0011", "0100", "0101", "0110", "0111",
    "1000", "1001", "1010", "1011", "1100", "1101", "1110", "1111",
]  # fmt: skip


@pytest.mark.parametrize("acquire", ["40", "80"])
@pytest.mark.parametrize(("writes", "reading"), list(enumerate(TABLE_3)))
def test_table_3_max_bank(writes, reading, acquire):
    burns = "".join(f"raw E8 00 40 {n:02X}; wait 250us;" for n in range(writes))
    for answer, broken in ((int(reading, 2), set()), (int(reading, 2) ^ 1, {"readback-mismatch"})):
        scenario = f"{burns} raw E8 {acquire}; wait 310us; raw E8 3F Sr E9 00 {answer:02X}-"
        assert set(rules_broken(analysed(PART, scenario, **NEW))) - {"otp-write"} == broken


@pytest.mark.parametrize(
    ("acquire", "reading", "bounds"),
    [
        ("40", "04", [(5, 5), (0, 16)]),
        ("40", "00", [(0, 1), (0, 16)]),
        ("80", "04", [(0, 5), (0, 5)]),
    ],
)
def test_max_bank_bounds_the_write_counts(acquire, reading, bounds):
    words = chip(PART, f"raw E8 {acquire}; wait 310us; raw E8 3F Sr E9 00 {reading}-").otp[0]
    assert [(words[n].fewest_writes, words[n].most_writes) for n in ("OUT1", "OUT2")] == bounds


@pytest.mark.parametrize(
    "scenario",
    [
        "raw E8 00 41 23; wait 100us; raw E8",
        "raw E8 00 41 23 41 23",
        "raw E8 00 41 23 Sr 90",
        "".join(f"raw E8 00 40 {n:02X}; wait 250us;" for n in range(17)),
    ],
)
def test_undefined_otp_writes_leave_the_word_unknown(scenario):
    assert chip(PART, scenario, **NEW).otp[0]["OUT1"].code is None


def test_an_otp_write_cut_short_is_not_stored():
    word = chip(PART, "raw E8 00 41", **NEW).otp[0]["OUT1"]
    assert (word.code, word.writes) == (512, 0)


def test_a_write_during_an_acquire_is_unknown_and_a_read_teaches_nothing():
    assert codes(chip(PART, "raw E8 80; raw E8 00 80 07; wait 1ms", **NEW).outputs)[:2] == [
        None,
        512,
    ]
    assert chip(PART, "raw E8 80; raw E8 00 Sr E9 00 07-; wait 1ms").otp[0]["OUT1"].code is None


def test_bksel_moving_in_an_acquire_spoils_that_channel_in_both_banks():
    state = chip(PART, "pin BKSEL low; raw E8 40; wait 10us; pin BKSEL high; wait 1ms", **NEW)
    assert [codes(row)[:2] for row in state.registers] == [[None, 512]] * 2
