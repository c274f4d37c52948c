"""A script's SMBus, sleeps and clocks inside `patched()`."""

import asyncio
import errno
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from time import sleep
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from smbus2 import SMBus

from bustrace import VirtualBus
from tests.support import on_wire
from tests.virtual.test_answers import failures, write

BEFOREHAND = SimpleNamespace(sleep=time.sleep, clock=time.monotonic)


def burn_twice(wait):
    """The second burn needs 250 us after the first."""
    with SMBus(777) as bus:
        bus.write_i2c_block_data(0x74, 0x00, [0x41, 0x00])
        wait()
        bus.write_i2c_block_data(0x74, 0x01, [0x41, 0x00])


def patched_run(script):
    bus = VirtualBus("BUF08821")
    with bus.patched():
        script()
    return bus


def points_to_run(bus):
    return any("cannot count" in it and "bustrace run" in it for it in bus.analyse().notes)


def until(seconds, clock="monotonic", step=lambda: None):
    end = getattr(time, clock)() + (seconds * 1e9 if clock.endswith("_ns") else seconds)
    while getattr(time, clock)() < end:
        step()


def in_a_thread(job):
    (thread := threading.Thread(target=job)).start()
    thread.join()


def test_patching_reaches_imported_names_and_is_undone():
    real, bus = (sleep, time.monotonic, SMBus.open), VirtualBus("BUF08821")
    with bus.patched():
        assert SMBus(777).read_i2c_block_data(0x74, 0x3D, 2) == [0x22, 0x75]
        began = time.time()
        sleep(3600)
        assert time.time() - began == pytest.approx(3600)
    assert (sleep, time.monotonic, SMBus.open) == real
    assert bus.now == pytest.approx(3600)


def test_a_script_can_subclass_smbus():
    class PanelBus(SMBus):
        def write_byte_data(self, address, register, value):
            super().write_i2c_block_data(address, register, [0x80, value])

    with VirtualBus("BUF08821").patched(), PanelBus(777) as bus:
        bus.write_byte_data(0x74, 0x00, 7)
        assert isinstance(bus, SMBus | None)
        assert bus.read_i2c_block_data(0x74, 0x00, 2) == [0, 7]
    assert not hasattr(SMBus, "_transfer")


def test_a_handle_acts_as_smbus2_s():
    with VirtualBus("BUF08821").patched():
        bus, other = SMBus(777), SMBus(777)
        assert (bus.fd > 2, bus.address) == (True, None)
        bus.write_byte(0x74, 0x3D)
        assert (bus.address, other.address) == (0x74, None)
        with pytest.raises(OSError):
            os.write(bus.fd, b"\x00")
        with pytest.raises(TypeError):
            bus.read_i2c_block_data(0x74, 0x00)
        bus.close()
        assert (bus.fd, bus.address, other.read_byte(0x74)) == (None, None, 0x22)
        for closed in (bus, SMBus()):
            with pytest.raises(TypeError):
                closed.write_quick(0x74)
        bus.open(777)
        bus.write_quick(0x74)


def test_the_older_smbus_reads_32_bytes_unless_it_is_told_otherwise(monkeypatch):
    smbus = SimpleNamespace(SMBus=(real := type("SMBus", (), {})))
    monkeypatch.setitem(sys.modules, "smbus", smbus)
    with VirtualBus("BUF20800").patched():
        bus = smbus.SMBus(777)
        assert bus.read_i2c_block_data(0x74, 0x00) == [0x02, 0x00] * 16
        bus.close()
        with pytest.raises(OSError) as closed:
            bus.write_quick(0x74)
    assert (closed.value.errno, smbus.SMBus) == (errno.EBADF, real)


WAITS = {
    "sleep": lambda seconds: time.sleep(seconds),
    "a spied sleep": lambda seconds: Mock(wraps=time.sleep)(seconds),
    "sleeps until": lambda seconds: until(seconds, step=lambda: time.sleep(10e-6)),
    "yields until": lambda seconds: until(seconds, "time", step=lambda: time.sleep(0)),
    "spin": lambda seconds: until(seconds, "perf_counter"),
    "spin in ns": lambda seconds: until(seconds, "monotonic_ns"),
}


@pytest.mark.parametrize("wait", WAITS.values(), ids=WAITS)
def test_a_wait_counts_for_its_length_and_the_same_every_time(wait):
    short, right, again = (
        patched_run(lambda it=it: burn_twice(lambda: wait(it))) for it in (230e-6, 250e-6, 250e-6)
    )
    assert (failures(short.analyse()), failures(right.analyse())) == (["otp-busy"], [])
    assert (right.now, points_to_run(right)) == (again.now, False)


@pytest.mark.parametrize(
    "wait",
    [
        lambda: asyncio.run(asyncio.sleep(1e-3)),
        lambda: threading.Event().wait(1e-3),
        lambda: in_a_thread(lambda: time.sleep(1e-3)),
        lambda: BEFOREHAND.sleep(1e-3),
        lambda: subprocess.run([sys.executable, "-Sc", "pass"], timeout=60),
    ],
)
def test_a_wait_that_cannot_be_counted_gets_a_note(wait):
    bus = patched_run(lambda: burn_twice(wait))
    assert (failures(bus.analyse()), points_to_run(bus)) == (["otp-busy"], True)


def test_a_short_wait_with_no_patching_gets_no_such_note():
    bus = VirtualBus("BUF08821")
    for frame in ("00 41 00", "01 41 00"):
        write(bus, frame)
    assert (failures(bus.analyse()), points_to_run(bus)) == (["otp-busy"], False)


@pytest.mark.parametrize(
    ("clock", "span"), [(datetime.now, timedelta(seconds=0.012)), (BEFOREHAND.clock, 0.012)]
)
def test_a_loop_on_a_real_clock_counts_for_little_more_than_it_takes(clock, span):
    def script():
        end = clock() + span
        while clock() < end:
            time.sleep(1e-3)

    assert patched_run(script).now < 0.0135


def test_a_loop_of_real_waits_on_a_virtual_clock_ends():
    bus = patched_run(lambda: until(0.05, step=lambda: threading.Event().wait(0.02)))
    assert bus.now >= 0.05


@pytest.mark.parametrize(("seconds", "found"), [(250e-6, []), (0, ["otp-busy"])])
def test_a_worker_s_wait_counts_and_that_of_a_thread_that_watches_it_does_not(seconds, found):
    def wait():
        in_a_thread(lambda: until(1e-3, step=lambda: time.sleep(1e-4)))
        time.sleep(seconds)

    bus = patched_run(lambda: in_a_thread(lambda: burn_twice(wait)))
    assert failures(bus.analyse()) == found


def test_the_first_thread_s_waits_count_again_when_a_worker_has_ended():
    def script():
        in_a_thread(lambda: SMBus(777).write_quick(0x74))
        time.sleep(0.5)

    assert patched_run(script).now > 0.5


@pytest.mark.parametrize(("seconds", "found"), [(250e-6, []), (3600, []), (200e-6, ["otp-busy"])])
def test_a_sleep_between_the_jobs_of_a_pool_counts(seconds, found):
    bus = VirtualBus("BUF08821")
    with bus.patched(), ThreadPoolExecutor(1) as pool:
        pool.submit(write, bus, "00 41 00").result()
        time.sleep(seconds)
        pool.submit(write, bus, "01 41 00").result()
    assert failures(bus.analyse()) == found


def test_a_sleep_beside_the_job_of_a_pool_or_in_a_third_thread_does_not_count():
    def job():
        write(bus, "00 41 00")
        burnt.set()
        while not slept:
            pass
        write(bus, "01 41 00")

    bus, burnt, slept = VirtualBus("BUF08821"), threading.Event(), False
    with bus.patched(), ThreadPoolExecutor(1) as pool:
        done = pool.submit(job)
        burnt.wait()
        time.sleep(0.02)
        slept = True
        done.result()
        in_a_thread(lambda: time.sleep(1e-3))
        pool.submit(write, bus, "02 41 00")
        time.sleep(0.03)
    assert failures(bus.analyse()) == ["otp-busy"] * 2


def test_threads_take_turns():
    def work(channel):
        for code in range(30):
            bus.write(0x74, [channel, 0x80, code])
            assert bus.read_i2c_block_data(0x74, channel, 2) == [0, code]

    bus, interval = VirtualBus("BUF12800"), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(work, range(4)))
    finally:
        sys.setswitchinterval(interval)
    assert (len(on_wire(bus.analyse())), failures(bus.analyse())) == (4 * 30 * 3, [])


def test_what_is_kept_from_the_block_is_real_after_it(monkeypatch):
    bus = VirtualBus("BUF08821")
    with bus.patched():
        kept = SimpleNamespace(sleep=time.sleep, clock=time.monotonic)
        monkeypatch.setattr(time, "sleep", Mock())
    monkeypatch.undo()
    virtual, real = bus.now, kept.clock()
    kept.sleep(1e-3), time.sleep(1e-3)
    time.sleep = BEFOREHAND.sleep
    assert (bus.now, kept.clock() - real >= 2e-3) == (virtual, True)


def test_a_fake_sleep_at_the_first_import_does_not_take_the_place_of_real_waits():
    code = """if True:
        import threading, time
        real, time.sleep = time.sleep, print
        from bustrace import VirtualBus
        time.sleep = real
        with VirtualBus("BUF08821").patched():
            threading.Thread(target=lambda: time.sleep(0.001)).start()
            time.sleep(0.001), time.sleep(0.001)
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_sleep_that_a_test_has_replaced_counts_and_comes_back(monkeypatch):
    monkeypatch.setattr(time, "sleep", fake := Mock())
    bus = patched_run(lambda: (time.sleep(1), sleep(2)))
    assert (round(bus.now), time.sleep, sleep) == (3, fake, BEFOREHAND.sleep)
