"""A program that has lost its waits reaches no real device. Every device here is a fake."""

import os
import socket
import stat
import sys
import time
from types import SimpleNamespace

import pytest

from bustrace import BustraceError
from bustrace.running import server
from bustrace.running.preload import building
from bustrace.running.preload.library import bus_number
from tests.running.support import Run, command_line, python, shell, succeeding

pytestmark = pytest.mark.usefixtures("preloading")
WRITE = 'bustrace_i2c_write(0x74, (const unsigned char *)"\\0\\200\\0", 3);'


@pytest.fixture
def adapter(fake_devices):
    """A character device with the number 0, which no driver can have. Opening it gives ENXIO."""
    try:
        os.mknod(fake_devices / "hidraw777", stat.S_IFCHR | 0o600, 0)
    except PermissionError:
        pytest.skip("this system cannot make a fake device")
    return fake_devices / "hidraw777"


def test_a_device_cannot_be_opened_by_any_name_or_from_a_child(adapter, tmp_path):
    (tmp_path / "alias").symlink_to(adapter)
    code = f"""
        import ctypes
        libc, folder = ctypes.CDLL(None, use_errno=True), os.open("{adapter.parent}", os.O_RDONLY)
        assert error_of(open, "{tmp_path}/alias") == "EACCES"
        assert error_of(lambda: os.open("{adapter.name}", os.O_RDWR, dir_fd=folder)) == "EACCES"
        assert (libc.fopen(b"{adapter}", b"r"), ctypes.get_errno()) == (0, errno.EACCES)
        assert (libc.creat(b"{adapter}", 0), ctypes.get_errno()) == (-1, errno.EACCES)
        child = subprocess.run(["/bin/cat", "{adapter}"], env={{}}, capture_output=True)
        assert b"Permission denied" in child.stderr
    """
    assert f"kept from {adapter}" in succeeding(python(code)).notes
    assert "kept from" not in Run(["cat", adapter], preloads=False).notes


@pytest.mark.parametrize("library", ["libc.so.6", "libm.so.6"])
def test_a_function_that_is_looked_up_in_a_library_is_guarded_and_virtual(library, adapter):
    code = f"""
        import ctypes
        libc = ctypes.CDLL("{library}", use_errno=True)
        assert (libc.open(b"{adapter}", 0), ctypes.get_errno()) == (-1, errno.EACCES)
        assert libc.open(b"/dev/null", 0) > 0 and libc.abs(-3) == 3 and not hasattr(libc, "none")
        send(0), libc.usleep(300), send(0)
    """
    assert succeeding(python(code)).gaps == [300]


@pytest.mark.parametrize("place", ["RTLD_NEXT", 'dlopen("libc.so.6", RTLD_LAZY)'])
def test_another_preloaded_library_still_finds_the_function_that_it_wraps(place, compiled):
    source = f"""
        #define _GNU_SOURCE
        #include <dlfcn.h>
        int access(const char *path, int mode) {{
            int (*real)(const char *, int) = dlsym({place}, "access");
            return dlerror() ? -1 : real(*path == '?' ? "/" : path, mode);
        }}
    """
    wrapper = compiled(source, "-shared", "-fPIC")
    succeeding(["env", f"LD_PRELOAD={wrapper}", *python("assert os.access('?', os.R_OK)")])


def test_harmless_devices_stay_open():
    code = """
        for name in ("null", "zero", "full", "random", "urandom"): open(f"/dev/{name}").close()
        import asyncio, socket
        asyncio.run(asyncio.sleep(1)), os.openpty(), socket.socket().close()
    """
    assert succeeding(python(code)).notes == ""


def test_the_network_is_closed():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        connect = f"socket.create_connection, {listener.getsockname()}"
        run = succeeding(python(f"import socket; assert error_of({connect}) == 'EACCES'"))
    assert "kept from the network" in run.notes


@pytest.fixture
def real_sleeps(monkeypatch):
    """The run's real sleeps, but for its short pauses."""
    slept = []

    def sleep(seconds):
        if seconds > 0.01:
            slept.append(round(seconds, 3))

    monkeypatch.setattr(server, "time", SimpleNamespace(sleep=sleep, monotonic=time.monotonic))
    return slept


@pytest.mark.parametrize("way", ["terminal", "unix", "udp", "listening"])
def test_with_a_way_out_the_waits_are_real_too(way, real_sleeps, tmp_path):
    far_end, terminal = os.openpty()
    with (
        open(far_end),
        open(terminal),
        socket.create_server(str(tmp_path / "s"), family=socket.AF_UNIX) as unix,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
    ):
        udp.bind(("127.0.0.1", 0))
        use = {
            "terminal": f"os.close(os.open({os.ttyname(terminal)!r}, os.O_RDWR | os.O_NOCTTY))",
            "unix": f"socket.socket(socket.AF_UNIX).connect({unix.getsockname()!r})",
            "udp": f"socket.socket(type=socket.SOCK_DGRAM).sendto(b'1', {udp.getsockname()})",
            "listening": "socket.create_server(('127.0.0.1', 0))",
        }[way]
        code = f"import socket; time.sleep(0.5); {use}; os.system('sleep 0.25'); time.sleep(3600)"
        run = succeeding(python(code))
    assert (real_sleeps, "waits also pass in real time" in run.notes) == ([0.25, 1], True)


def test_the_user_s_own_terminal_is_no_way_out(real_sleeps):
    code = "os.dup2(os.openpty()[1], 0); open(os.ttyname(0)); time.sleep(0.25)"
    assert (succeeding(python(code)).notes, real_sleeps) == ("", [])


def test_the_program_cannot_gain_rights():
    assert succeeding(shell("grep -q 'NoNewPrivs:.1' /proc/self/status")).notes == ""


@pytest.mark.parametrize("name", ["i2c-777", "i2c/777"])
def test_nothing_starts_where_an_i2c_device_is_within_reach(name, fake_devices, tmp_path):
    (fake_devices / "i2c").mkdir()
    (fake_devices / name).touch()
    with pytest.raises(BustraceError, match=f"{name} is a real I2C device.*--allow-real-i2c"):
        Run(["touch", tmp_path / "started"])
    assert not (tmp_path / "started").exists()


def test_a_device_that_the_user_cannot_open_is_no_obstacle(fake_devices, monkeypatch):
    (fake_devices / "i2c-777").touch()
    access = os.access
    monkeypatch.setattr(os, "access", lambda it, *how: "i2c-" not in str(it) and access(it, *how))
    assert succeeding(python("send(0)")).messages


def test_the_options_that_go_on(fake_devices, firmware):
    (fake_devices / "i2c-777").touch()
    board, program = ["--part", "BUF08821"], firmware(WRITE, "-static")
    script = python("send(0, 0x80, 0)")
    assert command_line(*board, "--", program).returncode == 2
    assert command_line(*board, "--no-preload", "--", program).returncode == 0
    assert command_line(*board, "--allow-real-i2c", "--", *script).returncode == 0


@pytest.fixture(params=["no C compiler", "cannot compile", "not Linux"])
def obstacle(request, firmware, tmp_path, monkeypatch):
    """Why nothing can be preloaded, and firmware that was built before that."""
    program = firmware(WRITE)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "empty"))
    monkeypatch.setenv("PATH", str(tmp_path))
    if request.param == "cannot compile":
        (tmp_path / "cc").symlink_to("/bin/false")
    if request.param == "not Linux":
        monkeypatch.setattr(sys, "platform", "darwin")
    return request.param, program


def test_without_the_library_the_hal_still_works(obstacle):
    reason, program = obstacle
    run = succeeding([program])
    assert (len(run.messages), reason in run.notes, run.notes.count("\n")) == (1, True, 0)


def test_without_the_library_no_other_program_starts_unasked(obstacle):
    reason, program = obstacle
    with pytest.raises(BustraceError, match=f"{reason}.*--no-preload"):
        Run(["/bin/sh", "-c", program])
    assert succeeding(["/bin/sh", "-c", program], preloads=False).messages


def test_without_the_library_a_misspelt_program_is_not_found(obstacle):
    with pytest.raises(BustraceError, match="gamme: not found"):
        Run(["./gamme"])


@pytest.fixture
def compilations(cache, monkeypatch):
    """After one real compilation, a copy of its result stands for each further one."""
    succeeding(["true"])
    (library,) = cache.glob("bustrace/*")
    content, sizes = library.read_bytes(), []
    monkeypatch.setattr(building, "_compile", lambda it: sizes.append(it.write_bytes(content)))
    return sizes


def test_the_library_is_compiled_once_and_again_if_it_is_damaged(cache, compilations):
    assert succeeding(python("send(0)")).messages and not compilations
    (library,) = cache.glob("bustrace/*")
    library.write_bytes(b"damaged")
    assert succeeding(python("send(0)")).messages and len(compilations) == 1


def test_a_cache_that_cannot_be_written_is_done_without(compilations, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", os.devnull)
    assert succeeding(python("send(0)")).messages


def test_a_static_program_is_told_why_it_had_no_bus(compiled):
    run = succeeding([compiled("int main(void) { return 0; }", "-static")])
    assert (run.errors, "did not load the library" in run.notes) == ({"no-traffic"}, True)


@pytest.mark.parametrize("name", ["777", "i2c-777", "/dev/i2c-777", "/dev/i2c/777"])
def test_the_names_of_a_bus(name):
    assert bus_number(name) == 777


def test_a_bus_with_no_number_is_refused():
    with pytest.raises(BustraceError, match="'gamma' is no /dev/i2c-N"):
        Run(["true"], bus_name="gamma")
