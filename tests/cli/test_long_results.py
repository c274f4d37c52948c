"""Results that wait in a file, since there can be too many for the memory."""

import json
from operator import itemgetter
from random import Random

import pytest

import bustrace
from bustrace.common import spool
from bustrace.writers.json import document_lines
from tests.readers.examples import zipped
from tests.support import cli, scratch_file, synthesised


@pytest.mark.parametrize("count", [0, 1, 99, 100, 101, 1234])
def test_a_spool_sorts_as_sorted_does(count, monkeypatch):
    monkeypatch.setattr(spool, "_RUN", 100)
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 1000)
    items = list(zip(Random(count).choices(range(30), k=count), range(count), strict=True))
    kept = spool.SortedSpool(itemgetter(0))
    for item in items:
        kept.add(item)
    assert list(kept) == sorted(items, key=itemgetter(0))


@pytest.mark.parametrize("record", [{}, {"a": []}, {"a": [{"b": ["x\ny", None]}] * 5000}])
def test_a_document_in_pieces_is_the_whole_one(record):
    assert "\n".join(document_lines(record)) == json.dumps(record, indent=2)


def test_json_lists_each_files_findings_in_order_of_time(tmp_path):
    # That OUTA is never latched comes to light last, after 150 reads with no pointer.
    faulty = synthesised("raw E8 00 80 01; raw E8 00 00 02; repeat 150; raw E9 00 00-; end")
    padded = scratch_file(".vcd", faulty.read_text() + "\n" * 300_000)
    clean = synthesised("raw E8 00 80 01")
    files = [padded, clean, tmp_path / "missing.vcd", faulty]
    options = ["--part", "BUF12800", "--pin", "LD=high", "--format", "json"]
    # With every file there, they are checked in other processes.
    for given in (files, [padded, clean, faulty]):
        report = json.loads(cli("check", *given, *options).stdout)
        findings = report["findings"]
        assert [it["file"] for it in findings] == [str(padded)] * 151 + [str(faulty)] * 151
        assert [it["rule"] for it in findings[:151]] == [
            "never-latched",
            *["pointer-unknown"] * 150,
        ]
        times = [it["time"] for it in findings[:151]]
        assert times == sorted(times)
        assert [it["passed"] for it in report["files"]][1:2] == [True]
    assert json.loads(cli("check", clean, *options).stdout)["findings"] == []


@pytest.mark.parametrize(("length", "is_cut"), [(70_000, False), (70_001, True)])
def test_the_limit_on_a_message_is_reported_whoever_it_is_for(length, is_cut):
    # Five samples a bit, SCL in bit 0: every byte is 0xA0, and is acknowledged.
    byte = b"".join(bytes([2 * bit] * 3 + [2 * bit + 1] * 2) for bit in (1, 0, 1, 0, 0, 0, 0, 0, 0))
    samples = b"\3" * 2000 + b"\1\1\0" + byte * length + b"\0\0\0\1\1\3\3"
    metadata = "[device 1]\nsamplerate=1 MHz\nunitsize=1\nprobe1=SCL\nprobe2=SDA\n"
    capture = scratch_file(".sr", zipped({"metadata": metadata, "logic-1": samples}))
    analysis = bustrace.analyse(capture, config=False, part="BUF12800@0x74")
    report = analysis.check()
    assert report.messages_left_out == 1
    assert any("longer than 70,000 bytes" in note for note in report.notes) == is_cut
    (message,) = analysis.messages()
    assert (message.data, bool(message.unreadable)) == ("a0" * 69_999, is_cut)
