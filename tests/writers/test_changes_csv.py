import pytest

from tests.support import EXAMPLES, cli, synthesised


@pytest.mark.parametrize("capture", EXAMPLES[:2], ids=lambda it: it.parent.name)
def test_standard_output_gets_the_same_as_a_file(capture, tmp_path):
    assert cli("export", capture, "-o", "out.csv", cwd=tmp_path).returncode == 0
    printed = cli("export", capture, "-o", "-", cwd=tmp_path)
    assert (printed.returncode, printed.stdout) == (0, (tmp_path / "out.csv").read_text())
    assert "note: " in printed.stderr
    assert [it.name for it in tmp_path.iterdir()] == ["out.csv"]


def test_a_chip_that_is_addressed_late_repeats_no_row():
    capture = synthesised("repeat 250; raw E8 00 81 00; end; raw EA 00 82 00")
    printed = cli("export", "-", "--part", "BUF08821", "-o", "-", input=capture.read_text())
    assert [line.split(",")[1:] for line in printed.stdout.splitlines()[1:]] == [
        ["BUF08821@0x74", "OUT1", "256", "", "write"],
        ["BUF08821@0x75", "OUT1", "512", "", "write"],
    ]


@pytest.mark.parametrize(
    ("scenario", "output", "words"),
    [
        ("raw A0 00", "-", "nothing addresses"),
        ("raw E8 0D 81 00", "a.pdf", "cannot write this kind"),
    ],
)
def test_a_refusal_prints_no_header(scenario, output, words, tmp_path):
    result = cli("export", synthesised(scenario), "-o", output, cwd=tmp_path)
    assert (result.returncode, result.stdout, words in result.stderr) == (2, "", True)
