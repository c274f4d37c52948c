import random

import pytest

from bustrace.bus import Ending
from bustrace.common.errors import BustraceError
from tests.readers import examples
from tests.readers.examples import holds_the_session, saleae_export, text, traffic

EXPORT_HEADER = "Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK"
RADIXES = {
    "decimal": str,
    "binary": lambda value: f"0b{value >> 4:04b} {value & 15:04b}",
    "ascii": examples.in_ascii,
    "ascii and hex": lambda value: f"{examples.in_ascii(value)} (0x{value:02X})",
}


def said(capture):
    return " ".join(map(str, capture.notes))


@pytest.mark.parametrize("radix", RADIXES)
@pytest.mark.parametrize("write", [saleae_export, examples.saleae_table])
def test_every_radix(write, radix, opened):
    assert holds_the_session(opened(write(RADIXES[radix])))


@pytest.mark.parametrize("bits", [7, 8])
def test_the_file_can_settle_the_address_width(bits, opened):
    capture = opened(saleae_export(address_bits=bits))
    assert holds_the_session(capture)
    assert "--address-bits" not in said(capture)


def test_an_unsettled_address_width_is_said_and_can_be_changed(opened):
    data = text(EXPORT_HEADER, "0.1,0,0x74,0x01,Write,ACK")
    assert traffic((assumed := opened(data)).messages()) == [(b"\xe8\x01", [True, True])]
    assert "--address-bits 8" in said(assumed)
    assert traffic(opened(data, address_bits=8).messages()) == [(b"\x74\x01", [True, True])]


def test_an_address_width_that_the_file_contradicts_is_refused(opened):
    with pytest.raises(BustraceError, match="0xE8 cannot be a 7-bit"):
        opened(saleae_export(address_bits=8), address_bits=7)


@pytest.mark.parametrize(("label", "ack"), [("ACK/NACK", False), ("Remark", None)])
def test_the_ack_column_is_found_or_missed_aloud(label, ack, opened):
    capture = opened(text(EXPORT_HEADER.replace("ACK/NAK", label), "0.1,0,0xE8,0x01,Write,NACK"))
    assert traffic(capture.messages()) == [(b"\xe8\x01", [True, ack])]
    assert ("no ACK/NAK column" in said(capture)) == (ack is None)


def test_without_packet_ids_messages_are_guessed_from_gaps(opened):
    capture = opened(saleae_export(packets=False))
    assert holds_the_session(capture)
    assert "guess" in said(capture)
    assert {message.ending for message in capture.messages()} == {Ending.UNRECORDED}


def test_gaps_are_judged_at_the_speed_of_their_own_message(opened):
    slow = [f"{time}e-6,0,0xE8,0x01,Write,ACK" for time in (0, 90, 180)]
    fast = [f"{time}e-6,0,0xE8,0x02,Write,ACK" for time in (1030, 1033, 1036, 1043, 1046)]
    messages = list(opened(text(EXPORT_HEADER, *slow, "1e-3,,0x08,,Write,NAK", *fast)).messages())
    assert [message.wire.hex() for message in messages] == ["e8010101", "08", "e8020202", "e80202"]
    assert messages[1].acks == (False,)
    assert [message.high_speed for message in messages] == [False, False, True, None]


def test_rounded_times_leave_nothing_to_guess_from(opened):
    data = text(EXPORT_HEADER, *["0.01,0,0xE8,0x01,Write,ACK"] * 4)
    with pytest.raises(BustraceError, match="rounded"):
        list(opened(data).messages())


@pytest.mark.parametrize(
    "write", [examples.saleae_table, examples.total_phase, examples.sigrok_text, examples.ftrace]
)
def test_stops_are_told_from_repeated_starts(write, opened):
    endings = [Ending.STOP if stops else Ending.RESTART for _, stops in examples.SESSION]
    assert [message.ending for message in opened(write()).messages()] == endings


def test_other_analyzers_in_a_table_are_passed_over(opened):
    others = [
        '"Serial","data",0.0003,1e-05,,,,hello',
        '"Other","address",0.0003,1e-05,true,0x50,true,',
    ]
    lines = examples.saleae_table().decode().splitlines()
    data = text(*lines[:5], *others, *lines[5:])
    assert holds_the_session(capture := opened(data))
    assert "--bus" in said(capture)
    assert traffic(opened(data, bus="other").messages()) == [(b"\xa1", [True])]


def test_an_error_in_place_of_an_ack_is_unknown(opened):
    data = text(
        "name,type,start_time,duration,ack,address,read,data,error",
        "I2C,start,0,0,,,,,", "I2C,address,0.1,0.01,true,0x74,false,,",
        "I2C,data,0.2,0.01,,,,0x05,missing ack/nak",
    )  # fmt: skip
    assert traffic(opened(data).messages()) == [(b"\xe8\x05", [True, None])]


def test_total_phase_nacks_ten_bit_addresses_and_shortened_data(opened):
    capture = opened(
        text(
            "# Level,Index,m:s.ms.us,Dur,Len,Err,S/P,Addr,Record,Data",
            "0,1,5:04.540.193,88.550 us,0 B,,SP,74*,Write Transaction,",
            "0,2,5:04.541.000,1.200.300 ms,1 B,,SP,1E8,Write Transaction,07*",
            "0,3,5:05.000.000,9.000 ms,99 B,,SP,74,Write Transaction,01 02...",
        )
    )
    refused, ten_bit, shortened = capture.messages()
    assert traffic([refused, ten_bit]) == [(b"\xe8", [False]), (b"\xf2\xe8\7", [True, True, False])]
    assert capture.timebase.seconds(refused.start) == pytest.approx(304.540193)
    assert capture.timebase.seconds(ten_bit.end - ten_bit.start) == pytest.approx(1.2003e-3)
    assert (shortened.wire, shortened.loss.readable) == (b"\xe8\1\2", 3)


def test_total_phase_says_when_a_stop_is_unknown(opened):
    assert "S/P" not in said(opened(examples.total_phase()))
    capture = opened(examples.total_phase().replace(b",SP,", b",?,"))
    assert Ending.STOP not in {message.ending for message in capture.messages()}
    assert "S/P" in said(capture)


@pytest.mark.parametrize("prefix", ["I²C: Address/Data: ", "1:I²C: Address/data: ", ""])
def test_pulseview_annotations_in_any_order(prefix, opened):
    lines = examples.sigrok_text(prefix).decode().splitlines()
    random.Random(0).shuffle(lines)
    assert holds_the_session(opened(text(*lines)))


def test_annotations_that_are_filtered_out_stay_unknown(opened):
    capture = opened(text(*["i2c-1: Address write: E8", "i2c-1: Data write: 01"] * 2))
    assert traffic(capture.messages()) == [(b"\xe8\x01", [None, None])] * 2
    assert {message.ending for message in capture.messages()} == {Ending.UNRECORDED}
    assert capture.timebase.tick is None


def log(*events):
    return text(*(f"t-1 [000] 5.{index:06}: i2c_{event}" for index, event in enumerate(events)))


@pytest.mark.parametrize(
    "start", ["[  151.270000] ", "[  151.270000][   T34] ", "i2cset 12 [000] 151.270000: i2c:"]
)
def test_events_from_dmesg_and_perf(start, opened):
    events = ["i2c_write: i2c-2 #0 a=074 f=0000 l=1 [05]", "i2c_result: i2c-2 n=1 ret=1"]
    [message] = (capture := opened(text(*(start + event for event in events)))).messages()
    assert traffic([message]) == [(b"\xe8\x05", [True, True])]
    assert capture.timebase.seconds(message.start) == pytest.approx(151.27)


@pytest.mark.parametrize("start", ["", "10:59:59.5: "])
def test_events_without_seconds_are_refused(start, opened):
    with pytest.raises(BustraceError, match="line 1: the event has no time in seconds"):
        opened(text(f"{start}i2c_write: i2c-2 #0 a=074 f=0000 l=1 [05]"))


def test_a_failed_transfer_has_unknown_acks(opened):
    data = log(
        "write: i2c-2 #0 a=074 f=0000 l=1 [05]",
        "read: i2c-2 #1 a=074 f=0001 l=2",
        "result: i2c-2 n=2 ret=-121",
    )
    assert traffic(opened(data).messages()) == [(b"\xe8\x05", [None, None]), (b"\xe9", [None])]


def test_two_adapters_with_a_buf_address_need_a_choice(opened):
    data = log("write: i2c-1 #0 a=074 f=0000 l=1 [01]", "write: i2c-2 #0 a=075 f=0000 l=1 [02]")
    with pytest.raises(BustraceError, match=r"'i2c-1', 'i2c-2'.*--bus"):
        opened(data)
    for bus in ("2", "i2c-2"):
        assert [message.wire for message in opened(data, bus=bus).messages()] == [b"\xea\x02"]


def test_events_that_the_kernel_lost_are_damage(opened):
    list((capture := opened(examples.ftrace() + b"CPU:0 [LOST 12 EVENTS]\n")).messages())
    assert capture.damage


def test_a_pointer_is_not_taken_for_data(opened):
    with pytest.raises(BustraceError, match=r"line 1: .*pointer"):
        opened(log("write: i2c-2 #0 a=074 f=0000 l=3 [0xffff8881a2b3c4d5]"))
