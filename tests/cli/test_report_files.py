"""`check --report`, which `run` shares."""

import json
from xml.etree import ElementTree

import pytest

from tests.support import cli, synthesised

GOOD = synthesised("raw E8 00 83 FF")
#: Two OTP writes with no wait between them.
BAD = synthesised("raw E8 00 43 FF; raw E8 01 43 FF")
BOARD = ["--part", "BUF08821"]


def test_text_json_and_junit_come_from_one_check(tmp_path):
    as_json, junit = tmp_path / "out.json", tmp_path / "out.XML"
    result = cli("check", GOOD, BAD, *BOARD, "--report", as_json, "--report", junit)
    assert (result.returncode, "PASSED" in result.stdout, "FAILED" in result.stdout) == (1, 1, 1)
    document = json.loads(as_json.read_text())
    assert [file["passed"] for file in document["files"]] == [True, False]
    assert "otp-busy" in {finding["rule"] for finding in document["findings"]}
    assert ElementTree.parse(junit).find(".//testcase[@name='otp-busy']/failure") is not None


def test_a_file_holds_what_would_be_printed(tmp_path):
    result = cli("check", BAD, *BOARD, "--format", "json", "--report", tmp_path / "out.json")
    assert (tmp_path / "out.json").read_text() == result.stdout


@pytest.mark.parametrize(
    ("name", "reason"),
    [("out.txt", "must end in"), ("no/out.xml", "cannot be written"), ("in.json", "also an input")],
)
def test_a_bad_report_file_is_refused_before_the_check(name, reason, tmp_path):
    (tmp_path / "in.json").write_bytes(GOOD.read_bytes())
    result = cli("check", "in.json", *BOARD, "--report", name, cwd=tmp_path)
    assert (result.returncode, result.stdout, reason in result.stderr) == (2, "", True)
    assert {it.name: it.read_bytes() for it in tmp_path.iterdir()} == {"in.json": GOOD.read_bytes()}
