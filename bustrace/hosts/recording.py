"""Finding logic analysers and recording with them."""

import re
import subprocess
import tempfile
from contextlib import suppress
from fractions import Fraction
from math import ceil
from pathlib import Path
from typing import NamedTuple

from bustrace.common.errors import BustraceError
from bustrace.common.output import atomic_path
from bustrace.hosts import sigrok_cli

_NO_DEVICE = "plug it in and close PulseView; `bustrace capture --scan` lists what is found"


class Analyser(NamedTuple):
    driver: str
    description: str


class Recording(NamedTuple):
    driver: str
    samplerate: Fraction | None = None
    #: In sigrok-cli's own syntax: `D0=SCL,D1=SDA` and `SDA=f`.
    channels: str | None = None
    trigger: str | None = None
    #: None to record until Ctrl-C.
    duration: Fraction | None = None
    timeout: Fraction | None = None

    def arguments(self, output: Path) -> list[str]:
        given = {
            "driver": self.driver,
            "config": self.samplerate and f"samplerate={round(self.samplerate)}",
            "channels": self.channels,
            "triggers": self.trigger,
            "time": self.duration and ceil(self.duration * 1000),
            "output-file": output.absolute(),
            "output-format": "srzip",
        }
        arguments = [f"--{name}={value}" for name, value in given.items() if value]
        return arguments if self.duration else [*arguments, "--continuous"]

    @property
    def patience(self) -> float | None:
        """A trigger, like a recording without end, may take as long as it likes."""
        if self.timeout:
            return float(self.timeout)
        return (
            None
            if self.trigger or not self.duration
            else 2 * float(self.duration) + sigrok_cli.PATIENCE
        )


def scan(driver: str | None = None, timeout: float | None = None) -> list[Analyser]:
    arguments = ["--scan", *([f"--driver={driver}"] if driver else [])]
    printed, _ = sigrok_cli.run(arguments, "scanning for devices", timeout)
    return [Analyser(*found) for found in re.findall(r"^(\S+) - (.*)$", printed, re.MULTILINE)]


def only_device(timeout: float | None = None) -> str:
    drivers = [device.driver for device in scan(timeout=timeout) if device.driver != "demo"]
    if not drivers:
        raise BustraceError(f"no logic analyser is found; {_NO_DEVICE}")
    if len(drivers) > 1:
        raise BustraceError(
            f"several analysers are found; pick one with --driver: {', '.join(drivers)}"
        )
    return drivers[0]


def record(recording: Recording, output: Path) -> BustraceError | None:
    """Whatever was recorded is kept. The result is what went wrong after that, if anything."""
    # A folder of its own, because a sigrok-cli that is stopped leaves temporary files.
    with (
        atomic_path(output) as scratch,
        tempfile.TemporaryDirectory(dir=scratch.parent, prefix=".") as folder,
    ):
        recorded = Path(folder, "capture.sr")
        trouble = _run(recording, recorded)
        if not recorded.exists():
            raise trouble or BustraceError(f"{output}: nothing was recorded; did the trigger come?")
        recorded.replace(scratch)
    return trouble


def _run(recording: Recording, output: Path) -> BustraceError | None:
    with (
        subprocess.Popen(
            [sigrok_cli.program(), *recording.arguments(output)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=(complaints := output.with_suffix(".log").open("w+", errors="replace")),
            env=sigrok_cli.environment(),
            start_new_session=True,  # Ctrl-C is ours to handle.
        ) as process,
        complaints,
    ):
        try:
            if not process.wait(recording.patience):
                return None
        except KeyboardInterrupt:
            _stop(process, politely=not recording.duration)
            return None
        except subprocess.TimeoutExpired as expired:
            _stop(process, politely=not recording.duration)
            return sigrok_cli.Hung("recording", expired.timeout)
        complaints.seek(0)
        if "No devices found" in (text := complaints.read()):
            return BustraceError(f"the {recording.driver} driver finds no analyser; {_NO_DEVICE}")
        return sigrok_cli.failed("recording", text)


def _stop(process: "subprocess.Popen[bytes]", politely: bool) -> None:
    """A continuous recording ends at any key, and then also writes what it has buffered."""
    if politely:
        with suppress(subprocess.TimeoutExpired, OSError, KeyboardInterrupt):
            process.communicate(b"\n", timeout=5)
    process.kill()
