import pytest

from bustrace import BustraceError
from tests.support import analysed, cli, scratch_file, synthesised

# OUT1 = 512 (9 V) and OUT2 = 256 (4.5 V) are put out; OUT1 = 100 follows at 5 ms, not latched.
SCENARIO = "raw E8 00 02 00 81 00; wait 5ms; raw E8 00 00 64"
BOARD = {"vs": 18, "otp": "blank", "ignore": "never-latched"}


def mismatches(text, suffix=".csv", **options):
    analysis = analysed("BUF08821", SCENARIO, expect=scratch_file(suffix, text), **BOARD | options)
    return [finding.message for finding in analysis.check().findings]


TABLES = [
    "channel,code\nOUT1,512\nOUT2,{dec}\n",
    "OUT1,512\nOUT2,{dec}",
    "OUT1,OUT2\n512,{dec}\n",
    "Channel,DAC code (hex)\nout1,200\nout 2,{hex}\n",
    "channel,code\nOUT1,0x200\nOUT2,{hex}h\nOUT3,\n",
    "Panel X gamma,,\n,,\nName,Target voltage [V],Remark\nOUT1,9,top\n\nOUT2,{volts},\n,,end\n",
    "\ufeffsep=;\r\nCHANNEL;VOLTS\r\nOUT1;9,000\r\nOUT2;{comma}\r\n",
    'channel\tvolts (mV)\n"OUT1"\t9000\n"OUT2"\t{millivolts}\n',
    "channel,volts,tolerance\nOUT1,9.4 V,0.5\nOUT2,{volts},10mV\n",
    "| channel | code |\n|---|---|\n| OUT1 | 512.0 |\n| OUT2 | {dec} |\n",
    "store,bank,channel,code\nregister,0,OUT1,100\notp,1,OUT1,512\noutput,,OUT2,{dec}\n",
    "OUT1 = 512\nOUT2 = 0x{hex}\n",
    "tolerance = '10mV'\n[outputs]\nOUT1 = '9 V'\nOUT2 = {volts}\n",
    "[registers.bank0]\nOUT1 = 100\nOUT2 = {{ volts = {volts}, tolerance = 0.01 }}\n",
    "at = '1ms'\n[0x74.registers.0]\nOUT1 = 512\nOUT2 = {dec}\n",
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("table", TABLES)
def test_a_table_passes_when_right_and_fails_one_code_off(table, encoding):
    right = table.format(dec=256, hex=100, volts=4.5, comma="4,5", millivolts=4500)
    wrong = table.format(dec=257, hex=101, volts=4.518, comma="4,518", millivolts=4518)
    assert mismatches(right.encode(encoding)) == []
    (message,) = mismatches(wrong.encode(encoding))
    assert "OUT2" in message
    assert "256 (4.500 V)" in message


def test_unknown_does_not_match():
    assert mismatches("channel,code\nOUT3,512") == [
        "the OUT3 output is unknown; the table has 512 (9.000 V); "
        "the output was set before the capture, latched at 0.0100 ms"
    ]


def test_options_say_what_the_table_does_not():
    table = "channel,code\nOUT1,100"
    assert mismatches(table, expect_in="registers:0") == []
    assert len(mismatches(table, expect_in="registers", expect_at="1ms")) == 1
    assert len(mismatches(table, expect_in="otp:0")) == 1
    assert mismatches("channel,volts\nOUT1,9.1", tolerance="100mV") == []


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("", "has no header"),
        ("channel,code\n", "no expected values"),
        ("channel,code\nOUT1,1\nVCOMM,1", r"line 3: 'VCOMM' is no channel; did you mean 'VCOM'"),
        ("channel,code\nOUTA,1", "line 2: the BUF08821 has no OUTA"),
        ("channel,code\nOUT1,1024", "line 2: .* 0 to 1023"),
        ("channel,code\nOUT1,3FF", "line 2: .*0x200"),
        ("channel;code\nOUT1;1.000", "line 2: .*not a whole number"),
        ("channel,volts\nOUT1,9,5", "line 2: .*decimal commas"),
        ("channel,code\n,512", "line 2: '' is no channel"),
        ("channel,code,code\nOUT1,1,2", "two columns"),
        ("channel,code,address\nOUT1,1,0x75", "line 2: no part is at that address"),
        ("[outpts]\nOUT1 = 1", "did you mean 'outputs'"),
        ("[outputs]\nOUT1 = ", "line 2|end of document"),
        (b"\xd0\xcf\x11\xe0\x00\x00\x08", "save it as plain text or CSV"),
    ],
)
def test_a_bad_table_is_named(table, complaint):
    with pytest.raises(BustraceError, match=complaint):
        mismatches(table)


def test_volts_need_the_supplies():
    with pytest.raises(BustraceError, match="give --vs"):
        mismatches("channel,volts\nOUT1,9", vs=None)


def test_state_writes_a_table_that_expect_reads():
    board = ["--part", "BUF08821", "--vs", "18", "--otp", "blank"]
    capture, other = synthesised(SCENARIO), synthesised(SCENARIO.replace("00 64", "00 65"))
    table = scratch_file(".csv", cli("state", capture, *board, "--format", "csv").stdout)
    assert cli("check", capture, *board, "--expect", table).returncode == 0
    failed = cli("check", other, *board, "--expect", table)
    assert failed.returncode == 1
    assert "OUT1 register of bank 0 is 101" in failed.stdout
