"""Each example passes, and its buggy twin is caught."""

import os
import subprocess
import sys

from tests.support import ROOT


def run(folder, *arguments):
    # cocotb's runner acts otherwise when it believes that pytest calls it.
    environment = {name: it for name, it in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=ROOT / folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    return done.returncode, done.stdout + done.stderr


def test_the_verilog_master(tool):
    tool("iverilog")
    status, text = run("examples/rtl", "simulate.py")
    assert status == 0, text
    assert "PASSED virtual run: BUF08821@0x74, no findings in 3 commands" in text
    status, text = run("examples/rtl", "simulate.py", "--buggy")
    assert status == 1
    assert "warning[never-latched]" in text


def test_the_component_against_another_project_s_master(tool):
    tool("iverilog")
    status, text = run("tests/virtual", "in_simulator.py")
    assert status == 0, text
    assert "TESTS=16 PASS=16" in text
