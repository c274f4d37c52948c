"""/dev/i2c-N behaves as the kernel's i2c-dev. A BUF08821's DieID, at 0x3D, is 0x2275."""

import subprocess
import sys

import pytest

from bustrace.running.preload.building import SOURCES
from tests.running.support import PRELUDE, WARNINGS_AS_ERRORS, python, shell, succeeding
from tests.support import on_wire

pytestmark = pytest.mark.usefixtures("preloading")
DIE_ID = ["E8+ 3D+", "E9+ 22+ 75-"]


def wire(run):
    return on_wire(run.bus.analyse())


def with_packages(code):
    return [sys.executable, "-c", PRELUDE + code]


def test_the_library_compiles_without_a_warning(tool, tmp_path):
    flags = ["-std=gnu11", "-O2", "-shared", "-fPIC", *WARNINGS_AS_ERRORS]
    subprocess.run([tool("cc"), *flags, *SOURCES, "-o", tmp_path / "it.so"], check=True)
    assert (tmp_path / "it.so").stat().st_size


def test_i2c_tools(tool, capfd):
    tool("i2cdetect")
    script = """
        test -c /dev/i2c-777 -a -w /dev/i2c-777
        i2cdetect -y 777 0x73 0x75 | grep 70:
        i2cset -y 777 0x74 0x01 0x3482 w
        i2cget -y 777 0x74 0x01 w
        i2ctransfer -y 777 w1@0x74 0x3d r2
    """
    run = succeeding(shell(script))
    assert capfd.readouterr().out.split() == ["70:", "--", "74", "--", "0x3402", "0x22", "0x75"]
    assert wire(run) == ["E6-", "E8+", "EA-", "E8+ 01+ 82+ 34+", "E8+ 01+", "E9+ 02+ 34-", *DIE_ID]


def test_periphery():
    pytest.importorskip("periphery")
    code = """from periphery import I2C
messages = [I2C.Message([0x3D]), I2C.Message([0, 0], read=True)]
I2C(DEVICE).transfer(0x74, messages)
assert messages[1].data == [0x22, 0x75]"""
    assert wire(succeeding(with_packages(code))) == DIE_ID


#: Each call, its result, and its messages as the SMBus specification draws them.
SMBUS_CALLS = [
    ("write_quick(0x74)", None, ["E8+"]),
    ("write_byte(0x74, 0x3D)", None, ["E8+ 3D+"]),
    ("read_byte(0x74)", 0x22, ["E9+ 22-"]),
    ("read_byte_data(0x74, 0x3D)", 0x22, ["E8+ 3D+", "E9+ 22-"]),
    ("read_word_data(0x74, 0x3D)", 0x7522, DIE_ID),
    ("read_i2c_block_data(0x74, 0x3D, 2)", [0x22, 0x75], DIE_ID),
    ("write_byte_data(0x74, 7, 1)", None, ["E8+ 07+ 01+"]),
    ("write_word_data(0x74, 0, 0x3402)", None, ["E8+ 00+ 02+ 34+"]),
    ("write_i2c_block_data(0x74, 1, [1, 0x56])", None, ["E8+ 01+ 01+ 56+"]),
    ("write_block_data(0x74, 2, [0x78])", None, ["E8+ 02+ 01+ 78+"]),
    ("read_block_data(0x74, 0)", [0x34, 1], ["E8+ 00+", "E9+ 02+ 34+ 01-"]),
]


def test_each_smbus_transfer():
    lines = [f"assert bus.{call} == {result}" for call, result, _ in SMBUS_CALLS]
    run = succeeding(with_packages("\n".join(["import smbus2; bus = smbus2.SMBus(777)", *lines])))
    assert wire(run) == [message for _, _, messages in SMBUS_CALLS for message in messages]


def test_process_calls_write_and_then_read():
    code = "import smbus2; bus = smbus2.SMBus(777); bus.process_call(0x74, 0, 0x3401)\n"
    code += "error_of(bus.block_process_call, 0x74, 1, [0x56])"
    first, answer, second, _ = succeeding(with_packages(code)).messages
    written = [bytes.fromhex(it.data) for it in (first, second)]
    assert (written, first.stop, len(answer.acks)) == ([b"\0\1\x34", b"\1\1\x56"], False, 2)


ERRORS = {
    "os.write, chip(0x20), b'1'": "ENXIO",
    "os.write, chip(), b'\\x30'": "EREMOTEIO",
    "os.read, chip(), 0": "EOPNOTSUPP",
    "os.read, os.open(DEVICE, os.O_WRONLY), 1": "EBADF",
    "os.write, os.open(DEVICE, os.O_RDONLY), b'1'": "EBADF",
    "os.lseek, chip(), 0, 0": "ESPIPE",
    "chip, 0x7F": None,
    "chip, 0x80": "EINVAL",
    "fcntl.ioctl, ten_bits, I2C_SLAVE, 0x3FF": None,
    "fcntl.ioctl, ten_bits, I2C_SLAVE, 0x400": "EINVAL",
    "os.write, ten_bits, b'1'": "EOPNOTSUPP",
    "fcntl.ioctl, chip(), 0x0702, 10": None,
    "fcntl.ioctl, chip(), 0x0709, 0": "ENOTTY",
    "fcntl.ioctl, chip(), 0x0705, 0": "EFAULT",
    "fcntl.ioctl, chip(), 0x0707, 0": "EFAULT",
    "bus.i2c_rdwr": "EINVAL",
    "bus.i2c_rdwr, *[message.write(0x74, [])] * 42": None,
    "bus.i2c_rdwr, *[message.write(0x74, [])] * 43": "EINVAL",
    "bus.i2c_rdwr, message.write(0x20, bytes(8192))": "ENXIO",
    "bus.i2c_rdwr, message.write(0x20, bytes(8193))": "EINVAL",
    "bus.i2c_rdwr, message.write(0xE8, [0])": "EINVAL",
    "bus.i2c_rdwr, flagged(0x4000, 1)": "EOPNOTSUPP",
    "bus.i2c_rdwr, flagged(0x0401, 32)": "EINVAL",
    "bus.i2c_rdwr, message.write(0x74, [0]), flagged(0x0401, 33)": None,
    "bus.read_block_data, 0x74, 0x3D": "EPROTO",
    "smbus, 0, 9, 0": "EINVAL",
    "smbus, 2, 2, 0": "EINVAL",
    "smbus, 0, 8, 32": "ENXIO",
    "smbus, 0, 8, 33": "EINVAL",
    "smbus, 1, 8, 33": "EINVAL",
    "smbus, 0, 5, 33": "EINVAL",
    "os.open, '/dev/i2c-777x', 0": "ENOENT",
    "os.open, 'i2c-777', 0": "ENOENT",
}


def test_errors_and_limits(capfd):
    code = """from smbus2 import SMBus, i2c_msg as message, smbus2
bus, ten_bits = SMBus(777), chip()
fcntl.ioctl(ten_bits, 0x0704, 1)
def flagged(flags, length):
    it = message.write(0x74, [1] * length); it.flags = flags; return it
def smbus(direction, size, length):
    call = smbus2.i2c_smbus_ioctl_data.create(direction, 0, size)
    call.data.contents.block[0] = length
    fcntl.ioctl(chip(0x20), 0x0720, call)
"""
    succeeding(with_packages(code + "\n".join(f"print(error_of({call}))" for call in ERRORS)))
    printed = dict(zip(ERRORS, capfd.readouterr().out.split(), strict=True))
    assert printed == {call: str(error) for call, error in ERRORS.items()}


def test_calls_with_a_position_ignore_it():
    code = """
        fd, answer = chip(), bytearray(2)
        assert os.pwrite(fd, b"\\x3D", 0) == 1 and os.pread(fd, 2, 7) == b"\\x22\\x75"
        assert os.pwritev(fd, [b"\\x3D"], 7) == 1 and os.preadv(fd, [answer], -1) == 2
        assert (answer, error_of(os.pwrite, fd, b"1", -1)) == (b"\\x22\\x75", "EINVAL")
        assert os.pread(os.open(sys.executable, os.O_RDONLY), 3, 1) == b"ELF"
    """
    assert wire(succeeding(python(code))) == DIE_ID * 2


def test_a_long_write_is_cut_short():
    run = succeeding(python("assert os.write(chip(), bytes(8193)) == 8192"))
    assert len(run.messages[0].acks) == 8192


def test_a_descriptor_is_shared_through_dup_fork_and_exec():
    code = """
        fd = chip(0x20)
        copy = os.dup2(fd, 0)
        if not os.fork():
            fcntl.ioctl(fd, I2C_SLAVE, 0x74)
            os._exit(0)
        os.wait()
        os.close(fd)
        assert os.open(os.devnull, os.O_RDWR) == fd and os.write(fd, b"plain again")
        os.writev(copy, [b"\\x00", b"\\x3D"])
        os.execlp("dd", "dd", "bs=2", "count=1", f"of={os.devnull}")
    """
    assert wire(succeeding(python(code))) == ["E8+ 00+", *DIE_ID]


def test_any_path_to_the_device(tmp_path):
    (tmp_path / "gamma").symlink_to("/dev/i2c-777")
    (tmp_path / "second").symlink_to("gamma")
    code = f"""
        folder = os.open("/dev", os.O_RDONLY)
        for path in ("i2c-777", "//dev/../dev/i2c-777", "{tmp_path}/second"):
            fd = os.open(path, os.O_RDWR, dir_fd=folder)
            fcntl.ioctl(fd, I2C_SLAVE, 0x74)
            os.write(fd, b"")
    """
    assert wire(succeeding(python(code))) == ["E8+"] * 3


@pytest.mark.parametrize(
    "flags",
    [[], ["-O2", "-D_FORTIFY_SOURCE=2", "-D_FILE_OFFSET_BITS=64"], ["-fsanitize=address"]],
    ids=["plain", "fortified", "sanitised"],
)
def test_c_with_descriptors_and_streams(flags, compiled):
    source = """
        #include <assert.h>
        #include <fcntl.h>
        #include <linux/i2c-dev.h>
        #include <stdio.h>
        #include <sys/ioctl.h>
        #include <unistd.h>
        volatile int flags = O_RDWR, two = 2;
        int main(void) {
            char id[2] = {0};
            int fd = openat(AT_FDCWD, "/dev/i2c-777", flags);
            assert(ioctl(fd, I2C_SLAVE, 0x74) == 0 && write(fd, "\\x3D", 1) == 1);
            assert(read(fd, id, two) == 2 && id[1] == 0x75);
            assert(pwrite(fd, "\\x3D", 1, 5) == 1 && pread(fd, id, two, 5) == 2);
            FILE *file = fopen("/dev/i2c-777", "r+");
            setbuf(file, NULL);
            assert(ioctl(fileno(file), I2C_SLAVE, 0x74) == 0 && fwrite("\\x3D", 1, 1, file) == 1);
            assert(fread(id, 1, two, file) == 2 && id[0] == 0x22 && fclose(file) == 0);
            file = fdopen(fd, "w");
            fputc(1, file), fputc(0x82, file), fputc(0x34, file);
            return fclose(file);
        }
    """
    assert wire(succeeding([compiled(source, *flags)])) == [*DIE_ID * 3, "E8+ 01+ 82+ 34+"]


def test_only_the_bus_that_is_named_exists():
    code = "send(0); assert error_of(os.open, '/dev/i2c-778', 0) == 'ENOENT'"
    run = succeeding(python(code), bus_name="i2c-777")
    assert (len(run.messages), run.notes.count("/dev/i2c-778, which --bus leaves")) == (1, 1)


def test_several_buses_get_a_note():
    assert "several buses" in succeeding(python("chip(); os.open('/dev/i2c-778', 0)")).notes
