import pytest

from tests.support import analysed, chip, codes, rules_broken

PART = "BUF12840"
BANK0 = "01 00 01 01 01 02 01 03 01 04 01 05 01 06 01 07 01 08 01 09 01 0A 01 0B"
BANK1 = "02 00 02 01 02 02 02 03 02 04 02 05 02 06 02 07 02 08 02 09 02 0A 02 0B"
CODES0, CODES1 = list(range(0x100, 0x10C)), list(range(0x200, 0x20C))
RESET = "raw 00 06; wait 5ms; speed 87kHz;"
DOWNLOAD = f"raw A0 00 Sr A1 {BANK0} {BANK1}-"

#: Table 4, by EA0 and EA1.
LAYOUTS = {
    ("low", "low"): f"raw A0 00 Sr A1 {BANK0}-; raw A0 18 Sr A1 {BANK1}-",
    ("low", "high"): f"raw A2 69 Sr A3 {BANK0}-; raw A2 95 Sr A3 {BANK1}-",
    ("high", "low"): f"raw A0 00 00 Sr A1 {BANK0}-; raw A0 00 18 Sr A1 {BANK1}-",
    ("high", "high"): f"raw A0 01 69 Sr A1 {BANK0}-; raw A0 01 95 Sr A1 {BANK1}-",
}


@pytest.mark.parametrize("bank", [0, 1])
@pytest.mark.parametrize("channel", range(12))
def test_table_5_the_pointer_picks_the_bank_whatever_bksel_is(bank, channel):
    state = chip(PART, f"pin BKSEL high; raw E8 {bank}{channel:X} 01 23")
    assert state.registers[bank][f"OUT{channel}"].code == 0x123
    assert state.registers[1 - bank][f"OUT{channel}"].code is None


def test_equation_1():
    assert chip(PART, "raw E8 00 81 00", vs=18).outputs["OUT0"].volts == 4.5


def test_figure_15_ld_and_bksel():
    scenario = """pin LD low; pin BKSEL low; raw E8 00 00 01; raw E8 10 00 02
        pin BKSEL high after 1ms; pin BKSEL low after 2ms; pin LD high after 3ms
        pin BKSEL high after 4ms; pin LD low after 5ms"""
    analysis = analysed(PART, scenario)
    seen = [analysis.state(f"{n}.5ms").devices[0].outputs["OUT0"].code for n in range(6)]
    assert seen == [1, 2, 1, 1, 1, 2]


def test_bksel_is_sampled_at_the_latch_even_in_mid_burst():
    scenario = """speed 100kHz; pin LD high; pin BKSEL low; raw E8 10 00 07 00 08
        pin BKSEL high after 400us; raw E8 00 00 01 80 02"""
    assert codes(chip(PART, scenario).outputs)[:2] == [7, 8]


def test_a_burst_does_not_run_into_the_other_bank_or_read_again():
    analysis = analysed(PART, "raw E8 1B 80 01 00 01; wait 30ms", pin={"EN": "high", "LD": "high"})
    assert rules_broken(analysis) == ["burst-overrun"]


def test_table_3_with_en_low_a_reset_leaves_zeros_and_reads_nothing():
    state = chip(PART, RESET + DOWNLOAD, pin={"EN": "low"})
    assert codes(state.outputs) == codes(state.registers[1]) == [0] * 12


@pytest.mark.parametrize("pins_given", [True, False])
@pytest.mark.parametrize(("ea0", "ea1"), LAYOUTS)
def test_table_4(ea0, ea1, pins_given):
    pins = {"EN": "high", "EA0": ea0, "EA1": ea1} if pins_given else {}
    analysis = analysed(PART, "pin LD high;" + RESET + LAYOUTS[ea0, ea1], pin=pins)
    state = analysis.state().devices[0]
    assert list(map(codes, (*state.registers, state.outputs))) == [CODES0, CODES1, CODES0]
    assert rules_broken(analysis) == []


@pytest.mark.parametrize(
    "download",
    [
        DOWNLOAD,
        f"raw A0 00; raw A1 {BANK0[:8]}-; raw A1 {BANK0[9:]} {BANK1}-",
        f"raw A2 69 Sr A3 {BANK0} {'FF ' * 20} {BANK1}-",
        f"raw A0-; wait 1ms; raw A0-; wait 1ms; raw A0; {DOWNLOAD}",
        ";".join(f"raw A0 {n:02X} Sr A1 {b}-" for n, b in enumerate(f"{BANK0} {BANK1}".split())),
    ],
)
def test_any_split_of_the_download_is_followed(download):
    state = chip(PART, "pin BKSEL high;" + RESET + download)
    assert list(map(codes, (*state.registers, state.outputs))) == [CODES0, CODES1, CODES1]


def test_registers_fill_as_words_arrive_but_outputs_wait_even_with_ld_low():
    state = chip(PART, "pin LD low;" + RESET + DOWNLOAD, at="8ms")
    assert (codes(state.registers[0]), codes(state.outputs)) == (CODES0, [0] * 12)


@pytest.mark.parametrize(("word", "loaded"), [("00 01", 0x100), ("FF FF", 0x100), ("FF FE", 5)])
def test_read_again_needs_d0(word, loaded):
    scenario = f"raw E8 00 80 05; raw E8 1C {word}; wait 1ms; speed 87kHz; {DOWNLOAD}"
    assert chip(PART, scenario, at="1ms").outputs["OUT0"].code == 5
    assert chip(PART, scenario).outputs["OUT0"].code == loaded


@pytest.mark.parametrize(
    "scenario",
    [
        f"{RESET} wait 21ms; {DOWNLOAD}",
        f"{RESET} raw E8; {DOWNLOAD}",
        f"{RESET} raw A0 00 Sr A1 00 FF FF FF FF FF FF 00 {BANK0} {BANK1}-; wait 30ms; raw E8",
        f"{RESET} raw A0 80 Sr A1 {BANK0}-; wait 30ms; raw E8",
    ],
)
def test_other_reads_of_the_eeprom_change_nothing(scenario):
    analysis = analysed(PART, scenario + "; raw E8")
    assert codes(analysis.state().devices[0].registers[0]) == [0] * 12
    assert rules_broken(analysis) == []


def test_en_falling_aborts_the_download():
    scenario = f"pin LD high; pin EN high; {RESET} pin EN low after 700us; {DOWNLOAD}"
    state = chip(PART, scenario)
    assert codes(state.registers[0])[:3] == [0x100, 0, 0]
    assert codes(state.outputs) == [0] * 12


@pytest.mark.parametrize(("delay", "loaded"), [("9ms", 0x100), ("16ms", 0)])
def test_en_may_rise_late_after_power_on(delay, loaded):
    scenario = (
        f"pin EN low; pin VSD low; wait 1ms; pin VSD high; wait {delay}; pin EN high; wait 1ms;"
        "speed 87kHz;"
    )
    assert chip(PART, scenario + DOWNLOAD, pin=["power=VSD"]).outputs["OUT0"].code == loaded


@pytest.mark.parametrize(
    ("scenario", "pins", "code"),
    [
        ("raw E8", {}, None),
        ("raw E8", {"EN": "high"}, None),
        ("raw E8", {"EN": "low"}, 0),
        ("pin EN low; raw E8", {}, 0),
        (f"wait 100ms; speed 87kHz; {DOWNLOAD}; raw E8", {}, 0x100),
    ],
)
def test_power_on_gives_no_instant(scenario, pins, code):
    analysis = analysed(PART, scenario, power_on=True, pin=pins, ignore="no-traffic")
    assert analysis.state().devices[0].outputs["OUT0"].code == code
    assert rules_broken(analysis) == []
