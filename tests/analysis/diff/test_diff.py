import json
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bustrace import analyse
from bustrace.analysis.diff.align import align
from bustrace.cli import bustrace
from tests.support import Wires, analysed, cli, scratch_file, synthesised

OLD = "part BUF08821; write OUT1 1 2 latch; wait 1ms; write OUT3 3 latch; die-id"


def diff(old, new):
    return analysed("BUF08821", old).diff(analysed("BUF08821", new))


def test_timing_is_left_aside():
    assert diff(OLD, "speed 100kHz; wait 3ms;" + OLD.replace("1ms", "7ms")).same


def test_a_diff_is_true_if_it_has_differences_or_an_error():
    assert not diff(OLD, OLD)
    assert diff(OLD, OLD.replace("OUT3 3", "OUT3 4"))
    unreadable = Wires().send("S E8 00 81 00 P S E8 00 bx P").analysed(part="BUF08821")
    assert unreadable.diff(unreadable)


def test_a_changed_code_shows_in_commands_and_state():
    result = diff(OLD, OLD.replace("1 2 latch", "1 9 latch"))
    (divergence,) = result.divergences
    assert divergence.details == ["OUT2=2 latch -> OUT2=9 latch"]
    changed = [(it.store, it.channel, it.a, it.b) for it in result.state]
    assert changed == [("output", "OUT2", 2, 9), ("register", "OUT2", 2, 9)]


def test_an_added_command_does_not_shift_the_rest():
    (divergence,) = diff(OLD, OLD.replace("wait 1ms", "probe")).divergences
    assert (divergence.a, [line.index for line in divergence.b]) == ([], [1])


@pytest.mark.parametrize(
    "extra", ["probe", "write OUT2 77", "read OUT1 2", "write OUT1 5 6 7", "probe; " * 9 + "probe"]
)
@pytest.mark.parametrize("form", ["{}; write OUT1 1 9 latch", "write OUT1 1 9 latch; {}"])
def test_a_changed_word_shows_beside_an_extra_command(extra, form):
    new = OLD.replace("write OUT1 1 2 latch", form.format(extra))
    assert [it.details for it in diff(OLD, new).divergences] == [["OUT2=2 latch -> OUT2=9 latch"]]
    assert [it.details for it in diff(new, OLD).divergences] == [["OUT2=9 latch -> OUT2=2 latch"]]


@pytest.mark.parametrize("changed", [[0], [2], [5], [1, 2], [0, 4]])
@pytest.mark.parametrize("frame", [[7], [7, 8]])
def test_a_changed_command_among_repeats_is_a_replacement(frame, changed):
    good = [1, *frame * 6, 2]
    bad = [9 if index - 1 in changed else it for index, it in enumerate(good)]
    for old, new in ((good, bad), (bad, good)):
        hunks = align(old, new).hunks
        assert all(it.a == it.b for it in hunks)
        assert [index - 1 for it in hunks for index in it.a] == changed


def test_each_changed_command_of_a_divergence_shows_its_word():
    new = OLD.replace("1 2 latch", "1 9 latch").replace("OUT3 3", "OUT3 4")
    (divergence,) = diff(OLD, new).divergences
    assert divergence.details == ["OUT2=2 latch -> OUT2=9 latch", "OUT3=3 latch -> OUT3=4 latch"]


POLL, READY, WRITE = "0x74 W- P", "0x74 W+ P", "0x74 W+ 00+ 80+ 01+ P"


def boots(*each, **options):
    """The log's clock starts again with each boot."""
    lines = (f"{10 + 500 * n} ms {it}\n" for boot in each for n, it in enumerate(boot))
    return analyse(scratch_file(".txt", "".join(lines)), config=False, part="BUF08821", **options)


@pytest.mark.parametrize("options", [{}, {"ignore": "address-nack"}])
@pytest.mark.parametrize("polls", [(0, 0), (2, 1), (1, 3)])
def test_polls_before_the_chip_is_ready_are_no_difference_in_any_boot(polls, options):
    old = boots(*[[POLL, READY, WRITE, WRITE]] * 2, **options)
    result = old.diff(boots(*([*[POLL] * it, READY, WRITE, WRITE] for it in polls), **options))
    assert result.same and result.commands == (8, 6 + sum(polls))


@pytest.mark.parametrize("options", [{}, {"severity": "address-nack=note"}])
def test_a_refusal_after_the_first_ack_or_in_a_dead_boot_is_a_difference(options):
    boot = [POLL, READY, WRITE, WRITE]
    for new in boots([*boot, POLL], **options), boots(boot, [POLL], **options):
        (divergence,) = boots(boot, **options).diff(new).divergences
        assert [line.index for line in divergence.b] == [4]


def test_the_same_bytes_too_soon_differ_in_findings():
    scenario = "part BUF08821; general-acquire; wait {}; single-acquire OUT1; wait 1ms"
    result = diff(scenario.format("1ms"), scenario.format("10us"))
    assert result.divergences == []
    assert [(it.rule, it.a, it.b) for it in result.findings] == [("acquire-busy", 0, 1)]


def test_exit_status_and_text():
    old, new = synthesised(OLD), synthesised(OLD.replace("OUT3 3", "OUT3 4"), ".sr")
    assert cli("diff", old, synthesised(OLD, ".csv")).returncode == 0
    result = cli("diff", old, new)
    assert result.returncode == 1
    assert "first divergence, at command 2" in result.stdout


@pytest.fixture
def small_searches(monkeypatch):
    monkeypatch.setitem(align.__globals__, "_SEARCH_DEPTH", 16)
    monkeypatch.setitem(align.__globals__, "_DEEP_SEARCHES", 2)


def longest_common(a, b):
    row = [0] * (len(b) + 1)
    for x in a:
        above, row = row, [0]
        for j, y in enumerate(b):
            row.append(above[j] + 1 if x == y else max(above[j + 1], row[j]))
    return row[-1]


def patched(a, b):
    result = list(a)
    for old, new in reversed(align(a, b).hunks):
        result[old.start : old.stop] = b[new.start : new.stop]
    return result


@given(*[st.lists(st.integers(0, 4), max_size=30)] * 2)
def test_alignment_is_a_shortest_edit(a, b):
    assert patched(a, b) == b
    assert len(a) - sum(len(hunk.a) for hunk in align(a, b).hunks) == longest_common(a, b)


def test_long_periodic_sequences_with_many_edits():
    a = [n % 3 for n in range(60_000)]
    b = [key for index, key in enumerate(a) if index % 100]
    assert patched(a, b) == b
    assert sum(len(hunk.a) + len(hunk.b) for hunk in align(a, b).hunks) <= 2 * 600
    assert align(a, b).cut_short_at is None


def test_an_alignment_that_is_cut_short_still_finds_scattered_edits(small_searches):
    a = [n % 7 for n in range(7000)]
    b = [key for index, key in enumerate(a) if index % 50 != 25]
    hunks, cut_short_at = align(a, b)
    # Two searches have each passed 16 edits, and stopped at the next.
    assert cut_short_at == (25 + 32 * 50, 25 + 32 * 49)
    assert [(hunk.a.start, len(hunk.a), len(hunk.b)) for hunk in hunks] == [
        (index, 1, 0) for index in range(25, 7000, 50)
    ]


@pytest.mark.parametrize("seed", range(3))
def test_unrelated_sequences_are_cut_short_and_still_patch(seed, small_searches):
    random = Random(seed)
    a, b = (random.choices(range(40), k=length) for length in (900, 700))
    assert align(a, b).cut_short_at
    assert patched(a, b) == b


def test_text_and_json_say_that_the_alignment_was_cut_short(small_searches, capsys):
    def capture(seed):
        codes = Random(seed).choices(range(8), k=150)
        return synthesised(";".join(f"raw E8 00 80 {code:02X}" for code in codes))

    arguments = ["diff", str(capture(1)), str(capture(2)), "--part", "BUF12800"]
    assert bustrace.main(arguments, standalone_mode=False) == 1
    text = " ".join(capsys.readouterr().out.split())
    bustrace.main([*arguments, "--format", "json"], standalone_mode=False)
    a, b = json.loads(capsys.readouterr().out)["alignment_cut_at"]
    assert "alignment cut short" in text
    assert f"from command {a + 1} of the first and {b + 1} of the second" in text
    assert diff(OLD, OLD.replace("wait 1ms", "probe")).alignment_cut_at is None
