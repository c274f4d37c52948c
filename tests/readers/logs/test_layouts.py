"""What is particular to each tool's table or log of decoded traffic."""

import pytest

from bustrace.bus import Ending
from bustrace.common.errors import BustraceError
from bustrace.readers import Waveform, open_capture
from tests.readers import examples
from tests.readers.examples import holds_the_session, text
from tests.readers.logs import log_examples
from tests.readers.logs.test_decoded import EXPORT_HEADER, RADIXES

TOTAL_PHASE = "# Level,Index,m:s.ms.us,Dur,Len,Err,S/P,Addr,Record,Data"
TEKTRONIX = "Index,Start Time,Address,Data,Error"
PICOSCOPE = log_examples.picoscope().decode().splitlines()[0]


def shown(capture):
    """Each message as `E8+ 00-`, with `!` for a failure and `~` for a loss."""
    marks = {True: "+", False: "-", None: "?"}
    return [
        " ".join(f"{byte:02X}{marks[ack]}" for byte, ack in zip(it.wire, it.acks, strict=True))
        + "!" * bool(it.failure)
        + "~" * bool(it.loss)
        for it in capture.messages()
    ]


WRITE, POINTER, READ = "E8+ 00+ 01+ 23+", "E8+ 00+", "E9+ 01+ 23-"
CORPUS = {
    "layouts/aardvark-monitor.txt": [WRITE, "E8-", "E8+ 01+ 02+ 34+", POINTER, READ],
    "layouts/dsview-decoded.csv": [WRITE],
    "layouts/ftrace-smbus-beside-i2c.txt": [WRITE, "E8+ 01+ 02+ 34+", "E8+ 02+ 03+ 45+"],
    "layouts/ftrace-smbus-only.txt": [WRITE, POINTER, READ],
    "layouts/kingst-row-per-message.csv": [
        "E8? 00? 01? 23?", "E8? 01? 02? 34?", "E8? 00?", "E9? 01? 23?",
    ],
    "layouts/picoscope-serial-table.csv": [WRITE, POINTER, READ, "E8-"],
    "layouts/pulseview-with-class-names.txt": ["E8+", "E8+ 3D+", "E9+ 22+ 75-"],
    "layouts/saleae-export-nak-then-data.csv": ["E8- 00- 82- FF-", "E8+ 00+ 82+ FF+"],
    "layouts/saleae-logic1-decoded-list.csv": [WRITE, POINTER, READ],
    "exports/tektronix-bus-table.csv": [
        "A1+ 2E+ 30+ 32+ 34-", "A1+ 36+ 38+ 3A+ 3C-", "A0+ 17+", "A1+ 3E-", "F2+ 02+ F3+ BE-",
        "F2+ 03+ 66+ BB-", "F2+ 52-", "F3? 77? A7?!", "F2+ 53+ BE- EB+", "F3? BE? EB?!",
    ],
}  # fmt: skip


@pytest.mark.parametrize("name", CORPUS)
def test_the_corpus(name, corpus):
    assert shown(open_capture(corpus / name)) == CORPUS[name]


@pytest.mark.parametrize("radix", RADIXES)
def test_logic_1_list_in_every_radix_among_other_analyzers(radix, opened):
    lines = log_examples.saleae_list(RADIXES[radix]).decode().splitlines()
    assert holds_the_session(opened(text(*lines[:3], "0.0002,Async Serial,hello", *lines[3:])))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["1 B,,SP,74,Write Transaction,00"], [POINTER]),
        (["2 B,,SP,74,Write Transaction,00"], [POINTER + "~"]),
        ([",,SP,74,Write Transaction,00 ... 05"], [POINTER + "~"]),
        (["1 B,T,SP,74,Write Transaction,00"], [POINTER + "~"]),
        (["1 B,,SP,None,Write Transaction,00"], ["~"]),
        (["1 B,,SP,74,Send Byte,00"], ["~"]),
        ([",U,,,Bus event,"], ["~"]),
        (
            [
                ",,,,Capture started,[a]",
                ",,SP,74,Write Transaction,00",
                ",,,,Capture stopped,[b]",
                ",,,,Capture started,[c]",
                ",,SP,74,Write Transaction,00",
            ],
            [POINTER, "~", POINTER],
        ),
    ],
)
def test_total_phase_drops_nothing(rows, expected, opened):
    lines = (f"0,{n},0:00.00{n}.000,,{row}" for n, row in enumerate(rows))
    assert shown(opened(text(TOTAL_PHASE, *lines))) == expected


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("74h:W,00h,", POINTER),
        ("E8h:W,,Nak: Unexpected Nak", "E8-"),
        ("E8h:W,00h,Nak: (2) Unexpected Nak", "E8+ 00-"),
        ("E8h:W,00h,Nak: (3) Unexpected Nak", "E8? 00?~"),
        ("E8h:W,00h,Nak: Unexpected Nak", "E8? 00?!"),
        ("E9h:R,01h,Ack: Unexpected Ack", "E9+ 01+"),
        ("E8h:W,00h,Incomplete frame", "E8? 00?~"),
        ("E8h:W,00h ...,", POINTER + "~"),
        (",,Incomplete frame", "~"),
    ],
)
def test_tektronix_errors(row, expected, opened):
    assert shown(opened(text(TEKTRONIX, f"0,-2.5ms,{row}"))) == [expected]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("0,00 01,0 1", "E8+ 00+ 01-"),
        ("0,00 01,0", "E8+ 00? 01?"),
        ("0,00 01,1", "E8+ 00? 01?!"),
        ("0,00,0 0", "E8+ 00?~"),
    ],
)
def test_picoscope_acks(cells, expected, opened):
    assert shown(opened(text(PICOSCOPE, f"1,1,1 µs,9 µs,7,74,E8,Write,{cells}"))) == [expected]


def test_picoscope_buffers_have_a_gap_between_them(opened):
    rows = (f"{buffer},1,0.001,0.002,7,74,E8,Write,0,00,0" for buffer in (1, 2))
    assert shown(opened(text(PICOSCOPE, *rows))) == [POINTER, "~", POINTER]


@pytest.mark.parametrize(
    "lines",
    [
        [PICOSCOPE, "1,1,0.001,0.002,7,116,232,Write,0,10,0"],
        [PICOSCOPE, "1,1,0.001,0.002,7,80,160,Write,0,10,0"],
        [TEKTRONIX, "0,0.001,E8h:W,00000001b,"],
        ["Id,Time[ns],1:I2C: Address/Data", "1,10.00,Address write: 116"],
    ],
)
def test_another_radix_is_not_taken_for_hex(lines, opened):
    with pytest.raises(BustraceError, match=r"line 2: .*in hex"):
        opened(text(*lines))


def test_aardvark_pieces(opened):
    lines = ["01 23 [P]", "[S] <74:w> 00 [S] <74:r> 01 23* [P]", "05 06 [P]", "[S] <1e8:w> 07*"]
    late, *_, last = (capture := opened(text("Monitoring...", *lines))).messages()
    assert shown(capture) == ["", POINTER, READ, "~", "F2+ E8+ 07-"]
    assert not late.start_seen
    assert last.ending is Ending.CUT


def test_dsview_has_a_column_for_each_decoder(opened):
    data = text(
        "Id,Time[ns],0:I²C: Address/Data,1:I²C: Address/Data",
        "1,10,Address write: 50,Address write: 74", "2,90,NACK,ACK",
    )  # fmt: skip
    assert shown(opened(data)) == ["E8+"]


@pytest.mark.parametrize("names", ["address-write", "Address/data: Address write"])
def test_pulseview_class_names_are_no_buses(names, opened):
    lines = [f"1-8 I²C: {names}: Address write: 74", f"8-9 I²C: {names}: Write"]
    lines += ["9-10 I²C: ack: ACK", "10-18 I²C: Data write: Data write: 00", "18-19 I²C: ACK: ACK"]
    assert shown(opened(text(*lines))) == [POINTER]


@pytest.mark.parametrize(
    ("direction", "rows", "expected"),
    [
        ("Write", [(22, "0x00", "NAK")], ["E8- 00-"]),
        ("Write", [(22, "0x00", "NAK"), (44, "0x01", "NAK")], ["E8- 00- 01-"]),
        ("Write", [(50, "0x00", "NAK"), (72, "0x01", "NAK")], ["E8-", "E8+ 00- 01-"]),
        ("Write", [(50, "0x00", "ACK")], ["E8-", POINTER]),
        ("Read", [(22, "0xFF", "ACK"), (44, "0xFF", "NAK")], ["E9- FF+ FF-"]),
        ("Read", [(50, "0x01", "NAK")], ["E9-", "E9+ 01-"]),
    ],
)
def test_data_after_a_refused_address_is_told_from_a_retry(direction, rows, expected, opened):
    lines = (f"{time}e-6,0,0x74,{byte},{direction},{ack}" for time, byte, ack in rows)
    capture = opened(text(EXPORT_HEADER, f"0,,0x74,,{direction},NAK", *lines))
    assert shown(capture) == expected


@pytest.mark.parametrize(
    "top",
    [
        ["Time [ms],Packet ID,Address,Data,Read/Write,ACK/NAK", "2.5,0,0xE8,0x00,Write,ACK"],
        ["time_us,Packet ID,Address,Data,Read/Write,ACK/NAK", "2500,0,0xE8,0x00,Write,ACK"],
        [EXPORT_HEADER, "2500 µs,0,0xE8,0x00,Write,ACK"],
        [EXPORT_HEADER, "s,-,hex,hex,,", "0.0025,0,0xE8,0x00,Write,ACK"],
        [TEKTRONIX, ",(ms),,,", "0,2.5,E8h:W,00h,"],
        [TOTAL_PHASE, "-,,,,,,,-,,", "0,1,0:00.002.500,,1 B,,SP,74,Write Transaction,00"],
    ],
)
def test_units_in_a_title_a_cell_or_a_row(top, opened):
    [message] = opened(text(*top)).messages()
    assert (message.start, message.wire) == (2_500_000, b"\xe8\0")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,Addr,R/W,Data,Ack", "{},74,0,10,1"),
        ("Time (s),Slave address,Direction,Bytes", "0.{:03},0x74,Write,00 01"),
        ("No.,Packet,Start Time,Value", "{0},Data,0.{0:03},12"),
        ("Time [s],Packet ID,MOSI,MISO", "0.{:03},0,0x12,0xFF"),
        ("Time [s],Value,Parity Error,Framing Error", "0.{:03},65,,"),
    ],
)
def test_a_decoded_table_in_another_layout_is_named(header, row, opened):
    with pytest.raises(BustraceError, match="line 1: this is a table of decoded traffic"):
        opened(text(header, *map(row.format, range(30))))


@pytest.mark.parametrize("names", ["scl,sda", "a,b"])
def test_a_simulation_with_ports_called_addr_and_data_is_still_a_waveform(names, opened):
    data = examples.logic_csv(f"Time [us],{names},addr,data,ack", "{},{},{},74,5,0".format)
    assert isinstance(opened(data), Waveform)


def test_logic_1_list_without_its_header(opened):
    rows = log_examples.saleae_list().decode().splitlines()[1:]
    assert holds_the_session(opened(text(*rows)))
    assert holds_the_session(opened(text(*(f",{row}" for row in rows))))


def test_a_real_logic_1_list(opened, corpus):
    real = (corpus / "exports/saleae-logic1-list-si5351.csv").read_bytes()
    rows = real.splitlines(keepends=True)[1:]
    messages = shown(opened(b"".join(rows)))
    assert messages == shown(opened(real))
    assert messages[0] == "C0+ DC+ 59+"
    assert sum(len(it.split()) for it in messages) == len(rows)


def test_logic_2_terminal_shows_only_the_ack_of_an_address(opened):
    capture = opened(
        text(
            "write to 0x74 ack data: 0x00 0x83 0xFF ",
            "write to 0x74 ack",
            "read to 0x74 ack data: 0x03 0xFF",
            "write to 0x75 nak",
        )
    )
    assert shown(capture) == ["E8+ 00? 83? FF?", "E8+", "E9+ 03? FF?", "EA-"]
    assert {it.ending for it in capture.messages()} == {Ending.UNRECORDED}


@pytest.mark.parametrize(
    "line", ["write to 116 ack data: 0 131", "0x83 0xFF", "write to 0x74 ack data: 0x0", "read to"]
)
def test_logic_2_terminal_passes_over_no_piece_of_a_message(line, opened):
    with pytest.raises(BustraceError, match=r"line 2: .*in hex"):
        opened(text("write to 0x74 ack data: 0x00", line))
