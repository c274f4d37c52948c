"""The files of a plugin's folder. A host's Python cannot see our environment."""

import subprocess
import sys
from collections.abc import Mapping
from importlib import metadata, util
from pathlib import Path

from bustrace.common.errors import BustraceError

#: Only a relay's folder has this file, which holds the command and the decoder's attributes.
RELAY_SETTINGS = "installed.py"

#: Saleae lists a readme among the files of an extension.
SALEAE_README = """\
# TI BUF gamma buffers

This analyzer shows the commands, output voltages and broken rules of one TI BUF gamma buffer.

1. Add Logic's I2C analyzer for your SCL and SDA.
2. Add the analyzer **TI BUF**, with that I2C analyzer as its input.
3. Choose the part, and give its address if that is not 0x74. Give the supplies to see volts.

It cannot see pins, spikes or bus timing. For a verdict, save the capture and run
`bustrace check` on it.

After you upgrade bustrace, run `bustrace plugins install --host saleae` again.
"""


def self_contained(entries: Mapping[str, str]) -> dict[str, bytes]:
    """`entries` are the files that the host loads, each with its source in `decoders/entry/`."""
    core, decoders = _package_folder("bustrace"), _package_folder("bustrace.decoders")
    sources = {name: decoders / "entry" / source for name, source in entries.items()}
    for name in ("__init__.py", "version.py", "bus.py"):
        sources[f"lib/bustrace/{name}"] = core / name
    for package, folder in (
        ("bustrace/buf", core / "buf"),
        # The plugins import only the part of this package that needs no NumPy.
        ("bustrace/i2c", core / "i2c"),
        ("bustrace/decoders", decoders),
        ("construct", _package_folder("construct")),
    ):
        for path in folder.rglob("*.py"):
            sources[f"lib/{package}/{path.relative_to(folder).as_posix()}"] = path
    for package in ("bustrace", "construct"):
        for file in metadata.files(package) or ():
            if file.name == "LICENSE":
                sources[f"lib/{package}/LICENSE"] = Path(file.locate())
    return {name: path.read_bytes() for name, path in sources.items()}


def relay(decoder: str) -> dict[str, bytes]:
    """The files of a relay. Asking the child for its attributes also proves that it starts."""
    # -E and -P keep the host's variables and working folder off the module path.
    command = [sys.executable, "-E", "-P", "-m", "bustrace.decoders.relay_child", decoder]
    child = subprocess.run([*command, "--describe"], stdin=subprocess.DEVNULL, capture_output=True)
    if child.returncode:
        raise BustraceError(
            f"{sys.executable}: cannot run bustrace by itself; install bustrace there with pip"
        )
    decoders = _package_folder("bustrace.decoders")
    return {
        "__init__.py": (decoders / "entry/relay.py").read_bytes(),
        **{name: (decoders / name).read_bytes() for name in ("relay.py", "sigrok_host.py")},
        RELAY_SETTINGS: f"COMMAND = {command!a}\nATTRIBUTES = ".encode() + child.stdout,
    }


def _package_folder(name: str) -> Path:
    spec = util.find_spec(name)
    if spec is None or spec.origin is None:
        raise BustraceError(f"the package {name} is missing; reinstall bustrace with pip")
    return Path(spec.origin).parent
