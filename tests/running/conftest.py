import os
import shutil
import subprocess
import sys
from itertools import count
from textwrap import dedent

import pytest

from bustrace.running.hal import write_hal
from bustrace.virtual.patching import real_devices
from tests.running.support import WARNINGS_AS_ERRORS


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("a cache")


@pytest.fixture(autouse=True)
def fake_devices(cache, tmp_path_factory, monkeypatch):
    """An empty folder in place of /dev, and a cache that is not the user's."""
    folder = tmp_path_factory.mktemp("dev")
    monkeypatch.setattr(real_devices, "DEVICE_FOLDER", folder)
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    return folder


@pytest.fixture
def preloading(tool):
    if sys.platform != "linux":
        pytest.skip("the library is for Linux")
    tool("cc")


@pytest.fixture
def compiled(tool, tmp_path):
    """Makes a program of C source."""
    numbers = count()

    def build(source, *flags):
        program = tmp_path / f"program{next(numbers)}"
        program.with_suffix(".c").write_text(dedent(source))
        command = [tool("cc"), *WARNINGS_AS_ERRORS, program.with_suffix(".c"), *flags]
        subprocess.run([*command, "-o", program], check=True)
        return program

    return build


@pytest.fixture(scope="session")
def hal(tmp_path_factory):
    """The HAL's object file, beside its header."""
    _, source = write_hal(tmp_path_factory.mktemp("hal"))
    if not shutil.which("cc"):
        pytest.skip("cc is not installed")
    subprocess.run(["cc", "-g", "-c", source.name], cwd=source.parent, check=True)
    return source.with_suffix(".o")


@pytest.fixture
def firmware(compiled, hal):
    """Makes a program of the body of a `main` that uses the HAL."""

    def build(body, *flags, before=""):
        heading = '#include <stdio.h>\n#include "bustrace_hal.h"\n'
        text = f"{heading}{before}\nint main(void) {{ {body} return 0; }}\n"
        return compiled(text, hal, f"-I{hal.parent}", "-std=c89", "-pedantic", *flags)

    return build
