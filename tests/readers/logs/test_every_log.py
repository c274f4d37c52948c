"""What holds for every format in `test_every_format.py`, for those of `log_examples.py`."""

import gzip
import random
import re
from contextlib import suppress
from itertools import pairwise

import pytest

from bustrace.bus import Ending, Evidence
from bustrace.common.errors import BustraceError
from tests.readers import examples
from tests.readers.examples import PLACED, TRAFFIC, text, traffic
from tests.readers.logs import log_examples
from tests.readers.logs.log_examples import LOGS, TABLES
from tests.readers.test_every_format import (
    AS_SAVED,
    AS_SPREADSHEET,
    FUZZ_ROUNDS,
    assert_is_a_beginning_of_the_session,
    mutated,
    read_all,
)

LACKING = {
    log_examples.simple_log: Evidence.OTHER_MASTERS,
    log_examples.json_log: Evidence.OTHER_MASTERS,
    log_examples.aardvark: Evidence.NOTHING,
    log_examples.kingst: Evidence.ACKS | Evidence.STOPS | Evidence.PROBES,
    log_examples.picoscope: Evidence.STOPS,
    log_examples.tektronix: Evidence.STOPS,
    log_examples.saleae_list: Evidence.STOPS,
    log_examples.dsview: Evidence.NOTHING,
}


def assert_holds_the_session(capture, write):
    has_acks = write is not log_examples.kingst
    expected = [(wire, acks if has_acks else [None] * len(wire)) for wire, acks in TRAFFIC]
    assert traffic(capture.messages()) == expected
    assert capture.damage is None


@pytest.mark.parametrize("size", [23, 1 << 16])
@pytest.mark.parametrize("write", LOGS)
def test_the_session_is_read_wherever_blocks_are_cut(write, size, opened, block_size):
    block_size(size)
    capture = opened(write())
    assert_holds_the_session(capture, write)
    assert_holds_the_session(capture, write)


@pytest.mark.parametrize("write", LOGS)
def test_each_says_what_it_cannot_show(write, opened):
    capture = opened(write())
    assert Evidence.WIRES & ~capture.shows == LACKING[write]
    endings = [Ending.STOP if stops else Ending.RESTART for _, stops in examples.SESSION]
    if Evidence.STOPS in LACKING[write]:
        endings = [Ending.UNRECORDED] * len(endings)
    assert [message.ending for message in capture.messages()] == endings


@pytest.mark.parametrize("write", [it for it in LOGS if it is not log_examples.aardvark])
def test_times_are_as_near_the_truth_as_they_claim(write, opened):
    messages = list((capture := opened(write())).messages())
    assert all(before.end <= after.start for before, after in pairwise(messages))
    for message, (_, start, byte_starts, end, _) in zip(messages, PLACED, strict=True):
        true_times = (start, byte_starts[-1] + 7 * examples.BIT, end)
        times = (message.start, message.last_bits[-1], message.end)
        for time, microseconds in zip(times, true_times, strict=True):
            assert abs(time - 1000 * microseconds) <= capture.timebase.resolution


@pytest.mark.parametrize("form", AS_SAVED)
@pytest.mark.parametrize("write", LOGS)
def test_text_as_editors_save_it(write, form, opened):
    assert_holds_the_session(opened(AS_SAVED[form](write().decode())), write)


@pytest.mark.parametrize("form", AS_SPREADSHEET)
@pytest.mark.parametrize("write", TABLES)
def test_tables_as_spreadsheets_save_them(write, form, opened):
    lines = map(AS_SPREADSHEET[form], write().decode().splitlines())
    assert_holds_the_session(opened(text(*lines)), write)


@pytest.mark.parametrize("write", LOGS)
def test_a_cut_keeps_what_is_before_it(write, opened):
    data = write()
    cut = re.compile(rb"\n *\S.").search(data, len(data) * 2 // 3).end()
    packed = gzip.compress(data, compresslevel=0)
    for damaged in (data[:cut], data[:cut] + bytes(2000), packed[: len(packed) * 3 // 4]):
        assert_is_a_beginning_of_the_session(opened(damaged))


@pytest.mark.parametrize("write", LOGS)
def test_no_cut_makes_up_a_byte(write, opened):
    data, whole = write(), b"".join(wire for wire, _ in TRAFFIC)
    for length in range(len(data) - 80, len(data)):
        found = b"".join(message.wire for message in opened(data[:length]).messages())
        assert whole.startswith(found), data[:length][-40:]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", LOGS)
def test_only_our_error_comes_out_of_a_mutated_file(write, opened):
    rng, data = random.Random(1), write()
    for _ in range(FUZZ_ROUNDS):
        with suppress(BustraceError):
            read_all(opened(mutated(data, rng)))


@pytest.mark.parametrize("write", LOGS)
def test_a_line_has_a_limit(write, opened):
    with pytest.raises(BustraceError, match="line of over 1 MB"):
        read_all(opened(write() + b"1" * (3 << 20)))


@pytest.mark.parametrize("opening", [b"a", b"0x74 W", b"[S]", b"[S] <74:w>", b'{"address":'])
@pytest.mark.parametrize("write", LOGS[:3])
def test_a_long_run_of_spaces_keeps_the_messages_or_is_refused(write, opening, opened):
    """A pattern that backtracks would take hours."""
    try:
        assert_holds_the_session(opened(write() + opening + b" " * 20_000 + b"x\n"), write)
    except BustraceError as error:
        assert re.search(r"line \d+", str(error))
