"""Losing information never turns a fault into a clean pass, or legal traffic into a failure."""

import os
import random

import pytest

import bustrace
from tests.analysis.degrading import EXPORTS, Recording
from tests.buf.test_random_traffic import RESET_CODES, Firmware
from tests.buf.test_rules import TWINS, Twin
from tests.support import scratch_file

SEEDS = range(int(os.environ.get("BUSTRACE_FUZZ_ROUNDS", 24)))
#: In nanoseconds: from four samples to a 400 kHz clock, down to fewer than one.
PERIODS = [125, 250, 500, 625, 800, 1000, 1250, 1600, 2000, 2500, 3125, 4000]

#: Each breaks its rule whatever came before it.
FAULTS = {
    "address-nack": "raw E8- 00- 81- 00-",
    "pointer-invalid": "raw E8 FF- 81- 00-",
    "data-nack": "raw E8 01 81 00-",
    "half-word": "raw E8 01 81 00 01",
    "burst-overrun": "raw E8 00" + " 01 00" * 25,
    "reserved-bits": "raw E8 01 B1 00",
    "readback-mismatch": "raw E8 01 81 00; raw E8 01 Sr E9 01 01-",
    "clock-too-fast": "speed 1MHz; raw E8 01 81 00; speed 400kHz",
    "general-call-unknown": "raw 00 04-",
}


def check(path, **options):
    """None if the file is refused, which is no pass either."""
    try:
        return bustrace.analyse(path, config=False, **options).check()
    except bustrace.BustraceError:
        return None


def is_owned_up(rule, report):
    if report is None:
        return True
    # A scenario that has only probes gets no-traffic in any case, so that admits nothing.
    found = {it.rule for it in report.findings if "only probes" not in it.message}
    admitted = found & {rule, "unreadable", "message-cut", "transfer-failed", "no-traffic"}
    return bool(admitted or rule in report.not_checked)


def traffic(seed):
    rng = random.Random(seed)
    firmware = Firmware(rng.choice(list(RESET_CODES)), rng)
    for _ in range(5):
        firmware.act()
    return rng, firmware


def waveforms(recording, rng, spans):
    """Degraded copies. The crops and the x fall inside one of the spans, given in seconds."""
    for period in rng.sample(PERIODS, 4):
        phase = rng.randrange(period)
        yield f"sampled every {period} ns from {phase}", recording.sampled(period, phase)
    start, end = (round(it * 1e9) for it in rng.choice(spans))
    time = rng.randrange(start + 1, end - 1)
    yield f"from {time}", recording.cropped(start=time)
    yield f"until {time}", recording.cropped(end=time)
    for line in (0, 1):
        yield (
            f"x on line {line} at {time}",
            recording.blotted(line, time, time + rng.choice([300, 3000, 90_000])),
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_fault_in_random_traffic_is_never_a_clean_pass(seed):
    rng, firmware = traffic(seed)
    before = len(Recording(";".join(firmware.lines)).messages)
    rule = list(FAULTS)[seed % len(FAULTS)]
    recording = Recording(";".join([*firmware.lines, "wait 1ms", FAULTS[rule], "wait 1ms; raw E8"]))
    board = {"part": f"{firmware.part}@0x74", "otp": "blank"}
    assert rule in [it.rule for it in check(recording.vcd(), **board).findings]
    spans = [(it.time, it.end) for it in recording.messages[before:-1]]
    for how, path in waveforms(recording, rng, spans):
        assert is_owned_up(rule, check(path, **board)), how
    for how, export in EXPORTS.items():
        path, options = export(recording)
        assert is_owned_up(rule, check(path, **board, **options)), how


#: The twins of these rules miss their limit by less than one sample, so they get clearer faults.
LATE_OR_EARLY = [
    Twin("hs-code-too-fast", "BUF12800", "speed {}; hs; raw E8; end", "500kHz", None),
    Twin("clock-too-fast", "BUF12800", "speed {}; raw E8 00 81 00", "450kHz", None),
    Twin("otp-busy", "BUF08821", "raw E8 00 41 00; wait {}; raw E8", "240us", None),
    Twin("acquire-busy", "BUF08821", "raw E8 80; wait {}; raw E8 00 81 00", "250us", None),
    Twin("acquire-busy", "BUF08821", "raw E8 40; wait {}; raw E8 41", "38us", None),
    Twin("reset-busy", "BUF08821", "raw 00 06; wait {}; raw E8", "540us", None),
    Twin(
        "bksel-unstable",
        "BUF08821",
        "pin BKSEL low; raw E8 80; wait {}; pin BKSEL high",
        "300us",
        None,
    ),
]
CLEAR_FAULTS = [it for it in TWINS if it.rule not in {it.rule for it in LATE_OR_EARLY}]


@pytest.mark.parametrize("twin", CLEAR_FAULTS + LATE_OR_EARLY, ids=lambda twin: twin.rule)
def test_every_rule_fails_safe(twin):
    rng = random.Random(twin.scenario)
    recording = Recording(twin.scenario.format(twin.faulty))
    options = {"part": twin.part, **twin.options}
    spans = [(it.time, it.end) for it in recording.messages if it.address in (0x74, 0, None)]
    degraded = list(waveforms(recording, rng, spans)) if spans else []
    for how, path in degraded if twin.rule != "undersampled" else ():
        assert is_owned_up(twin.rule, check(path, **options)), how
    for how, export in EXPORTS.items():
        path, more = export(recording)
        assert is_owned_up(twin.rule, check(path, **options, **more)), how


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_a_wrong_output_never_matches_its_table(seed):
    rng, firmware = traffic(seed)
    lines = [*firmware.lines, "pin BKSEL low; wait 2ms; raw E8 00 81 00; wait 1ms; raw E8 00 81 01"]
    recording = Recording(";".join(lines))
    table = scratch_file(".csv", "channel,code\nDAC_A,256")
    board = {"part": f"{firmware.part}@0x74", "expect": table}
    last = recording.messages[-1]
    for how, path in waveforms(recording, rng, [(last.time, last.end)]):
        assert is_owned_up("expect-mismatch", check(path, **board)), how
    for how, export in EXPORTS.items():
        path, options = export(recording)
        assert "expect-mismatch" in [it.rule for it in check(path, **board, **options).failures], (
            how
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_legal_traffic_that_can_still_be_read_never_fails(seed):
    rng, firmware = traffic(seed)
    has_hs = "hs" in firmware.lines
    recording = Recording(
        ";".join([*firmware.lines, "wait 1ms; raw E8; wait 1ms; raw E8 01 81 00"])
    )
    board = {"part": f"{firmware.part}@0x74"}
    period = rng.choice([20, 40] if has_hs else [125, 250, 400])
    first, *_, last = ((round(it.time * 1e9), round(it.end * 1e9)) for it in recording.messages)
    for how, path in {
        "sampled": recording.sampled(period, rng.randrange(period)),
        "begins late": recording.cropped(start=rng.randrange(*first)),
        "ends early": recording.cropped(end=rng.randrange(*last)),
    }.items():
        assert check(path, **board).failures == [], how
    # An export has no pins, so its traffic must not depend on them.
    firmware = Firmware(firmware.part, rng)
    for _ in range(5):
        rng.choice([firmware.write, firmware.read])()
    recording = Recording(";".join(firmware.lines))
    for how, export in EXPORTS.items():
        path, options = export(recording)
        pins = {"LD": "high", "BKSEL": "low", "EN": "low"}
        assert check(path, **board, **options, pin=pins).failures == [], how
