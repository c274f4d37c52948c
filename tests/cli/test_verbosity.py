"""A command says the important thing first, and little else unless -v asks for it."""

import json
import re
import warnings

import pytest

import bustrace
from bustrace.bus import Note, NoteKind
from bustrace.writers.text.notes import note_lines
from bustrace.writers.text.style import Style
from tests.support import cli, scratch_file, synthesised

GIVEN = ["--part", "BUF08821@0x74", "--pin", "BKSEL=low", "--vs", "18"]
WRITE, HALF_WORD, SPARE_BITS = "raw E8 00 81 00", "raw E8 01 81", "raw E8 02 91 00"
SCENARIOS = {
    "good": WRITE,
    "twin": WRITE,
    "bad": f"{SPARE_BITS}; {HALF_WORD}; {WRITE}; raw A0 00",
    "burns": "; ".join(f"raw E8 0{channel} 41 00; wait 1ms" for channel in range(3)),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("captures")
    for name, scenario in SCENARIOS.items():
        (path / f"{name}.sr").write_bytes(synthesised(f"wait 1ms; {scenario}", ".sr").read_bytes())
    return path


@pytest.fixture
def check(folder):
    return lambda *arguments: cli("check", *arguments, verbose=False, cwd=folder)


def test_a_healthy_check_names_what_it_did_not_check_and_gives_its_verdict(check):
    not_checked, verdict = check("good.sr", *GIVEN).stdout.splitlines()
    assert not_checked.startswith("not checked: glitch") and not_checked.endswith("(-v says why)")
    assert verdict == "PASSED good.sr: BUF08821@0x74, no findings in 1 command"


def test_many_rules_that_were_not_checked_take_one_line(check):
    log = scratch_file(".txt", "0x74 W 00 81 00\n")
    rules = json.loads(check(log, *GIVEN, "--format", "json").stdout)["not_checked"]
    line, _ = check(log, *GIVEN).stdout.splitlines()
    names, more = re.fullmatch(r"not checked: (.*) and (\d+) more \(-v says why\)", line).groups()
    assert names.split(", ") == rules[: -int(more)]
    assert len(line) <= 80


def test_v_adds_the_reasons_and_json_has_every_note_whatever_is_shown(check):
    verbose = check("good.sr", *GIVEN, "-v")
    assert "glitch (the capture does not resolve 50 ns spikes" in verbose.stdout
    quiet = check("good.sr", *GIVEN, "-q", "--format", "json")
    (report,) = json.loads(quiet.stdout)["files"]
    assert [f"note: {it}" for it in report["notes"]] == verbose.stderr.splitlines() != []
    assert quiet.stderr == ""


@pytest.mark.parametrize(("fail_on", "shows_warning"), [("error", False), ("warning", True)])
def test_q_leaves_failures_and_verdicts(check, fail_on, shows_warning):
    result = check("bad.sr", "good.sr", "--part", "BUF08821", "--fail-on", fail_on, "-q")
    assert (result.returncode, result.stderr) == (1, "")
    assert "error[half-word]" in result.stdout
    assert ("warning[reserved-bits]" in result.stdout) == shows_warning
    assert result.stdout.partition("\nFAILED ")[2].splitlines() == [
        "bad.sr: BUF08821@0x74, 1 error, 1 warning in 3 commands",
        "PASSED good.sr: BUF08821@0x74, no findings in 1 command",
        "2 files: 1 failed, 1 passed",
    ]


def test_q_still_says_that_a_file_is_damaged(tmp_path):
    whole = synthesised(f"{WRITE}; {WRITE}").read_bytes()
    (cut := tmp_path / "cut.vcd").write_bytes(whole[: whole.index(b"!\n", len(whole) * 4 // 5)])
    (line,) = cli("decode", cut, *GIVEN, "-q").stderr.splitlines()
    assert line.startswith(f"warning: {cut}: ")


def test_several_files_share_their_notes_and_end_with_a_total(check):
    result = check("good.sr", "missing.sr", "twin.sr", "--part", "BUF08821@0x74")
    (guess,) = (line for line in result.stderr.splitlines() if "--pin BKSEL" in line)
    assert guess.startswith("note: good.sr, twin.sr: BUF08821@0x74: ")
    assert result.stdout.count("not checked") == 1
    assert result.stdout.splitlines()[-1] == "3 files: 1 unreadable, 2 passed"


def test_what_the_policy_left_out_stands_above_the_verdict(check):
    policy = "--ignore", "half-word", "--severity", "reserved-bits=note", "--to", "5ms"
    text = check("bad.sr", *GIVEN, *policy, "--severity", "never-latched=error").stdout
    assert " ".join(text.partition("left out:")[2].split()) == (
        "after 5.0000 ms; ignored half-word (1 finding); reserved-bits lowered to a note; "
        "1 message to other chips PASSED bad.sr: BUF08821@0x74, 1 note in 3 commands"
    )


@pytest.mark.parametrize(
    ("length", "counts"),
    [
        (24, "1 error, 1 warning in 3 commands"),
        (25, "1 error, 1 warning"),
        (38, "1 error, 1 warning"),
        (39, "1 error"),
        (49, "1 error"),
        (50, "1 error, 1 warning in 3 commands"),
    ],
)
def test_the_verdict_is_shortened_if_that_makes_it_fit_80_columns(check, folder, length, counts):
    name = "b" * (length - 3) + ".sr"
    (folder / name).write_bytes((folder / "bad.sr").read_bytes())
    verdict = check(name, *GIVEN).stdout.splitlines()[-1]
    assert verdict == f"FAILED {name}: BUF08821@0x74, {counts}"


def test_the_verdict_counts_several_boots_and_the_lines_without_the_tag(check, folder):
    boot = "A: 1 ms 0x74 W+ 00+ 81+ 00+ P\nA: 9000 ms 0x74 W+ 00+ 81+ 00+ P\n"
    (folder / "two.log").write_text(f"{boot}TCON: 9500 ms 0x74 W+ 00+ P\n{boot}")
    assert check("two.log", *GIVEN, "--log-tag", "A:").stdout.splitlines()[-2:] == [
        "left out: 1 line without the tag",
        "PASSED two.log: BUF08821@0x74, no findings in 4 commands and 2 boots",
    ]


def test_findings_that_do_not_fail_are_folded_by_rule(check):
    folded = check("burns.sr", *GIVEN).stdout
    assert folded.count("note[otp-write] at") == 1
    assert "and 2 more note[otp-write] (-v lists them)" in folded
    for more in (["-v"], ["--fail-on", "note"]):
        assert check("burns.sr", *GIVEN, *more).stdout.count("note[otp-write] at") == 3


def test_decode_folds_repeated_remarks_but_no_command():
    garbled = "0x74 W+ 00+ P (unreadable)\n" * 5
    listing = f"{garbled}0x74 W+ 00+ 81+ 00+ P\n0x74 W+ 00+ 81+ 00+ P\n{garbled}"
    capture = scratch_file(".txt", listing)
    texts = [cli("decode", capture, *GIVEN, verbose=it).stdout for it in (True, False)]
    assert [text.count("traffic cannot be read") for text in texts] == [10, 2]
    assert [text.count("OUT1=256") for text in texts] == [2, 2]
    assert texts[1].count("and 4 repeats") == 2


@pytest.fixture
def repository(tmp_path, monkeypatch):
    (tmp_path / "bustrace.toml").write_text('[limit]\nOUT1 = "500..600"\n')
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_verdict_and_the_api_say_that_the_team_s_settings_were_missed(folder, repository):
    outside = folder / "good.sr"
    verdict = cli("check", outside, *GIVEN, "-q").stdout
    assert verdict.startswith("PASSED") and "; bustrace.toml NOT used, give --config" in verdict
    with pytest.warns(UserWarning, match="give config='bustrace.toml'") as caught:
        bustrace.analyse(outside, part="BUF08821")
    assert caught[0].filename == __file__
    assert cli("check", outside, *GIVEN, "--config", "bustrace.toml").returncode == 1


@pytest.mark.parametrize("place", ["inside", "inside, with settings of its own", "no config"])
def test_settings_that_were_not_missed_get_no_warning(folder, repository, place):
    capture = folder / "good.sr"
    if place.startswith("inside"):
        (repository / "caps").mkdir()
        (repository / "caps/good.sr").write_bytes(capture.read_bytes())
        capture = "caps/good.sr"
    if place.endswith("own"):
        (repository / "caps/bustrace.toml").write_text("vs = 18\n")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        analysis = bustrace.analyse(capture, part="BUF08821", config=place != "no config")
    assert analysis.check().unused_config is None


def test_a_note_has_one_label_and_is_wrapped_only_on_a_terminal():
    warning = Note("demo data", kind=NoteKind.WARNING)
    assert note_lines(warning, "a\x1b.sal") == [r"warning: a\x1b.sal: demo data"]
    guess = Note("word " * 20 + "end", "give --pin")
    assert note_lines(guess) == [f"note: {guess}"]
    assert [len(it) for it in note_lines(guess, style=Style(False, columns=80))] == [80, 42]
