"""The guide's recipes run in their order, from its own text, and print what it shows."""

import re
import shutil
import subprocess
from pathlib import Path

import bustrace
from tests.support import ROOT, scratch_file
from tests.test_docs import FAILURES, blocks, checkout, run  # noqa: F401

GUIDE = ROOT / "docs/guide.md"
#: A step is a file to save, or commands with their output. The set-up has no output.
STEP = re.compile(
    r"Save this file as `(?P<name>[^`]+)`[^\n]*\n\n```\w+\n(?P<content>[^`]*)```"
    r"|```sh\n(?P<commands>[^`]*)```\n\n```text\n(?P<shown>[^`]*)```"
)


def run_any(command, tool):
    if command.startswith("bustrace "):
        return run(command, tool)
    return subprocess.run([tool("sh"), "-c", command], capture_output=True, text=True)


def assert_prints(commands, shown, tool):
    """Only a line with `...` leaves out output, and no note or warning is left out."""
    results = [run_any(it, tool) for it in commands.replace("\\\n", "").splitlines()]
    printed = "".join(it.stdout for it in results)
    notes = "".join(it.stderr for it in results).splitlines()
    lines = shown.splitlines()
    fails = any(line.startswith(FAILURES) for line in lines)
    assert notes == [line for line in lines if line in notes], commands
    assert [it.returncode for it in results] == [0] * (len(results) - 1) + [int(fails)], commands
    pattern = "".join(
        r"(.*\n)+" if line == "..." else re.escape(line + "\n")
        for line in lines
        if line not in notes
    )
    assert re.fullmatch(pattern, printed), f"{commands}\n{printed}"


def test_the_recipes_print_what_is_shown(checkout, tool, monkeypatch):  # noqa: F811
    tool("cc")
    shutil.copytree(ROOT / "examples/firmware", "examples/firmware")
    monkeypatch.setenv("XDG_DATA_HOME", str(Path("data").absolute()))
    steps = list(STEP.finditer(GUIDE.read_text("utf-8")))
    assert [it["commands"] for it in steps if it["commands"]] == blocks(GUIDE, "sh")[1:]
    for step in steps:
        if step["name"]:
            Path(step["name"]).parent.mkdir(parents=True, exist_ok=True)
            Path(step["name"]).write_text(step["content"], "utf-8")
        else:
            assert_prints(step["commands"], step["shown"], tool)

    workflow = Path(".github/workflows/gamma.yml").read_text("utf-8")
    _install, check, pytest_command = re.findall(r"- run: (.*)", workflow)
    for command in (check, pytest_command):
        result = run_any(command, tool)
        assert result.returncode == 0, result.stdout + result.stderr
    assert "<testsuite" in Path("report.xml").read_text("utf-8")


def test_the_good_board_is_what_its_scenario_makes():
    stored, fresh = ROOT / "captures/flicker/good-board.sr", scratch_file(".sr")
    bustrace.synthesise(stored.with_suffix(".txt"), fresh)
    assert list(bustrace.analyse(fresh).messages()) == list(bustrace.analyse(stored).messages())
