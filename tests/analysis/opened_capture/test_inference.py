import pytest

from bustrace import BustraceError, analyse
from bustrace.buf.relatives import UNMODELLED
from tests.support import analysed, scratch_file

ALL = ["BUF12800", "BUF20800", "BUF12840", "BUF08821"]


def placed(parts, scenario):
    return [(device.part, device.address) for device in analysed(parts, scenario).state().devices]


@pytest.mark.parametrize(
    ("scenario", "part"),
    [
        ("raw E8 3D Sr E9 22 75-", "BUF08821"),
        ("raw E8 1C 00 01", "BUF12840"),
        ("raw E8 0D 81 00", "BUF20800"),
        ("raw E8 0B 81 00; raw E8 0C-; raw E8 1C-", "BUF12800"),
    ],
)
def test_the_traffic_proves_a_part(scenario, part):
    assert placed(None, scenario) == [(part, 0x74)]


@pytest.mark.parametrize(
    ("scenario", "fits"),
    [
        ("raw E8 00 81 00", ALL),
        ("raw E8- 0D 81 00", ALL),
        ("raw E8 0A 81 00", ALL[:3]),
        ("raw E8 1A 81 00", ["BUF12840", "BUF12800"]),
        ("raw E8 3D Sr E9 12 34-", []),
        ("raw E8 FF; raw E8 01", []),
        # An I/O expander's registers, whose values are no DAC words.
        ("raw E8 0C FF FF", ["BUF20800"]),
    ],
)
def test_no_more_is_claimed_than_the_traffic_proves(scenario, fits):
    analysis = analysed(None, scenario)
    (address,) = analysis.info().addresses
    assert (address.fits, address.proven) == (fits, None)
    assert sorted([*address.fits, *address.ruled_out]) == sorted(ALL)
    with pytest.raises(BustraceError, match=f"{'.*'.join(fits)}.*--part"):
        analysis.state()


def test_a_named_part_takes_the_address_that_it_fits():
    assert placed("BUF12800", "raw E8-; raw EA 00 81 00") == [("BUF12800", 0x75)]
    both = placed(["BUF12800", "BUF20800"], "raw E8 0D 81 00; raw EA 00 81 00")
    assert both == [("BUF20800", 0x74), ("BUF12800", 0x75)]
    with pytest.raises(BustraceError, match="NAME@ADDRESS"):
        placed(["BUF12800", "BUF20800"], "raw E8 00 81 00; raw EA 00 81 00")


@pytest.mark.parametrize(
    ("part", "scenario", "rule"),
    [
        ("BUF12800", "raw E8 00-; raw E8 00 81 00; raw EA 00 81 00", "data-nack"),
        ("BUF12800", "raw E8 00 81 00; raw E8 FF; raw EA 00 81 00", "pointer-invalid"),
        ("BUF08821", "raw E8 00 81 00; raw EA 3D Sr EB 22 80-", "die-id-mismatch"),
        ("BUF12800", "repeat 250; raw E8 00 81 00; end; raw EA 00 01 00 81 00 81", "half-word"),
        (
            None,
            "repeat 250; raw E8 0D 81 00; end; raw EA 0D 81 00; raw EA 0D 81 00; raw EA 0D 81",
            "half-word",
        ),
    ],
)
def test_a_chips_own_fault_never_removes_it_from_the_check(part, scenario, rule):
    report = analysed(part, scenario).check()
    assert [chip[-4:] for chip in report.chips] == ["0x74", "0x75"]
    assert [finding.rule for finding in report.failures] == [rule]


BOOT = "raw E8 00 03 D4 83 48; raw E8 12 81 90"
ASKED = {"pin": "BKSEL=low", "limit": "VCOM=370..426", "curve": "OUT1..OUT2:falling"}


@pytest.mark.parametrize("count", [1, 250])
@pytest.mark.parametrize(
    "other", ["raw EA", "raw EB 01-", "raw EA 01", "raw EA 08", "raw EA 80", "raw EA 01 Sr EB 01-"]
)
def test_a_multiplexer_at_the_other_address_is_no_chip(other, count):
    shared = analysed("BUF08821", f"repeat {count}; {other}; end; {BOOT}; {other}", **ASKED)
    report = shared.check()
    assert (report.findings, report.chips) == ([], ["BUF08821@0x74"])
    assert [note for note in shared.notes if "0x75" in note] == [
        "traffic to 0x75 is left out; --part NAME@0x75 models it"
    ]
    assert shared.diff(analysed("BUF08821", BOOT, **ASKED)).same


def test_a_multiplexer_is_no_chip_beside_a_part_that_the_traffic_proves():
    assert placed(None, "raw E8 01; raw EA 0D 81 00") == [("BUF20800", 0x75)]


@pytest.mark.parametrize("later", ["EA 01 81", "EA 01-", "EA-", "EA 01 bits:101"])
def test_late_trouble_at_the_other_address_is_asked_about(later):
    scenario = f"raw EA; repeat 125; {BOOT}; end; raw {later}"
    with pytest.raises(BustraceError, match=r"0x75 gets too few whole words.*NAME@ADDRESS"):
        analysed("BUF08821", scenario).check()
    assert analysed("BUF08821@0x74", scenario).check().passed


@pytest.mark.parametrize(
    "scenario",
    [
        "raw EA 80; raw E8-; raw E8-",
        "raw E8-; raw EA 80",
        "raw E8 40; raw 9E 00 1F",
        "raw E8; raw EA 01",
        f"raw EA 06 00; raw EA 02 01; {BOOT}",
        f"raw EA 06 00 00; raw EA 02 01; {BOOT}",
        f"raw EA 06 00 FF; raw EA 02 C7 23; raw EA 00 Sr EB 03 81-; {BOOT}",
    ],
)
def test_an_address_that_may_be_a_multiplexer_or_an_expander_is_asked_about(scenario):
    with pytest.raises(BustraceError, match="NAME@ADDRESS"):
        analysed("BUF08821", scenario).check()


def test_a_guess_that_changes_and_changes_back_is_no_error():
    swapped = "raw EA 00 F4 01"
    scenario = f"repeat 125; {BOOT}; raw EA 00 81 00; end; repeat 125; {swapped}; end; {BOOT}"
    run = analysed("BUF08821", f"{scenario}; raw EA 00 81 00")
    assert len(run.check().chips) == 2


def test_probes_are_no_traffic_if_the_part_is_named_there():
    failures = analysed(["BUF08821@0x74", "BUF08821@0x75"], f"{BOOT}; raw EA 01").check().failures
    assert [it.rule for it in failures] == ["no-traffic"]


SCAN = "raw E4-; raw E6-; raw E8-; raw EA; raw EC-"
AT_75 = "raw EA 00 81 00"


@pytest.mark.parametrize("part", ["BUF08821", "BUF08821@0x75"])
@pytest.mark.parametrize(
    ("scenario", "found"),
    [
        (f"raw E8-; {AT_75}", []),
        (f"{SCAN}; {AT_75}; {SCAN}; {SCAN}", []),
        (f"raw E8-; raw EA-; raw E8-; raw EA; {AT_75}", ["note"]),
        (f"{AT_75}; raw E8-", ["warning"]),
        (f"{AT_75}; raw E8-; raw E8-", ["error"]),
        (f"raw E8-; raw E8-; {AT_75}", ["error"]),
        (f"raw E8- 00- 81- 00-; {AT_75}", ["error"]),
    ],
)
def test_refusals_at_the_other_standard_address(part, scenario, found):
    findings = analysed(part, scenario).check().findings
    assert [(it.rule, it.severity) for it in findings] == [("address-nack", it) for it in found]


def test_a_neighbour_that_answers_in_the_end_may_refuse_before():
    assert not analysed("BUF08821@0x75", f"{AT_75}; raw E8-; raw E8-; raw E8 01").check().findings


def test_a_refused_probe_of_the_other_address_is_legal():
    report = analysed("BUF08821", "raw E8-; raw EA 00 83 FF").check()
    assert (report.passed, report.chips, report.messages_left_out) == (True, ["BUF08821@0x75"], 1)


@pytest.mark.parametrize("second", ["EA 00-", "EA 3D Sr EB 12 34-"])
def test_with_no_part_a_doubtful_second_chip_is_asked_about(second):
    with pytest.raises(BustraceError, match=r"0x75.*--part"):
        analysed(None, f"repeat 250; raw E8 0D 81 00; end; raw {second}").check()


def test_with_no_part_only_an_ack_shows_that_a_chip_is_another_one():
    report = analysed(None, "raw E8 0D 81 00; raw EA FF 01").check()
    assert (report.chips, report.messages_left_out) == (["BUF20800@0x74"], 1)


def test_a_chip_that_turns_up_late_is_in_every_result():
    scenario = "raw 00 06; repeat 250; raw E8 00 81 00; end; raw EA 00 81 00; raw E8"
    commands = [(it.address, it.kind) for it in analysed("BUF12800", scenario).commands()]
    assert commands[1:] == [(0x74, "write")] * 250 + [(0x75, "write"), (0x74, "probe")]
    for at in (None, "1s"):
        late = analysed("BUF12800", scenario).state(at).devices[1]
        assert (late.outputs["OUTA"].code, late.outputs["OUTB"].code) == (256, 0x360)


@pytest.mark.parametrize("before", [False, True])
def test_a_listing_has_the_probes_of_a_chip_whose_first_command_comes_late(before):
    boots = f"repeat 125; {BOOT}; end"
    scenario = f"{boots}; raw EA; {boots}" if before else f"raw EA; {boots}"
    commands = analysed("BUF08821", f"{scenario}; raw EA 00 81 00").commands()
    assert [it.kind for it in commands if it.address == 0x75] == ["probe", "write"]


def test_with_no_part_and_no_traffic_check_fails():
    (finding,) = analysed(None, "raw A0 00").check().failures
    assert finding.rule == "no-traffic"
    assert "0x50" in finding.message


@pytest.mark.parametrize(
    ("scenario", "why"),
    [
        ("raw E8 0D 81 00; raw E8 80", "0x80 is a reset-all on a BUF20800, but a general-acquire"),
        ("raw E8 0D 81 00; raw E8 4D", "reset-channel on a BUF20800, but a single-acquire"),
        ("repeat 300; raw E8 0D 81 00; end; raw E8 0D 41 00", "burns the OTP of a BUF16821"),
        (
            "raw E8 00 81 00; raw E8 3F; raw E8 80; wait 400us; raw E8 00 81 00",
            "310 us on a BUF08821, but 830 us",
        ),
        ("raw E8 0D 81 00; raw E8 3F", "fits only BUF16821, .*BUF22821.*, and no DieID"),
    ],
)
def test_a_relative_is_never_mistaken(scenario, why):
    for job in ("check", "state"):
        with pytest.raises(BustraceError, match=why):
            getattr(analysed(None, scenario), job)()
    with pytest.raises(BustraceError, match=why):
        list(analysed(None, scenario).commands())


@pytest.mark.parametrize(
    ("scenario", "part"),
    [
        # The BUF16821 would acknowledge 15, and the BUF20820 14.
        ("raw E8 0D 81 00; raw E8 15-; raw E8 14-; raw E8 80", "BUF20800"),
        ("raw E8 00 81 00; raw E8 3F; raw E8 80; wait 830us; raw E8 00 81 00", "BUF08821"),
        ("raw E8 0D 41 00; raw E8 3D Sr E9 59 27-", "BUF16821"),
    ],
)
def test_what_rules_the_relatives_out_or_does_not_matter(scenario, part):
    assert placed(None, scenario) == [(part, 0x74)]


def test_the_relatives_that_also_fit_are_listed():
    analysis = analysed(None, "raw E8 0E 81 00")
    (address,) = analysis.info().addresses
    assert {"BUF16821", "BUF22821", "BUF08832", "BUF08630", "BUF20820"} <= set(address.relatives)
    assert not {"BUF16821-Q1", "BUF16820", "BUF08800"} & set(address.relatives)
    assert analysis.check().chips == ["BUF20800@0x74"]
    assert any(f"also allow {', '.join(address.relatives)}" in note for note in analysis.notes)


@pytest.mark.parametrize("relative", UNMODELLED, ids=lambda it: it.name)
def test_a_real_part_with_no_model_is_named_as_such(relative):
    name, is_real = relative.name, f"{relative.name} is a real part.*bustrace i2c"
    for spelling in (name, name.lower(), f"{name}-Q1", f"{name}@0x74"):
        with pytest.raises(BustraceError, match=is_real):
            analysed(spelling, "raw E8")
    if relative.die_id:
        with pytest.raises(BustraceError, match=is_real):
            analysed(None, f"raw E8 3D Sr E9 {relative.die_id.to_bytes(2).hex(' ')}-").check()


def from_log(*lines):
    return analyse(scratch_file(".txt", "\n".join([*lines, ""])), config=False)


def test_a_guess_says_that_it_may_be_another_chip_and_a_die_id_does_not():
    guessed = from_log("0x74 W+ 0C+ 01+ F4+ P").check()
    assert guessed.chips == ["BUF20800@0x74"]
    assert any("may also be another maker's chip" in note for note in guessed.notes)
    identified = from_log("0x74 W+ 3D+", "0x74 R+ 22+ 75- P").check()
    assert not any("another maker" in note for note in identified.notes)


@pytest.mark.parametrize(
    ("scenario", "is_no_buf"),
    [
        ("raw E8 0C 01", True),
        ("raw E8 00 01; raw E8 01 7F; raw E8 00 Sr E9 01-", True),
        ("raw E8 0D 81 00; raw EA 02 FF; raw EA 06 00", True),
        # Only a BUF08821 fits, and to it these are acquires.
        ("raw E8 3F; raw E8 08-; raw E8 52 01", True),
        ("raw E8 00 01; raw E8 00 81 00", False),
        ("raw E8 00", False),
        # A master stops at a NACK, so it may have had more to send.
        ("raw E8 00 81-", False),
        ("raw E8 00 01; raw E8 3D Sr E9 12 34-", False),
    ],
)
def test_writes_of_one_data_byte_are_probably_no_bufs(scenario, is_no_buf):
    with pytest.raises(BustraceError, match="--part") as refusal:
        analysed(None, scenario).check()
    assert ("probably no BUF" in str(refusal.value)) == is_no_buf
