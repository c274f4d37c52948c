"""`decode --filter` takes the terms of the TUI."""

import json

import pytest

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.search.query import Query
from bustrace.analysis.settings import Settings
from bustrace.tui_model.index import Index
from tests.support import cli, scratch_file

LOG = """\
1 ms 0x74 W+ 00+ 00+ 64+ P
2 ms 0x74 W+ 12+ 81+ 90+ P
3 ms 0x74 W+ 01+ 80+ P
4 ms 0x74 W+ 12+ 81+ 91+ P
5 ms 0x74 W+ 02+ 00+ 07+ P
"""
FILE = scratch_file(".txt", LOG)


def decoded(terms, *more, file=FILE, **popen):
    return cli("decode", file, "--part=BUF08821", "--filter", terms, *more, **popen)


def times(result):
    return [int(it.split(".")[0]) for it in result.stdout.splitlines() if " ms  " in it[:16]]


@pytest.mark.parametrize(
    ("terms", "shown", "hidden"),
    [
        ("channel:VCOM", [2, 4], "3 of 5 commands and 2 of 2 findings"),
        ("channel:out3", [2, 5, 5], "3 of 5 commands and 1 of 2 findings"),
        ("severity:error", [3], "4 of 5 commands and 1 of 2 findings"),
        ("kind:write VCOM=401", [4], "4 of 5 commands and 2 of 2 findings"),
        ("VCOM=40", [], "5 of 5 commands and 2 of 2 findings"),
        ("vcom= latch", [2, 4], "3 of 5 commands and 2 of 2 findings"),
        ('"VCOM>400"', [], "5 of 5 commands and 2 of 2 findings"),
        ("nothing", [], "5 of 5 commands and 2 of 2 findings"),
    ],
)
def test_it_shows_the_rows_that_the_tui_shows_and_counts_the_rest(terms, shown, hidden):
    result = decoded(terms)
    assert (result.returncode, times(result)) == (0, shown)
    assert result.stderr.endswith(f"--filter hid {hidden}\n")
    index = Index(Session(str(FILE), Settings().updated({"part": "BUF08821"})))
    list(index.build())
    rows = [it for it in range(len(index)) if Query(index.chips, terms).matches(index[it])]
    assert [index.times[row] // 10**6 for row in rows] == shown


def test_it_works_while_following():
    result = decoded("VCOM=400", "--follow", file="-", input=LOG)
    assert times(result) == [2] and "hid 4 of 5 commands" in result.stderr


def test_a_json_line_stays_whole():
    """The closing finding belongs to the last command's line, and to no other."""
    whole = cli("decode", FILE, "--part=BUF08821", "--format=jsonl").stdout.splitlines()
    assert decoded("never-latched", "--format=jsonl").stdout.splitlines() == whole[4:]
    assert decoded("VCOM=400", "--format=jsonl").stdout.splitlines() == whole[1:2]


def test_a_chip_that_comes_late_can_be_named():
    late = "1 ms 0x74 W+ 00+ 80+ 64+ P\n" * 300 + "2 ms 0x75 W+ 00+ 80+ 01+ P\n"
    for terms in ("chip:0x75", "OUT1=1 0x75"):
        result = decoded(terms, "--format=jsonl", file=scratch_file(".txt", late))
        assert [json.loads(it)["address"] for it in result.stdout.splitlines()] == [0x75]


@pytest.mark.parametrize(("terms", "words"), [("channel:VCMO", "VCOM"), ("colour:red", "field")])
def test_a_wrong_term_is_an_error(terms, words):
    result = decoded(terms)
    assert (result.returncode, result.stdout) == (2, "")
    assert "--filter: " in result.stderr and words in result.stderr


@pytest.mark.parametrize(
    "terms",
    ["VCOM>400", "VCOM <= 400", "OUT1!=3", "VCOM = 400", "VCOM=0x190", "VCOM=7V", "kind=write"],
)
def test_a_comparison_that_is_not_supported_is_an_error_that_lists_the_terms(terms):
    result = decoded(terms)
    assert (result.returncode, result.stdout) == (2, "")
    assert "is not supported; a term is kind:KIND, channel:NAME" in result.stderr
