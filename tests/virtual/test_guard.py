"""Inside `patched()`, a program reaches no real device, or keeps its waits. All here are fakes."""

import asyncio
import ctypes
import fcntl
import io
import multiprocessing
import os
import socket
import stat
import subprocess
import sys
import time
from contextlib import closing
from importlib.machinery import ExtensionFileLoader, ModuleSpec

import periphery
import pytest
from smbus2 import SMBus

from bustrace import BustraceError, VirtualBus
from bustrace.virtual.patching import clocks, real_devices

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's devices")
CHILD = [sys.executable, "-Sc", "pass"]


@pytest.fixture
def bus():
    return VirtualBus("BUF08821")


@pytest.fixture
def adapter(monkeypatch):
    """It is taken for hardware, and swallows all that it is sent."""
    monkeypatch.setattr(real_devices, "_HARMLESS", ("urandom", "ptmx", "tty"))
    real_devices._is_harmless.cache_clear()
    yield "/dev/zero"
    real_devices._is_harmless.cache_clear()


@pytest.fixture
def real_sleeps(monkeypatch):
    slept = []
    monkeypatch.setitem(clocks.REAL, "sleep", lambda seconds: slept.append(seconds))
    return slept


@pytest.fixture
def library(tmp_path, tool):
    def build(name):
        source = tmp_path / "source.c"
        source.write_text(
            "#include <fcntl.h>\nint attach(const char *it) { return open(it, O_RDWR); }"
        )
        subprocess.run([tool("cc"), "-shared", "-fPIC", source, "-o", tmp_path / name], check=True)
        return str(tmp_path / name)

    return build


def notes(bus):
    return "\n".join(bus.analyse().notes)


def test_another_i2c_library_is_refused_and_told_where_to_go(bus):
    with bus.patched(), pytest.raises(periphery.I2CError, match="bustrace run"):
        periphery.I2C("/dev/i2c-777")
    assert "keeps the program from /dev/i2c-777" in notes(bus)


def test_a_device_cannot_be_opened_by_any_name_until_the_block_ends(bus, adapter, tmp_path):
    (tmp_path / "alias").symlink_to(adapter)
    folder = os.open(tmp_path, os.O_RDONLY)
    ways = [
        lambda: open(adapter).close(),
        lambda: io.FileIO(adapter.encode()).close(),
        lambda: (tmp_path / "alias").write_bytes(b""),
        lambda: os.close(os.open("alias", os.O_RDWR, dir_fd=folder)),
        lambda: ctypes.CDLL(None).open,
    ]
    for way in ways:
        with bus.patched(), pytest.raises(PermissionError, match="keeps the program from"):
            way()
        way()
    os.close(folder)


def test_harmless_files_stay_open_and_waits_take_no_time(bus, real_sleeps, tmp_path):
    with bus.patched(), closing(asyncio.new_event_loop()):
        for name in ("/dev/null", "/dev/zero", "/dev/urandom"):
            os.close(os.open(name, os.O_RDWR | os.O_NOCTTY))
        (tmp_path / "i2c-777").write_text("a log")
        time.sleep(0.1)
    assert (real_sleeps, "patched()" in notes(bus)) == ([], False)


def test_a_device_that_is_open_already_is_taken_away_and_given_back(bus, adapter):
    with open(adapter, "wb", buffering=0) as device:
        with bus.patched(), VirtualBus("BUF12800").patched(), pytest.raises(OSError):
            device.write(b"\x00")
        assert (device.write(b"\x00"), os.get_inheritable(device.fileno())) == (1, False)
    assert f"{adapter} was open" in notes(bus)


def test_a_handle_that_is_open_already_is_virtual_and_stays_closed(bus, adapter, tmp_path):
    handle = SMBus()
    handle.fd = number = os.open(adapter, os.O_RDWR)
    with bus.patched(), (tmp_path / "log").open("w") as log:
        assert handle.read_word_data(0x74, 0x3D) == 0x7522
        handle.close()
        os.dup2(log.fileno(), number)
    assert stat.S_ISREG(os.fstat(number).st_mode)
    os.close(number)


def test_a_device_that_c_code_opens_is_lost_at_the_next_wait(bus, adapter, library, real_sleeps):
    vendor = ctypes.CDLL(library("vendor.so"))
    with bus.patched():
        descriptor = vendor.attach(adapter.encode())
        with pytest.raises(PermissionError):
            fcntl.ioctl(descriptor, 0x0703, 0x74)
        time.sleep(0.1)
        with pytest.raises(OSError):
            os.write(descriptor, b"\x00")
    os.close(descriptor)
    assert real_sleeps == [0.1]


@pytest.mark.parametrize("name", ["libusb-777.so.0", "aardvark.so", "hid.abi3.so"])
def test_an_adapter_s_library_cannot_be_loaded(bus, name, tmp_path):
    path = str(tmp_path / name)
    with bus.patched():
        with pytest.raises(PermissionError, match=name):
            ctypes.CDLL(path)
        with pytest.raises(ImportError, match="keeps the program from"):
            ExtensionFileLoader("fake", path).create_module(ModuleSpec("fake", None, origin=path))


def test_an_adapter_s_library_that_is_loaded_already(bus, library, fake_devices):
    loaded = ctypes.CDLL(library("libusb-777.so"))
    try:
        with bus.patched(), pytest.raises(PermissionError):
            loaded.attach(b"")
        (fake_devices / "hidraw777").touch()
        with pytest.raises(BustraceError, match=r"libusb-777\.so is loaded"), bus.patched():
            pass
    finally:
        sys.modules["_ctypes"].dlclose(loaded._handle)
    assert not hasattr(SMBus, "_transfer")


@pytest.mark.parametrize("name", ["i2c-777", "i2c/777", "bus/usb/777/777", "ttyUSB777"])
def test_with_a_device_within_reach_waits_stay_real_and_no_child_starts(
    bus, name, fake_devices, real_sleeps
):
    (fake_devices / name).parent.mkdir(parents=True, exist_ok=True)
    (fake_devices / name).touch()
    starts = [
        lambda: subprocess.run(CHILD),
        lambda: os.system("true"),
        lambda: os.posix_spawn(CHILD[0], CHILD, {}),
        lambda: multiprocessing.get_context("fork").Process().start(),
        lambda: multiprocessing.get_context("spawn").Process().start(),
    ]
    with bus.patched():
        for start in starts:
            with pytest.raises(PermissionError, match=f"child process, which could reach .*{name}"):
                start()
        time.sleep(0.1), time.sleep(3600)
    assert real_sleeps == [0.1, 1]


def test_after_a_child_the_waits_stay_real(bus, real_sleeps):
    with bus.patched():
        subprocess.run(CHILD, check=True)
        time.sleep(0.1)
    assert (real_sleeps, "traffic or waits of a child" in notes(bus)) == ([0.1], True)


def test_after_a_connection_the_waits_stay_real(bus, real_sleeps):
    with bus.patched():
        with socket.create_server(("127.0.0.1", 0)) as server:
            socket.create_connection(server.getsockname()).close()
        time.sleep(0.1)
    assert (real_sleeps, "has a socket" in notes(bus)) == ([0.1], True)


@pytest.mark.parametrize("kind", ["tcp", "udp", "unix"])
def test_a_socket_from_before_the_block_keeps_the_waits_real(kind, bus, real_sleeps, tmp_path):
    family = socket.AF_UNIX if kind == "unix" else socket.AF_INET
    style = socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM
    with socket.socket(family, style) as client:
        with socket.socket(family, style) as server:
            server.bind(str(tmp_path / "s") if kind == "unix" else ("127.0.0.1", 0))
            if kind != "udp":
                server.listen()
            client.connect(server.getsockname())
        socket.setdefaulttimeout(5)
        try:
            with bus.patched():
                assert os.get_blocking(client.fileno())
                client.close()
                time.sleep(0.1)
        finally:
            socket.setdefaulttimeout(None)
    assert (real_sleeps, "has a socket" in notes(bus)) == ([0.1], True)


@pytest.mark.parametrize("is_open_before", [False, True])
def test_a_pseudo_terminal_keeps_the_waits_real(is_open_before, bus, real_sleeps):
    far_end, terminal = os.openpty()
    name = os.ttyname(terminal)
    if not is_open_before:
        os.close(terminal)
    with open(far_end), bus.patched():
        os.close(terminal if is_open_before else os.open(name, os.O_RDWR | os.O_NOCTTY))
        time.sleep(0.1)
    assert (real_sleeps, f"has {name}" in notes(bus)) == ([0.1], True)


def test_a_copy_of_the_user_s_own_terminal_is_no_way_out(bus, real_sleeps):
    far_end, terminal = os.openpty()
    with open(far_end), open(terminal), open(os.dup(0)) as standard_input:
        os.dup2(terminal, 0)
        try:
            with bus.patched():
                time.sleep(0.1)
        finally:
            os.dup2(standard_input.fileno(), 0)
    assert real_sleeps == []
