"""Short ways to run a program against the virtual chips."""

import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from textwrap import dedent

from bustrace.analysis.settings import Settings
from bustrace.running.launch import Launch, run_program
from bustrace.virtual.adapter import Adapter
from bustrace.virtual.patching import real_devices
from tests.support import cli

WARNINGS_AS_ERRORS = ["-Wall", "-Wextra", "-Werror"]
#: What a Python program under test starts with. The bus is one that no computer has.
PRELUDE = """
import errno, fcntl, os, signal, subprocess, sys, threading, time
DEVICE, I2C_SLAVE = "/dev/i2c-777", 0x0703
def chip(address=0x74):
    fd = os.open(DEVICE, os.O_RDWR)
    fcntl.ioctl(fd, I2C_SLAVE, address)
    return fd
def send(*data):
    fd = chip()
    os.write(fd, bytes(data))
    os.close(fd)
def error_of(call, *arguments):
    try:
        call(*arguments)
    except OSError as error:
        return errno.errorcode[error.errno].replace("ENOTSUP", "EOPNOTSUPP")
"""


def python(code):
    return [sys.executable, "-S", "-c", PRELUDE + dedent(code)]


def shell(script):
    return ["sh", "-ec", dedent(script)]


class Run:
    """A run inside this process, which is quicker than the command."""

    def __init__(self, command, settings=(), timeout=120, **launch):
        self.bus = Adapter(Settings().updated({"part": "BUF08821", **dict(settings)}))
        launch = Launch(command=list(map(str, command)), timeout=timeout, **launch)
        self.ending = run_program(launch, self.bus)
        self.notes = "\n".join(map(str, self.ending.notes))

    @property
    def messages(self):
        return list(self.bus.analyse().messages())

    @property
    def errors(self):
        return {finding.rule for finding in self.bus.analyse().check().failures}

    @property
    def gaps(self):
        """Whole microseconds from the end of each message to the start of the next."""
        return [round((b.time - a.end) * 1e6) for a, b in pairwise(self.messages)]


def succeeding(command, **options):
    run = Run(command, **options)
    assert (run.ending.failure, run.ending.error) == (None, None)
    return run


def start(*arguments, **popen):
    """`bustrace run`, with the same fake folder of devices as this process has."""
    script = (
        "import pathlib, bustrace.cli, bustrace.virtual.patching.real_devices as devices\n"
        f"devices.DEVICE_FOLDER = pathlib.Path({str(real_devices.DEVICE_FOLDER)!r})\n"
        "bustrace.cli.main()"
    )
    command = [sys.executable, "-c", script, "run", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **pipes | popen)


def command_line(*arguments, **options):
    """The forked process has this one's fake folder of devices, and its imports."""
    return cli("run", *arguments, **options)


def is_alive(pid_file):
    return os.path.exists(f"/proc/{int(Path(pid_file).read_text())}")
