"""Runs tcon.v against a virtual chip, in Icarus Verilog: python simulate.py [--buggy]"""

import sys
import tempfile
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotb_tools.runner import get_results, get_runner

from bustrace.virtual.cocotb import VirtualChip


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def loads_its_curve(dut):
    Clock(dut.clk, 500, "ns").start()
    wires = {"scl": dut.scl, "sda": dut.sda, "sda_o": dut.chip_sda}
    async with VirtualChip("BUF08821", **wires, vs=18, curve="OUT1..OUT8"):
        dut.reset.value = 1
        await ClockCycles(dut.clk, 2)
        dut.reset.value = 0
        await RisingEdge(dut.done)
        assert dut.failed.value == 0


if __name__ == "__main__":
    runner = get_runner("icarus")
    with tempfile.TemporaryDirectory() as folder:
        runner.build(
            sources=[Path(__file__).with_name("tcon.v")],
            hdl_toplevel="board",
            parameters={"BUGGY": int("--buggy" in sys.argv)},
            build_dir=folder,
        )
        # Else cocotb rewrites the assertions of every library too, which takes seconds.
        environment = {"COCOTB_REWRITE_ASSERTION_FILES": "simulate.py"}
        _, failures = get_results(runner.test("simulate", "board", extra_env=environment))
    sys.exit(failures)
