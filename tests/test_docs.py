"""The commands and code that the manual shows work, and print what it shows."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import bustrace
from tests.support import ROOT, cli, scratch_file

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
#: These need a terminal, an analyser or the user's home folder; their own tests run them.
ONLY_PARSED = ("bustrace tui", "bustrace capture", "bustrace plugins")
#: A command exits with 1 if, and only if, the page shows one of these.
FAILURES = ("FAILED ", "first divergence")


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def pages_with(language):
    """The guide's recipes depend on each other, so test_guide.py runs them."""
    pages = [page for page in PAGES if blocks(page, language) and page.name != "guide.md"]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "captures", tmp_path / "captures")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"])


def run(command, tool):
    """A shell and a new Python start only for a command that needs the shell."""
    if re.search(r"[|<>*?;&$~]", command):
        return subprocess.run([tool("sh"), "-c", command], capture_output=True, text=True)
    return cli(*shlex.split(command, comments=True)[1:], verbose=False)


@pages_with("console")
def test_commands_print_what_is_shown(page, checkout, tool):
    for session in "".join(blocks(page, "console")).split("$ ")[1:]:
        command, *shown = session.replace("\\\n", "").splitlines()
        if not command.startswith("bustrace "):
            continue
        if "sigrok" in command:
            tool("sigrok-cli")
        if command.startswith(ONLY_PARSED):
            command, shown = f"{command} --help", []
        result = run(command, tool)
        shows_failure = any(line.startswith(FAILURES) for line in shown)
        assert result.returncode == (1 if shows_failure else 0), f"{command}\n{result.stderr}"
        assert "Traceback" not in result.stderr
        printed = iter(result.stdout.splitlines())
        for line in shown:
            assert line == "..." or line in result.stderr.splitlines() or line in printed, command


@pages_with("python")
def test_python_examples_run(page, checkout):
    for code in blocks(page, "python"):
        names = {}
        exec(code, names)
        for test in (value for name, value in names.items() if name.startswith("test_")):
            test()


def test_toml_examples_are_read():
    capture = ROOT / "captures/otp-programming/capture.sr"
    for language in ("toml", "csv"):
        table, *_ = blocks(ROOT / "docs/reference/tables.md", language)
        assert bustrace.analyse(capture, expect=scratch_file(f".{language}", table)).check()
    (settings,) = blocks(ROOT / "docs/reference/commands.md", "toml")
    config = scratch_file(".toml", settings)
    assert bustrace.analyse(capture, config=config, pin=["BKSEL=BKSEL"]).check().findings == []


def test_the_rule_page_is_current():
    assert (ROOT / "docs/reference/rules.md").read_text("utf-8") == cli(
        "rules", "--format", "markdown"
    ).stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings
            ]


def test_every_page_is_linked_from_another():
    linked = {
        (page.parent / path).resolve()
        for page in PAGES
        for path in re.findall(r"\]\(([^)#]+\.md)", page.read_text("utf-8"))
    }
    assert {page.resolve() for page in PAGES if page.name != "README.md"} <= linked
