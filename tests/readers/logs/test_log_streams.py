"""A log is read as a stream: when it is followed, no message waits for a later line."""

import pytest

from bustrace.bus import Ending
from bustrace.common.errors import BustraceError
from bustrace.readers import ReadOptions, open_capture
from bustrace.readers.files.feed import NEW_START
from bustrace.readers.logs import message_log
from tests.readers import examples
from tests.readers.examples import TRAFFIC, text, traffic
from tests.readers.files.scripted import Scripted
from tests.readers.logs import log_examples
from tests.readers.logs.test_smbus import ALONE, REPEATED, WRITE, log


def followed(data):
    """Each message, with the number of lines that had been read when it came."""
    feed = Scripted(data.splitlines(keepends=True))
    capture = open_capture("pipe", ReadOptions(addresses=frozenset([0x74])), feed=feed)
    return [(feed.given, message) for message in capture.messages()]


@pytest.mark.parametrize("write", [log_examples.simple_log, log_examples.json_log])
def test_a_message_comes_with_its_line(write, opened):
    counts, messages = zip(*followed(write()), strict=True)
    assert counts == tuple(range(1, len(TRAFFIC) + 1))
    assert traffic(messages) == TRAFFIC
    finished = opened(write()).messages()
    assert [(it.start, it.ending) for it in messages] == [(it.start, it.ending) for it in finished]


@pytest.mark.parametrize("write", [*examples.TRANSCRIPTS, *log_examples.LOGS])
def test_any_log_of_messages_can_be_followed(write, opened):
    finished = opened(write())
    if isinstance(finished, message_log.MessageLog):
        counts, messages = zip(*followed(write()), strict=True)
        assert list(messages) == list(finished.messages())
        assert counts[0] < counts[-1]
    else:
        with pytest.raises(BustraceError, match=f"is a {finished.format_name}, and --follow reads"):
            followed(write())


def test_a_followed_table_that_starts_again_is_damaged():
    lines = ["[S] <74:w> 00 83 ff [P]\n", NEW_START, "[S] <74:w> 01 83 ff [P]\n"]
    capture = open_capture("pipe", feed=Scripted(lines))
    assert len(list(capture.messages())) == 2
    assert "truncated or replaced" in capture.damage.text


def test_a_consoles_own_data_read_is_no_sigrok_annotation(opened):
    data = text("eeprom: data read: 3f", "0x74 W 00")
    assert len(followed(data)) == len(list(opened(data).messages())) == 1


@pytest.mark.parametrize(("count", "ending", "line"), [(15, "", 1), (16, " P", 1), (16, "", 2)])
def test_only_a_full_line_with_no_ending_waits_for_the_next(count, ending, line):
    data = text("0x74 W" + " 01" * count + ending, "ready", "ready")
    assert [at for at, _ in followed(data)] == [line]


def test_a_kernel_transfer_comes_with_its_last_event():
    found = followed(log(*WRITE, *REPEATED, *ALONE, *WRITE))
    assert [count for count, _ in found] == [2, 6, 8, 10]
    assert traffic(message for _, message in followed(examples.ftrace())) == TRAFFIC


@pytest.mark.parametrize(
    ("data", "remedy"),
    [
        (text("0x50 W 00", "0xE8 W 00"), "--address-bits 8"),
        (text("i2c1: 0x50 W 00", "i2c2: 0x74 W 00"), "--bus"),
        (log(WRITE[0].replace("a=074", "a=050"), WRITE[0].replace("i2c-0", "i2c-1")), "--bus"),
        (text("1 ms 0x74 W 00", "#2 0x74 W 00"), "only seconds"),
    ],
)
def test_a_line_that_belies_the_assumption_is_an_error(data, remedy):
    with pytest.raises(BustraceError, match=f"line 2: .*{remedy}"):
        followed(data)


@pytest.mark.parametrize("odd_one", [0, 255, 256, 699])
def test_one_line_anywhere_in_a_long_log_counts_in_its_survey(odd_one, opened):
    def survey(line):
        lines = [f"{n} ms 0x74 W 00" for n in range(700)]
        lines[odd_one] = line
        return opened(text(*lines))

    time = f"{odd_one} ms"
    plain = survey(f"{time} 0x74 W 00")
    assert not (plain.survey.has_acks or plain.survey.has_reads or plain.survey.has_stops)
    assert plain.timebase.precision == 1_000_000
    full = survey(f"{time} 0x74 R+ 00- P")
    assert full.survey.has_acks and full.survey.has_reads and full.survey.has_stops
    assert survey(f"{odd_one}.001 ms 0x74 W 00").timebase.precision == 1000
    assert survey("0x74 W 00").timebase.tick is None
    endings = [it.ending for it in full.messages()]
    assert (Ending.CUT in endings[:-1], endings[-1] is Ending.CUT) == (False, odd_one != 699)


@pytest.mark.parametrize("after", [0, 255, 256])
def test_the_longest_interval_can_be_anywhere(after, opened):
    lines = (f"{n if n <= after else n + 50} ms 0x74 W 00" for n in range(600))
    assert opened(text(*lines)).timebase.resolution == 52_000_000


def test_a_line_that_lacks_an_assumed_time_is_out_of_order():
    found = followed(text("1 ms 0x74 W 00", "0x74 W 00", "2 ms 0x74 W 00"))
    assert [bool(message.late_by) for _, message in found] == [False, True, False]


@pytest.mark.parametrize("write", log_examples.LOGS)
def test_a_log_too_long_to_keep_gives_the_same_messages(write, opened, monkeypatch):
    kept = list(opened(write()).messages())
    monkeypatch.setattr(message_log, "_MEMORY_FOR_ENTRIES", 1000)
    assert list(opened(write()).messages()) == kept
    assert len(kept) == len(TRAFFIC)
