"""From a table to a BUF12840's EEPROM image, and from an image to a verdict."""

import random
import subprocess

import pytest

import bustrace
from bustrace import BustraceError
from tests.generating.support import (
    BANK0,
    BANK1,
    BYTES0,
    BYTES1,
    HIGH_IMAGE,
    LOW_IMAGE,
    ONE_CURVE,
    TWO_BANKS,
    generated,
    table,
)
from tests.running.support import command_line
from tests.support import cli, codes, rules_broken, scratch_file

ERASED_BANK = b"\xff" * 24


def image_of(text, suffix=".bin", **options):
    return generated(text, "BUF12840", suffix, **options)[0].read_bytes()


def opened(content, **options):
    options = {"part": "BUF12840", "config": False, **options}
    return bustrace.analyse(scratch_file(".bin", content), **options)


def banks(analysis):
    return [codes(bank) for bank in analysis.state().devices[0].registers]


def swapped(data):
    return bytes(byte for pair in zip(data[1::2], data[::2], strict=True) for byte in pair)


LAYOUTS = pytest.mark.parametrize(
    ("pins", "image"),
    [
        ([], LOW_IMAGE),
        (["EA0=low", "EA1=low"], LOW_IMAGE),
        (["EA0=high", "EA1=low"], LOW_IMAGE),
        (["EA0=low", "EA1=high"], HIGH_IMAGE),
        (["EA0=high", "EA1=high"], HIGH_IMAGE),
    ],
    ids=["none", "00", "10", "01", "11"],
)


@LAYOUTS
def test_an_image_is_laid_out_as_table_4_says(pins, image):
    assert image_of(TWO_BANKS, pin=pins) == image


@LAYOUTS
def test_an_image_opens_with_both_banks(pins, image):
    analysis = opened(image, pin=pins, expect=table(TWO_BANKS))
    assert banks(analysis) == [BANK0, BANK1]
    assert rules_broken(analysis) == []


def test_objcopy_reads_our_intel_hex(tool):
    path, _ = generated(TWO_BANKS, "BUF12840", ".hex", pin="EA1=high")
    raw = scratch_file(".bin")
    subprocess.run([tool("objcopy"), "-I", "ihex", "-O", "binary", path, raw], check=True)
    assert raw.read_bytes() == HIGH_IMAGE
    assert banks(opened(path.read_bytes())) == [BANK0, BANK1]


def test_a_curve_with_no_bank_goes_into_both():
    assert image_of(ONE_CURVE) == BYTES0 + BYTES0


def test_a_base_keeps_its_other_bytes_and_shows_the_layout():
    before = bytes(range(256)) + HIGH_IMAGE[256:] + b"serial 17"
    base = scratch_file(".bin", before)
    assert image_of("OUT1,513", base=base) == before[:363] + b"\x02\x01" + before[365:]
    assert image_of(ONE_CURVE, base=base, pin="BKSEL=high") == before.replace(BYTES1, BYTES0)
    with pytest.raises(BustraceError, match="is also an input"):
        bustrace.generate(table(TWO_BANKS), base, base=base, part="BUF12840", config=False)
    assert base.read_bytes() == before


def test_a_table_for_bank_1_keeps_bank_0_of_the_base_or_is_refused():
    bank1 = ONE_CURVE.replace("code", "bank1")
    base = scratch_file(".bin", BYTES1 + BYTES1)
    assert image_of(bank1, base=base, pin="BKSEL=high") == BYTES1 + BYTES0
    with pytest.raises(BustraceError, match="bank 0 lacks OUT0, OUT1"):
        image_of(bank1, pin="BKSEL=high")
    # A table that names no bank fills the empty one.
    assert image_of(ONE_CURVE, pin="BKSEL=high") == BYTES0 + BYTES0


def test_a_base_with_no_curve_needs_the_layout():
    base = scratch_file(".bin", bytes(range(256)))
    with pytest.raises(BustraceError, match="give --pin EA1"):
        image_of(TWO_BANKS, base=base)
    assert image_of(TWO_BANKS, base=base, pin="EA1=high") == bytes(range(256)) + HIGH_IMAGE[256:]
    notes = generated(TWO_BANKS, "BUF12840", ".bin", base=base, pin="EA1=low")[1].notes
    assert any(it.startswith("bank 0 replaces data") for it in notes)


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        (ONE_CURVE.replace("OUT5,560;", ""), {}, "bank 0 lacks OUT5;"),
        (ONE_CURVE.replace("code", "bank0"), {}, "bank 1 lacks OUT0, OUT1"),
        ("OUT1,5", {"base": scratch_file(".bin", ERASED_BANK + BYTES1), "pin": "EA1=low"}, "lacks"),
        (TWO_BANKS, {"limit": "OUT0=995.."}, "in bank 1 .* it is 990"),
        (
            "OUT1,5",
            {"base": scratch_file(".bin", LOW_IMAGE), "curve": "OUT0..OUT11"},
            "curve-order",
        ),
        ("address,channel,code;0x74,OUT1,1;0x75,OUT1,1", {}, "is for one BUF12840"),
    ],
)
def test_images_that_are_not_written(text, options, complaint):
    with pytest.raises(BustraceError, match=complaint):
        image_of(text, **options)


@pytest.mark.parametrize("filler", [b"\xff", b"\0"])
def test_the_only_plausible_layout_is_taken_with_a_note(filler):
    for image, level in ((LOW_IMAGE, "low"), (filler * 361 + HIGH_IMAGE[361:], "high")):
        analysis = opened(image.ljust(2048, filler))
        assert banks(analysis) == [BANK0, BANK1]
        assert any(it.startswith(f"EA1 is taken as {level}") for it in analysis.notes)


def test_an_image_with_no_zero_byte_is_not_taken_for_text():
    assert banks(opened(b"\x02\x2c\x01\x0a" * 12)) == [[556, 266] * 6] * 2


@pytest.mark.parametrize(
    "bank",
    [[512] * 12, list(range(130, 10, -10)), [900, 800, 0, 0, 500, 400, 0, 0, 200, 100, 0, 0]],
    ids=["flat", "like UTF-16", "unused channels"],
)
def test_odd_curves_are_curves(bank):
    assert banks(opened(b"".join(code.to_bytes(2) for code in bank * 2))) == [bank, bank]


@pytest.mark.parametrize(
    ("content", "options", "complaint"),
    [
        (b"\xff" * 512, {}, "blank"),
        (bytes(512), {}, "blank"),
        (ERASED_BANK + BYTES1, {}, "bank 0 is blank.*BKSEL=high"),
        (BYTES0 + bytes(24), {"pin": "BKSEL=high"}, "bank 1 is blank"),
        (LOW_IMAGE[:-1], {}, "too short: it ends at byte 46"),
        (HIGH_IMAGE[:-1], {}, "EA1=high.*too short: it ends at byte 427"),
        (LOW_IMAGE, {"pin": "EA1=high"}, "too short.*fits EA1=low"),
        (swapped(LOW_IMAGE), {}, "byte-swapped"),
        (BYTES0 + swapped(BYTES1), {}, "byte-swapped"),
        (HIGH_IMAGE[:361] + swapped(HIGH_IMAGE[361:]), {}, "EA1=high.*byte-swapped"),
        (b"\x00\x02" * 24, {}, "byte-swapped"),
        (LOW_IMAGE + HIGH_IMAGE[48:], {}, "both of the BUF12840's layouts"),
        (":0200000003D427\n:0200300003D4F7\n:00000001FF\n", {}, "leaves out byte 2"),
        (LOW_IMAGE, {"part": "BUF08821"}, "looks like an EEPROM image, which needs --part BUF"),
        (b"\x03\xb6" * 23, {"part": None}, "is a binary file.*give --part BUF12840"),
        (ERASED_BANK, {"part": None}, "is a binary file.*give --part BUF12840"),
        (b"\x02\x01" * 24, {}, "either byte order; .* give --pin EA1=low"),
        (b"\1\x10" + bytes(359) + HIGH_IMAGE[361:], {"pin": "EA1=low"}, "fits EA1=high"),
        (":0200000003D427\n:00000001FF\n", {"part": None}, "give --part BUF12840"),
        # These are other files: a program, an EDID and so on.
        (b"\x7fELF\2\1\1" + bytes(9) + b"\3\0\x3e\0\1\0\0\0\x50\x10" + bytes(500), {}, "codes"),
        (b"\0\xff\xff\xff\xff\xff\xff\0" + bytes(range(76, 196)), {}, "no codes"),
        (BYTES0[:10] + bytes(500), {}, "blank"),
        (b"\1\x10\1\x20\0\0" * 8, {}, "scattered among zeros"),
        ("Dear reader,\n" * 40, {}, "text in no known capture format"),
        (("Dear reader,\n" * 40).encode("utf-16-be"), {}, "text in no known capture format"),
        (LOW_IMAGE + bytes(1 << 18), {}, "binary file of an unknown kind"),
    ],
    ids=lambda it: it if isinstance(it, str) and len(it) < 40 else "",
)  # fmt: skip
def test_what_holds_no_curve_is_refused_by_its_cause(content, options, complaint):
    with pytest.raises(BustraceError, match=complaint):
        opened(content, **options)


@pytest.mark.parametrize("pins", [[], ["EA1=low"], ["EA1=high"]])
@pytest.mark.parametrize("width", [b"%c", b"%c\0", b"\0%c", b"%c\xff", b"%c\x41", b"%c\0\0\0"])
@pytest.mark.parametrize("lines", [[3], [3] * 30 + [1, 0, 2, 7], [3, 3, 1, 0, 2, 3, 2, 0]])
def test_a_logic_analysers_raw_samples_are_no_image(lines, width, pins):
    with pytest.raises(BustraceError, match="raw samples"):
        opened(b"".join(width % it for it in lines) * 999, pin=pins)


@pytest.mark.parametrize(
    "image",
    [b"\3\0" * 48, b"\3\0" * 24 + bytes(999), (b"\3\0" * 24 + ERASED_BANK) * 8, LOW_IMAGE * 8],
    ids=["a spare copy", "among zeros", "among erased bytes", "many copies"],
)
def test_a_curve_that_is_flat_or_repeated_is_no_samples(image):
    assert opened(image, pin="EA1=low").check().passed


@pytest.mark.parametrize("pin", ["EA1=low", "EA1=high"])
@pytest.mark.parametrize(
    "bank",
    [
        [900, 700, 500, 300, 100, 0, 0, 0, 0, 0, 0, 0],
        [900, 0, 800, 0, 700, 0, 600, 0, 500, 0, 400, 300],
        [771, 770, 769, 768, 515, 514, 513, 512, 259, 258, 257, 256],
        [0] * 11 + [4],
        [257] * 12,
    ],
)
def test_an_odd_image_that_generate_writes_opens_with_its_layout(bank, pin):
    image = image_of(";".join(f"OUT{n},{code}" for n, code in enumerate(bank)), pin=pin)
    assert banks(opened(image, pin=pin)) == [bank, bank]
    with pytest.raises(BustraceError, match=f"give --pin {pin}"):
        opened(image)


@pytest.mark.parametrize(("code", "cause"), [(0, "blank"), (2, "byte-swapped")])
def test_an_image_that_could_not_be_opened_is_not_written(code, cause):
    with pytest.raises(BustraceError, match=f"could not be opened again.*{cause}"):
        image_of(";".join(f"OUT{n},{code}" for n in range(12)))


def virtual(content, **options):
    return bustrace.VirtualBus("BUF12840", eeprom=scratch_file(".bin", content), **options)


@pytest.mark.parametrize("load", [opened, virtual])
@pytest.mark.parametrize("pins", [[], ["EA1=low"]])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xff" * 256, "blank"),
        (bytes(256), "blank"),
        (LOW_IMAGE[:-1], "too short"),
        (swapped(LOW_IMAGE), "byte-swapped"),
        (b"\0\2" * 24, "byte-swapped"),
        (b"\3\0" * 49, "raw samples"),
    ],
    ids=range(6),
)
def test_neither_a_layout_nor_a_virtual_chip_excuses_a_bad_image(content, cause, pins, load):
    with pytest.raises(BustraceError, match=cause):
        load(content, pin=pins)


@pytest.mark.parametrize(("image", "level"), [(LOW_IMAGE, "low"), (HIGH_IMAGE, "high")], ids=len)
def test_an_image_file_picks_the_layout_of_a_virtual_chip(image, level):
    analysis = virtual(image).analyse()
    assert (banks(analysis), rules_broken(analysis)) == ([BANK0, BANK1], [])
    assert any(it.startswith(f"EA1 is taken as {level}") for it in analysis.notes)


def test_bytes_go_to_a_virtual_chip_unjudged():
    analysis = bustrace.VirtualBus("BUF12840", eeprom=HIGH_IMAGE).analyse()
    assert banks(analysis) == [[1023] * 12] * 2


@pytest.mark.parametrize(
    ("written", "passes"), [(LOW_IMAGE, True), (BYTES0, False)], ids=["", "half"]
)
def test_with_en_low_a_program_can_fill_a_blank_eeprom(written, passes):
    bus = virtual(b"\xff" * 256, pin="EN=low")
    bus.write(0x50, b"\0" + written)
    bus.set_pin("EN", True)
    bus.write(0x74, b"\x1c\0\1")
    bus.wait("30ms")
    assert bus.analyse().check().passed == passes


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"power_on": False}, "leave out --no-power-on$"), ({"otp": "unknown"}, "or --otp TABLE$")],
)
def test_a_virtual_chip_names_the_option_that_it_refuses(options, remedy):
    with pytest.raises(BustraceError, match=remedy):
        bustrace.VirtualBus("BUF08821", **options)


def test_random_bytes_are_no_image():
    for seed in range(20):
        with pytest.raises(BustraceError):
            opened(random.Random(seed).randbytes(512))


@pytest.mark.parametrize(
    ("image", "pins", "passes"),
    [
        (BYTES0 + ERASED_BANK, [], False),
        (BYTES0 + ERASED_BANK, ["BKSEL=low"], True),
        (ERASED_BANK + BYTES1, ["BKSEL=high"], True),
        (BYTES0[:-2] + b"\xff\xff" + ERASED_BANK, ["BKSEL=low"], False),
        (LOW_IMAGE[:-2] + b"\xff\xff", ["BKSEL=low"], False),
        (b"\x07" + LOW_IMAGE[1:], [], False),
    ],
    ids=range(6),
)
def test_a_bad_word_fails_unless_its_bank_is_erased_and_never_shown(image, pins, passes):
    report = opened(image, pin=pins).check()
    assert {it.rule for it in report.findings} == {"reserved-bits"}
    assert report.passed == passes
    assert virtual(image, pin=pins).analyse().check().passed == passes


def test_curves_and_limits_hold_for_each_bank_that_can_be_shown():
    assert rules_broken(opened(LOW_IMAGE, limit="OUT0=990..", curve="OUT0..OUT11:falling")) == []
    assert rules_broken(opened(LOW_IMAGE, limit="OUT0=991..")) == ["output-limit"]
    assert rules_broken(opened(LOW_IMAGE, limit="OUT0=..999")) == ["output-limit"]
    assert rules_broken(opened(LOW_IMAGE, limit="OUT0=991..", pin="BKSEL=low")) == []
    assert rules_broken(opened(LOW_IMAGE, limit="OUT0=..999", pin="BKSEL=high")) == []
    assert rules_broken(opened(LOW_IMAGE[:-2] + b"\x01\0", curve="OUT0..OUT11")) == ["curve-order"]
    assert rules_broken(opened(LOW_IMAGE, expect=table("OUT0,990"))) == ["expect-mismatch"]


def test_an_image_says_nothing_about_the_board():
    for rule in ("address-nack", "eeprom-no-answer"):
        assert rules_broken(opened(LOW_IMAGE, require=rule)) == ["unchecked"]


def test_the_settings_for_captures_do_not_spoil_an_image():
    config = scratch_file(
        ".toml",
        'part = ["BUF12800@0x74", "BUF12840@0x75"]\npower-on = true\nfrom = "1s"\n'
        '[pin]\npower = "VSD"\nBKSEL = "D3"\nEN = "low"\n[limit]\nOUT0 = "990.."\n',
    )
    analysis = opened(LOW_IMAGE, config=config, part=None)
    assert (rules_broken(analysis), banks(analysis)) == ([], [BANK0, BANK1])
    assert any("does not use --pin POWER=VSD" in it for it in analysis.notes)


def test_diff_compares_two_images():
    assert opened(LOW_IMAGE).diff(opened(image_of(TWO_BANKS, ".hex"))).same
    (it,) = opened(LOW_IMAGE).diff(opened(LOW_IMAGE[:-1] + b"\x23")).state
    assert (it.bank, it.channel, it.a, it.b) == (1, "OUT11", 34, 35)


def test_an_image_goes_round_through_pipes(tmp_path):
    state = cli(
        "state", "-", "--part=BUF12840", "--format=csv", input=image_of(TWO_BANKS, ".hex").decode()
    )
    output = tmp_path / "copy.bin"
    assert cli("generate", "-", "--part=BUF12840", "-o", output, input=state.stdout).returncode == 0
    assert output.read_bytes() == LOW_IMAGE


def test_what_i2cdump_itself_prints(preloading, tool, tmp_path):
    tool("i2cdump")
    board = "--part=BUF12840", "--pin=EA1=high", "--eeprom", scratch_file(".bin", HIGH_IMAGE)
    script = """cd "$0"; i2cdump -y 777 0x50 b > low; i2cdump -y 777 0x52 b > absent
        (cat low; i2cdump -y -r 0x69-0xac 777 0x51 i) > both"""
    command_line(*board, "--", "sh", "-ec", script, tmp_path)
    assert banks(opened((tmp_path / "both").read_bytes())) == [BANK0, BANK1]
    with pytest.raises(BustraceError, match="0x50 and then 0x51"):
        opened((tmp_path / "low").read_bytes(), pin="EA1=high")
    with pytest.raises(BustraceError, match="could not read byte 0"):
        opened((tmp_path / "absent").read_bytes())


def test_the_image_of_the_settings_file_is_made_again_and_given_to_a_run(preloading, tmp_path):
    (tmp_path / "bustrace.toml").write_text('part = "BUF12840"\neeprom = "panel.hex"\n')
    (tmp_path / "panel.hex").write_text("an older image")
    (tmp_path / "gamma.csv").write_text(TWO_BANKS.replace(";", "\n"))
    assert cli("generate", "gamma.csv", "-o", "panel.hex", cwd=tmp_path).returncode == 0
    result = command_line("-v", "--expect", "gamma.csv", "--", "true", cwd=tmp_path)
    assert (result.returncode, "24 of 24 registers compared" in result.stdout) == (0, True)


def test_the_verdict_says_that_the_file_was_read_as_an_image():
    assert "read as an EEPROM image" in opened(LOW_IMAGE).check().scope
    assert "image" not in bustrace.VirtualBus("BUF12840", eeprom=LOW_IMAGE).analyse().check().scope
