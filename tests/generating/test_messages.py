"""From a table to bytes. The frames are worked out from the datasheets' write procedures."""

import pytest

import bustrace
from bustrace import BustraceError
from bustrace.generating import bursts
from tests.generating.support import BYTES0, BYTES1, TWO_BANKS, arrays, generated, table
from tests.support import cli, scratch_file

STATE = "address,part,store,bank,channel,code;"


def rows(names, first):
    return "channel,code;" + ";".join(f"{it},{first + n}" for n, it in enumerate(names))


def outs(first, last):
    return [f"OUT{number}" for number in range(first, last + 1)]


WORDS = "0100 0101 0102 0103 0104 0105 0106 0107 0108 0109 010A 010B 010C 010D 010E 010F"
FRAMES = [
    (
        "BUF12800",
        rows([f"OUT{it}" for it in "ABCDEFGHIJKL"], 0x3F4),
        ["00 03F4 03F5 03F6 03F7 03F8 03F9 03FA 03FB 03FC 03FD 03FE 83FF"],
    ),
    ("BUF12800", "OUTL,0;OUTB,864;OUTC,800", ["01 0360 0320", "0B 8000"]),
    ("BUF20800", rows([*outs(1, 18), "VCOM1", "VCOM2"], 256), [f"00 {WORDS} 0110 0111 0112 8113"]),
    ("BUF20800", "VCOM2,470", ["13 81D6"]),
    ("BUF12840", TWO_BANKS, ["00" + BYTES0.hex(), "10" + BYTES1[:-2].hex() + "8022"]),
    ("BUF12840", "channel,bank,code;OUT11,1,513", ["1B 8201"]),
    # The ninth word of a BUF08821 is VCOM.
    ("BUF08821", rows([*outs(1, 8), "VCOM"], 256), [f"00 {WORDS[:39]} 8108"]),
    ("BUF08821", "OUT8,44;VCOM,436", ["07 002C 81B4"]),
    ("BUF08821", "OUT7,184;VCOM,436", ["06 00B8", "12 81B4"]),
    ("BUF08821", "channel,bank0,bank1;VCOM,436,440", ["12 81B4", "12 81B8"]),
    # Words 17 and 18 of a BUF16821 are dummies.
    ("BUF16821", rows([*outs(1, 16), "VCOM1", "VCOM2"], 256), [f"00 {WORDS} 0000 0000 0110 8111"]),
    ("BUF16821-Q1", "OUT16,44;VCOM2,436", ["0F 002C", "13 81B4"]),
    ("BUF16821", "OUT16,44", ["0F 802C"]),
    ("BUF16821", "VCOM1,436", ["12 81B4"]),
]  # fmt: skip


@pytest.mark.parametrize(("part", "text", "frames"), FRAMES, ids=[it[0] for it in FRAMES])
def test_the_fewest_messages_with_one_latch(part, text, frames):
    assert arrays(text, part) == list(map(bytes.fromhex, frames))


def test_volts_are_rounded_to_the_nearest_code():
    # 7.66 V of 18 V is code 435.8, and 9 V between 1 V and 17 V is code 512.
    path, result = generated("channel,volts;VCOM,7.66", "BUF08821", vs=18)
    (word,) = result.words
    assert (word.code, word.rounded_from, word.volts) == (436, 7.66, pytest.approx(7.664, abs=1e-3))
    assert "VCOM  code  436,  7.664 V, rounded from 7.66 V" in path.read_text()
    assert arrays("channel,volts;OUTA,9.0", "BUF12800", refh=17, refl=1) == [b"\x00\x82\x00"]


def test_a_toml_table_can_come_from_a_pipe(tmp_path):
    command = "generate", "-", "--part", "BUF08821", "-o", tmp_path / "gamma.c"
    assert "OUT1      980  0x3D4" in cli(*command, input="[outputs]\nOUT1 = 980\n").stdout


def test_the_command_reports_the_rounding_and_the_pins(tmp_path):
    command = "generate", "-", "--part", "BUF08821", "--vs", "18", "-o", tmp_path / "gamma.c"
    result = cli(*command, input="channel,volts\nVCOM,7.66\n")
    assert "VCOM      436  0x1B4    7.6641 V    7.6600 V     +4.1 mV" in result.stdout
    assert "BKSEL must be low to write bank 0" in result.stdout
    assert "leaves out OUT1, OUT2" in result.stderr
    result = cli(*command, input="channel,volts\nVCOM,18.1\n")
    assert (result.returncode, result.stdout) == (2, "")
    assert "no code gives 18.1 V on VCOM" in result.stderr


def test_the_outputs_of_a_state_show_which_bank_was_selected():
    state = "store,bank,channel,code;output,,OUT1,{};register,0,OUT1,100;register,1,OUT1,200"
    assert arrays(state.format(100), "BUF08821") == [b"\x00\x80\x64", b"\x00\x80\xc8"]
    assert arrays(state.format(200), "BUF08821") == [b"\x00\x80\xc8", b"\x00\x80\x64"]
    assert "high to write bank 1" in generated(state.format(200), "BUF08821")[1].pins[0]


def test_one_shared_value_does_not_select_a_bank():
    text = "channel,bank,code;OUT1,,1;OUT2,,5;OUT1,1,2;OUT2,1,5"
    assert arrays(text, "BUF12840") == [b"\x01\0\1\0\5", b"\x11\0\2\x80\5"]


def test_a_chip_with_no_known_value_is_refused():
    with pytest.raises(BustraceError, match="bank 1 of BUF12840@0x75 has no value for OUT1"):
        generated("address,bank,channel,code;0x74,0,OUT1,1;0x75,1,OUT1,", "BUF12840")


def test_bksel_picks_the_bank_of_a_table_that_names_none():
    assert arrays("OUT1,100", "BUF12840") == [b"\x01\x80\x64"]
    assert arrays("OUT1,100", "BUF12840", pin="BKSEL=high") == [b"\x11\x80\x64"]


@pytest.mark.parametrize("part", ["BUF08821", "BUF16821"])
def test_otp_rows_are_never_written(part):
    text = "store,channel,code;output,OUT1,100;otp,OUT1,200;otp,OUT2,300;otp,OUT3,"
    assert arrays(text, part) == [b"\x00\x80\x64"]
    assert any("leaves out 2 words" in note for note in generated(text, part)[1].notes)


def test_each_chip_is_where_the_table_has_it_and_gets_its_own_latch():
    text = STATE + "0x75,BUF12800,output,,OUTB,1;0x74,BUF20800,output,,VCOM1,2"
    parts = ["BUF12800", "BUF20800"]
    assert arrays(text, parts) == [b"\x12\x80\x02", b"\x01\x80\x01"]
    assert [it.address for it in generated(text, parts)[1].words] == [0x74, 0x75]
    twins = "address,channel,code;0x74,OUTA,1;0x75,OUTA,2"
    assert [it.address for it in generated(twins, "BUF12800")[1].words] == [0x74, 0x75]
    assert "0x60" in generated("OUTA,1", "BUF12800@0x60")[0].read_text()


@pytest.mark.parametrize("address", ["0x4F", "0x50", "0x73", "0x76"])
def test_an_unusual_address_must_be_given_with_the_part(address):
    text = f"address,name,value;0x74,OUT1,400;{address},OUT2,300"
    with pytest.raises(BustraceError, match=f"line 3: .* give --part NAME@{address}"):
        generated(text, "BUF08821", ".sh")
    words = generated(text, ["BUF08821", f"BUF08821@{address}"], ".sh")[1].words
    assert {it.address for it in words} == {0x74, int(address, 16)}


@pytest.mark.parametrize("part", ["BUF08821", "BUF12840"])
@pytest.mark.parametrize(("bank", "right", "wrong"), [(0, "low", "high"), (1, "high", "low")])
def test_bksel_must_select_the_only_bank_of_a_table(part, bank, right, wrong):
    text = f"channel,bank{bank};OUT1,500"
    with pytest.raises(BustraceError, match=f"has only bank {bank} .* give --pin BKSEL={right}"):
        generated(text, part, pin=f"BKSEL={wrong}")
    assert [it.bank for it in generated(text, part, pin=f"BKSEL={right}")[1].words] == [bank]


def test_a_bank_that_is_wholly_unknown_is_left_alone():
    text = "store,bank,channel,code;output,,OUT1,;register,0,OUT1,100;register,1,OUT1,"
    assert arrays(text, "BUF12840") == [b"\x01\x80\x64"]
    assert any("no values for bank 1" in it for it in generated(text, "BUF12840")[1].notes)


def test_one_instant_of_a_table_is_used():
    text = "channel,code,at;OUT1,1,1ms;OUT1,2,2ms"
    assert arrays(text, "BUF08821", expect_at="2ms") == [b"\x00\x80\x02"]
    assert arrays(text + ";OUT1,3,", "BUF08821") == [b"\x00\x80\x03"]


CURVE = "OUT1,900;OUT2,500;OUT3,{}"
BANKS = "channel,bank0,bank1;VCOM,400,{}"
AT_18 = {"vs": 18}
#: Each has a table that is refused, its twin that is not, the options and the complaint.
REFUSALS = [
    ("channel,code;OUT1,1;OUT2,{}", "", "2", {}, "line 3: .* no value for OUT2"),
    ("channel,code;GMA1,1;GMA2,{};GMA8,3", "?", "2", {}, "no value for OUT2"),
    ("OUT1,OUT2,OUT3;1,{},3", "unknown", "2", {}, "no value for OUT2"),
    ("channel,bank0,bank1;OUT1,1,1;OUT2,2,{}", "", "2", {}, "bank 1 of .* no value for OUT2"),
    ("channel,volts;OUT1,{}", "-0.1", "0.1", AT_18, "no code gives -0.1 V on OUT1"),
    # VCOM gets to within 1.8 V of the supply.
    ("channel,volts;VCOM,{}", "16.3", "16.1", AT_18, "VCOM .* not dependable above 16.2"),
    ("channel,volts,tolerance;VCOM,7.66,{}", "4mV", "5mV", AT_18, "line 2: in the virtual chip"),
    ("channel,code,volts;VCOM,512,{}", "8.0", "9.0", AT_18, "the table has 8.000 V"),
    ("OUT1,1;OUT1,{}", "2", "1", {}, "OUT1 is 2 here, but 1 at line 1"),
    ("store,channel,code;output,OUT1,1;register,OUT1,{}", "2", "1", {}, "latched register"),
    ("store,channel,code;{},OUT1,1", "otp", "register", {}, "never writes the OTP"),
    ("channel,code,at;OUT1,1,1ms;OUT2,1,{}", "2ms", "1ms", {}, "--expect-at"),
    (STATE + "0x74,{},output,,OUT1,1", "BUF20800", "BUF08821", {}, "is for a 'BUF20800'"),
    (CURVE, "501", "500", {"curve": "OUT1..OUT3:falling"}, "OUT3 is 501, above OUT2"),
    ("OUT1,5;OUT2,{}", "5", "4", {"curve": "OUT1..OUT2:falling"}, "they are all 5"),
    ("OUT1,9;OUT2,5{}", "", ";OUT3,1", {"curve": "OUT1..OUT3"}, "cannot be checked without OUT3"),
    # The reset value, 512, is no part of what is generated.
    ("VCOM,{}", "427", "426", {"limit": "VCOM=370..426"}, "output-limit"),
    (BANKS, "427", "426", {"limit": "VCOM=370..426"}, "in bank 1 .* give --pin BKSEL=low"),
    ("VCOM,{}", "1000", "900", {**AT_18, "fail_on": "warning"}, "output-swing"),
]


@pytest.mark.parametrize(("text", "faulty", "legal", "options", "complaint"), REFUSALS)
def test_a_refusal_leaves_the_output_as_it_was(text, faulty, legal, options, complaint):
    output, options = scratch_file(".c", "before"), {"part": "BUF08821", **options}
    with pytest.raises(BustraceError, match=complaint):
        bustrace.generate(table(text.format(faulty)), output, config=False, **options)
    assert output.read_text() == "before"
    bustrace.generate(table(text.format(legal)), output, config=False, **options)
    assert "_load(" in output.read_text()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (BANKS.format(427), {"limit": "VCOM=370..426", "pin": "BKSEL=low"}),
        ("VCOM,427", {"limit": "VCOM=370..426", "severity": "output-limit=warning"}),
        ("channel,volts;VCOM,16.3", {"vs": 18, "ignore": "output-swing"}),
    ],
)
def test_the_user_can_allow_what_is_refused(text, options):
    assert generated(text, "BUF08821", **options)[1].words


def test_a_warning_is_not_printed_as_a_note(tmp_path):
    options = "--part=BUF08821", "--vs=18", "-o", tmp_path / "gamma.c"
    assert "\nwarning: code 1000" in cli("generate", table("VCOM,1000"), *options).stderr


def test_a_code_past_the_swing_is_only_a_warning():
    notes = generated("VCOM,1000", "BUF08821", vs=18)[1].notes
    assert any(it.startswith("code 1000 asks VCOM") for it in notes)


@pytest.mark.parametrize(
    ("suffix", "options", "complaint"),
    [
        (".txt", {}, "its name picks the form"),
        (".c", {"bus": 777}, "only for a .sh"),
        (".sh", {"bus": "777; true"}, "is no bus"),
        (".sh", {"bus": "0777"}, "is no bus"),
        (".sh", {"base": "old.bin"}, "only for a .bin"),
        (".bin", {}, "is for one BUF12840"),
        (".c", {"pin": "BKSEL=1"}, "give low or high"),
        (".c", {"pin": "BKSEL@0x75=low"}, "no part has that address"),
        (".c", {"blanking": "VBLANK"}, "is about a capture"),
    ],
)
def test_options_that_do_not_fit(suffix, options, complaint):
    with pytest.raises(BustraceError, match=complaint):
        generated("OUT1,1", "BUF08821", suffix, **options)


def test_the_table_is_not_replaced():
    path = scratch_file(".h", "OUT1,1\n")
    with pytest.raises(BustraceError, match="is also an input"):
        bustrace.generate(path, path, part="BUF08821", config=False)
    assert path.read_text() == "OUT1,1\n"


def test_the_playback_finds_a_fault_of_ours(monkeypatch):
    monkeypatch.setattr(bursts, "_latched", list)
    with pytest.raises(BustraceError, match="in the virtual chip the OUT1 output is 512"):
        generated("OUT1,1", "BUF08821")


def test_equal_banks_are_taken_to_show_bank_0():
    text = "channel,bank,code;OUT1,,1;OUT1,0,1;OUT1,1,1"
    assert "low to write bank 0" in generated(text, "BUF08821")[1].pins[0]


@pytest.mark.parametrize(
    ("part", "sentence"),
    [
        ("BUF20800", "LD must be high"),
        ("BUF12840", "BKSEL must be low at a latch to show bank 0"),
        ("BUF16821", "BKSEL must not move"),
    ],
)
def test_the_file_says_what_the_pins_must_be(part, sentence):
    for suffix in (".c", ".sh"):
        assert sentence in generated("OUT1,1", part, suffix)[0].read_text()


def test_a_comment_gives_the_schematics_name_too():
    text = generated("TOP,512;OUT2,256", "BUF08821", channels="TOP=OUT1", vs=18)[0].read_text()
    assert "/* OUT1  code  512,  9.000 V, TOP in the table */" in text
    assert "/* OUT2  code  256,  4.500 V; D15 latches */" in text


def test_the_command_prints_each_code_that_it_wrote():
    output = scratch_file(".c")
    path = table("channel,hex;OUT1,3E0;VCOM,190")
    printed = cli("generate", path, "--part", "BUF08821", "--vs", "16", "-o", output).stdout
    assert "0x74     0  OUT1      992  0x3E0   15.5000 V\n" in printed
    assert "0x74     0  VCOM      400  0x190    6.2500 V\n" in printed


def test_the_part_comes_from_the_table_unless_it_is_given():
    rows = "address,part,channel,code;0x75,BUF08821AIPWPR,OUT1,1;0x74,BUF12800,OUTA,2"
    words = generated(rows, None)[1].words
    assert [(it.address, it.channel) for it in words] == [(0x74, "OUTA"), (0x75, "OUT1")]
    with pytest.raises(BustraceError, match="not a BUF20800"):
        generated("part,channel,code;BUF08821,OUT1,1", "BUF20800")
    with pytest.raises(BustraceError, match="with --part"):
        generated("part,channel,code;U12,OUT1,1", None)
    with pytest.raises(BustraceError, match="--part NAME@0x50"):
        generated("address,part,channel,code;0x50,BUF08821,OUT1,1", None)


def test_a_heading_puts_the_curve_in_its_bank():
    assert arrays("Bank 1;channel,code;OUT0,5", "BUF12840") == [bytes.fromhex("10 8005")]


def test_one_of_several_curves_is_written_only_when_it_is_selected():
    rates = "channel,60Hz,120Hz;OUT1,5,6"
    assert arrays(rates, "BUF08821", select="120Hz") == [bytes.fromhex("00 8006")]
    with pytest.raises(BustraceError, match="is titled '120Hz'"):
        arrays("60Hz;channel,code;OUT1,5", "BUF08821", select="120Hz")
    # The two blocks spell the channel differently, and agree within their tolerance.
    close = "A:;channel,volts,tol;OUT1,9,0.1;B:;channel,volts,tol;GMA1,9.05,0.1"
    with pytest.raises(BustraceError, match="OUT1 is 515 here, but 512"):
        arrays(close, "BUF08821", vs=18)


def test_the_words_above_the_values_are_shown():
    path = table("Negative frame;channel,60Hz,120Hz;OUT1,1,900")
    options = "--part=BUF08821", "--select=120Hz", "-o", scratch_file(".c")
    assert "stand under 'Negative frame', '120Hz'." in cli("generate", path, *options).stdout


@pytest.mark.parametrize("heading", ["BKSEL = H", "BKSEL,1", "Bank B"])
def test_a_heading_that_can_mean_bank_1_needs_the_level_of_bksel(heading):
    text = f"{heading};channel,code;OUT1,900"
    with pytest.raises(BustraceError, match="can mean bank 1; give --pin BKSEL=high"):
        generated(text, "BUF12840")
    assert arrays(text, "BUF12840", pin="BKSEL=high") == [bytes.fromhex("11 83 84")]
    assert arrays(text.replace(heading, "BKSEL = L"), "BUF12840") == [bytes.fromhex("01 83 84")]


def test_two_curves_with_other_names_for_their_channels_can_be_selected():
    text = "A:;channel,code;OUT1,900;B:;channel,code;GMA1,910"
    with pytest.raises(BustraceError, match="as with --select 'B:'"):
        generated(text, "BUF08821")
