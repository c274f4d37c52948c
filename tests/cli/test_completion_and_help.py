import os
import re
import subprocess
import sys

import pytest

from bustrace.buf.catalogue import PARTS
from bustrace.cli import bustrace
from tests.support import cli


def parts(beginning):
    names = [name for name in PARTS if name.startswith(beginning)]
    assert names
    return " ".join(names)


def asked(instruction, **more):
    return cli(env=os.environ | {"_BUSTRACE_COMPLETE": instruction, **more})


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("de", "decode"),
        ("check --sev", "--severity"),
        ("check x.sr --part buf128", parts("BUF128")),
        ("check --part = BUF2", parts("BUF2")),
        ("run --part BUF08821 @ 0x74 --require otp-bu", "otp-busy otp-burst"),
        ("parts BUF16", parts("BUF16")),
        ("rules half", "half-word"),
        ("check --ignore gl", "glitch"),
        ("check --severity otp-bu", "otp-busy= otp-burst="),
        ("check --severity gl", "glitch=error glitch=warning glitch=note"),
        ("check --severity glitch =", "error warning note"),
        ("check --severity = glitch = w", "warning"),
        ("check --pin BKSEL = l", "low"),
        ("check --format j", "json junit"),
        ("check --part X", ""),
    ],
)
def test_bash_gets_what_replaces_its_last_word(words, offered):
    """Bash splits words at `=` and `@`."""
    result = asked("bash_complete", COMP_WORDS=f"b {words}", COMP_CWORD=str(len(words.split())))
    assert result.stdout.split() == [f"plain,{it}" for it in offered.split()]


@pytest.mark.parametrize("words", ["check ca", "diff a ca", "export a -o ca", "check --expect ca"])
def test_other_values_are_files(words):
    result = asked("bash_complete", COMP_WORDS=f"b {words}", COMP_CWORD=str(len(words.split())))
    assert result.stdout == "file,ca\n"


def test_zsh_and_fish_get_whole_words():
    line = "bustrace check --severity=glitch=w"
    zsh = asked("zsh_complete", COMP_WORDS=line, COMP_CWORD="2")
    fish = asked("fish_complete", COMP_WORDS=line, COMP_CWORD=line.split()[-1])
    assert zsh.stdout.split() == ["plain", "--severity=glitch=warning", "_"]
    assert fish.stdout == "plain,--severity=glitch=warning\n"


def test_the_script_works_in_bash(tool):
    script = (
        'eval "$(_BUSTRACE_COMPLETE=bash_source bustrace)"; COMP_WORDS=(bustrace parts BUF2); '
        'COMP_CWORD=2; _bustrace_completion bustrace; echo "${COMPREPLY[@]}"'
    )
    path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    printed = subprocess.check_output([tool("bash"), "-c", script], env=os.environ | {"PATH": path})
    assert printed.decode() == parts("BUF2") + "\n"


@pytest.mark.parametrize("instruction", ["tcsh_source", "bash"])
def test_an_unknown_instruction_is_refused(instruction):
    result = asked(instruction)
    assert (result.returncode, result.stdout, "bash_source" in result.stderr) == (2, "", True)


@pytest.mark.parametrize("name", bustrace.commands)
def test_a_command_s_help_opens_with_two_examples_that_it_accepts(name):
    opening = cli(name, "--help").stdout.partition("Options:")[0]
    examples = re.findall(rf"^    bustrace {name}(.*)", opening, re.MULTILINE)
    assert len(examples) == 2
    assert max(map(len, opening.splitlines())) <= 80
    for arguments in examples:
        bustrace.commands[name].make_context(name, arguments.partition(" > ")[0].split()).close()


@pytest.mark.parametrize(
    ("name", "option"),
    [("i2c", "--vs"), ("info", "--refh"), ("run", "--scl"), ("capture", "--bus")],
)
def test_an_option_that_does_not_apply_is_accepted_but_not_listed(name, option):
    assert f"  {option} " in cli("check", "--help").stdout
    assert f"  {option} " not in cli(name, "--help").stdout
    arguments = [option, "1"] if name == "capture" else [option, "1", "x"]
    assert bustrace.commands[name].make_context(name, arguments).params[option[2:]] == "1"


def test_the_help_is_whole_and_its_examples_and_parts_are_real():
    text = cli("--help", env=os.environ | {"COLUMNS": "60"}).stdout
    assert not re.search(r"\w\.\.\.", text.partition("Commands:")[2])
    examples = re.findall(r"^ +bustrace (\w+) (.*)", text, re.MULTILINE)
    assert len(examples) > 1
    for name, arguments in examples:
        assert bustrace.commands[name].make_context(name, arguments.split()).params
    for page in (text, cli("decode", "--help").stdout):
        assert {"BUF08821", "BUF20800"} <= set(re.findall(r"BUF\d+", page)) <= set(PARTS)
