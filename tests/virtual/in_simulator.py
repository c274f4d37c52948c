"""cocotb tests, which test_examples.py runs. The master is cocotbext-i2c's."""

import sys
import tempfile
from pathlib import Path

import cocotb
import pytest
from cocotb.triggers import Timer
from cocotb_tools.runner import get_results, get_runner
from cocotbext.i2c import I2cMaster

from bustrace import BustraceError
from bustrace.virtual.cocotb import VirtualChip


def connect(dut, part, **settings):
    master = I2cMaster(dut.sda, dut.master_sda, dut.scl, dut.master_scl, speed=400e3)
    wires = {"scl": dut.scl, "sda": dut.sda, "scl_o": dut.chip_scl, "sda_o": dut.chip_sda}
    return master, VirtualChip(part, **wires, **settings)


async def write(master, text):
    await Timer(5, "us")
    await master.write(0x74, bytes.fromhex(text))
    await master.send_stop()


async def read(master, pointer, count=2):
    await write(master, pointer)
    data = await master.read(0x74, count)
    await master.send_stop()
    return data.hex().upper()


@cocotb.test()
async def follows_simulation_time(dut):
    master, chip = connect(dut, "BUF08821")
    async with chip:
        await master.write(0x74, b"\x3d")
        assert await master.read(0x74, 2) == b"\x22\x75"
        await master.send_stop()
        await write(master, "12 41 B4")
        await Timer(250, "us")
        assert await read(master, "12") == "01B4"
    assert chip.analyse().state().devices[0].otp[0]["VCOM"].code == 0x1B4


@cocotb.test()
async def fails_on_a_finding(dut):
    master, chip = connect(dut, "BUF08821")
    with pytest.raises(AssertionError, match="otp-busy"):
        async with chip:
            await write(master, "12 41 B4")
            await Timer(240, "us")
            await write(master, "12")


@cocotb.test()
async def fails_on_silence(dut):
    with pytest.raises(AssertionError, match="no-traffic"):
        async with connect(dut, "BUF08821")[1]:
            await Timer(10, "us")


@cocotb.test()
async def follows_a_pin_in_mid_read(dut):
    async def drop_ld():
        await Timer(75, "us")
        dut.pin.value = 0

    dut.pin.value = 1
    master, chip = connect(dut, "BUF20800", pins={"LD": dut.pin})
    async with chip:
        await write(master, "00 01 11 01 22")
        await write(master, "00")
        cocotb.start_soon(drop_ld())
        assert await master.read(0x74, 4) == bytes.fromhex("02 00 01 22")
        await master.send_stop()


@cocotb.test()
async def fails_on_an_unknown_pin(dut):
    dut.pin.value = 1
    master, chip = connect(dut, "BUF20800", pins={"LD": dut.pin})
    with pytest.raises(AssertionError, match="LD is neither 0 nor 1"):
        async with chip:
            await write(master, "00 81 00")
            dut.pin.value = "X"
            await write(master, "00 81 00")


@cocotb.test()
async def fails_on_traffic_before_a_pin_is_known(dut):
    dut.pin.value = "X"
    master, chip = connect(dut, "BUF20800", pins={"LD": dut.pin})
    with pytest.raises(AssertionError, match="LD is neither 0 nor 1, and the bus is in use"):
        async with chip:
            await write(master, "00 41 00")
            dut.pin.value = 1
            await write(master, "00 81 00")


@cocotb.test()
async def a_read_may_end_with_ack_and_stop_as_in_the_datasheet(dut):
    master, chip = connect(dut, "BUF12800")
    async with chip:
        await write(master, "00")
        await master.send_start()
        await master.send_byte(0xE9)
        assert [await master.recv_byte(False) for _ in range(2)] == [0x03, 0xE0]
        await master.send_stop()
        assert await read(master, "0B") == "0020"
    (held,) = chip.analyse().check().findings
    assert (held.rule, held.severity, held.place) == ("stuck-line", "note", ["SDA"])


@cocotb.test()
@cocotb.parametrize(hold=[1250, 3000])
async def a_repeated_start_that_the_held_sda_hides_is_named(dut, hold):
    master, chip = connect(dut, "BUF12800")
    with pytest.raises(AssertionError, match="held SDA low after an ACK"):
        async with chip:
            await write(master, "00")
            await master.send_start()
            await master.send_byte(0xE9)
            assert [await master.recv_byte(False) for _ in range(2)] == [0x03, 0xE0]
            # The chip lets go during the longer START, and goes on sending after the shorter one.
            for scl, sda, time in [(0, 1, 1250), (1, 1, 1250), (1, 0, hold), (0, 0, 1250)]:
                dut.master_scl.value, dut.master_sda.value = scl, sda
                await Timer(time, "ns")
            await master.send_byte(0xE8)
            await master.send_stop()


@cocotb.test()
@cocotb.parametrize(wait=[1, 560])
async def the_power_pin_gives_the_instant_of_power_on(dut, wait):
    dut.pin.value = 0
    master, chip = connect(dut, "BUF08821", pins={"power": dut.pin}, ignore="reset-busy")
    async with chip:
        await Timer(1, "us")
        dut.pin.value = 1
        await Timer(wait, "us")
        await write(master, "00 81 00")
    report = chip.analyse().check()
    assert bool(report.findings_ignored) == (wait == 1)
    assert not any("supply is not wired" in it for it in report.notes)
    assert "the virtual board starts with BKSEL low; --pin gives other levels" in report.notes


@cocotb.test()
async def no_level_is_assumed_for_a_pin_that_the_design_drives(dut):
    dut.pin.value = 1
    master, chip = connect(dut, "BUF08821", pins={"BKSEL": dut.pin})
    async with chip:
        await write(master, "00 81 00")
    assert not any("starts with" in it for it in chip.analyse().check().notes)


@cocotb.test()
async def an_output_that_is_no_signal_of_its_own_or_leads_nowhere_is_refused(dut):
    with pytest.raises(BustraceError, match="sda_o is one of the chip's inputs"):
        VirtualChip("BUF08821", scl=dut.scl, sda=dut.sda, sda_o=dut.sda)
    with pytest.raises(BustraceError, match="scl_o is one of the chip's inputs"):
        VirtualChip("BUF08821", scl=dut.scl, sda=dut.sda, sda_o=dut.chip_sda, scl_o=dut.scl)
    master, _ = connect(dut, "BUF08821")
    with pytest.raises(AssertionError, match="sda stays high while the chip sets sda_o to 0"):
        async with VirtualChip("BUF08821", scl=dut.scl, sda=dut.sda, sda_o=dut.pin):
            await write(master, "00 81 00")


@cocotb.test()
async def answers_on_an_inout_bus_beside_another_chip(dut):
    master = I2cMaster(dut.pad, dut.master_sda, dut.scl, dut.master_scl, speed=400e3)
    wires = {"scl": dut.scl, "sda": dut.pad, "sda_o": dut.chip_sda}
    async with VirtualChip("BUF08821", **wires, other=0x48) as chip:
        for data in (b"\x05\x77", b"\x05"):
            await master.write(0x48, data)
        assert await master.read(0x48, 1) == b"\x77"
        await master.send_stop()
        assert await read(master, "3D") == "2275"
    assert any("supply is not wired" in it for it in chip.analyse().notes)


@cocotb.test()
async def a_spike_is_filtered_out_and_reported(dut):
    async def spike():
        await Timer(19, "us")
        assert dut.scl.value == 1
        dut.master_scl.value = 0
        await Timer(20, "ns")
        dut.master_scl.value = 1

    master, chip = connect(dut, "BUF12800", fail_on="error")
    async with chip:
        cocotb.start_soon(spike())
        assert await read(master, "0B") == "0020"
    assert [it.rule for it in chip.analyse().check().findings] == ["glitch"]


@cocotb.test()
async def downloads_on_the_design_s_bus(dut):
    master, chip = connect(dut, "BUF12840", eeprom=b"\x01\x23" * 24)
    async with chip:
        await Timer(25, "ms")
        assert await read(master, "1B") == "0123"


if __name__ == "__main__":
    runner = get_runner("icarus")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(__file__).with_name("wires.v")
        runner.build(sources=[source], hdl_toplevel="wires", build_dir=folder)
        environment = {"COCOTB_REWRITE_ASSERTION_FILES": "in_simulator.py"}
        sys.exit(get_results(runner.test("in_simulator", "wires", extra_env=environment))[1])
