"""Recording with a logic analyser."""

import math
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from fractions import Fraction
from pathlib import Path
from typing import IO, NamedTuple

from bustrace.bus import format_quantity
from bustrace.common.errors import BustraceError
from bustrace.common.output import atomic_path, scratch_folder
from bustrace.hosts import sigrok_cli
from bustrace.hosts.analysers import NO_DEVICE

_PERCENT_BEFORE_TRIGGER = 10
_CREATE_NEW_PROCESS_GROUP = 0x200
_STREAMED = ".vcd"
#: Even with no samples, sigrok-cli ends a VCD with a time stamp of up to this length.
_EMPTY_BYTES = 24
_FELL_BEHIND = "lower --samplerate, record fewer channels, or use another USB port"


class Recording(NamedTuple):
    driver: str
    #: The driver has options of these names.
    options: frozenset[str]
    samplerate: Fraction | None = None
    #: The channels and the trigger have sigrok-cli's own syntax: `D0=SCL,D1=SDA` and `SDA=f`.
    channels: str | None = None
    trigger: str | None = None
    #: With no duration, the recording runs until Ctrl-C.
    duration: Fraction | None = None
    timeout: Fraction | None = None

    def arguments(self, output: Path) -> list[str]:
        """A VCD goes to standard output, where sigrok-cli writes each piece at once."""
        is_streamed = output.suffix == _STREAMED
        config = [f"samplerate={round(self.samplerate)}"] if self.samplerate else []
        if self.trigger and "captureratio" in self.options:
            config.append(f"captureratio={_PERCENT_BEFORE_TRIGGER}")
        given = {
            "driver": self.driver,
            "config": ":".join(config),
            "channels": self.channels,
            "triggers": self.trigger,
            "time": self.duration and math.ceil(self.duration * 1000),
            "output-file": None if is_streamed else output.absolute(),
            "output-format": "vcd" if is_streamed else "srzip",
        }
        arguments = [f"--{name}={value}" for name, value in given.items() if value]
        return [*arguments, "--continuous"] if self.ends_at_a_key else arguments

    @property
    def ends_at_a_key(self) -> bool:
        """Only with --continuous can sigrok-cli end early and still write what it has buffered."""
        return not self.duration or "continuous" in self.options

    @property
    def patience(self) -> float:
        """The seconds to wait for sigrok-cli. With a trigger or no duration, there is no limit."""
        if self.timeout:
            return float(self.timeout)
        if self.trigger or not self.duration:
            return math.inf
        return 2 * float(self.duration) + sigrok_cli.PATIENCE


class Enough(Exception):
    """A watcher raises this to end the recording, as Ctrl-C would."""


#: A watcher is a context that lasts while the VCD grows. The recorder polls the function that the
#: context gives, and that function may raise Enough.
Watch = Callable[[Path], AbstractContextManager[Callable[[], None]]]


def record(
    recording: Recording, output: Path, tell: Callable[[str], None], watch: Watch | None = None
) -> BustraceError | None:
    """Keep whatever was recorded. If the recording then broke off, return the reason.

    The output is a .sr, or with `watch` a VCD.
    """
    # A sigrok-cli that is stopped leaves temporary files, so it gets a folder of its own.
    with atomic_path(output) as scratch, scratch_folder(scratch.parent) as folder:
        recorded = folder / f"capture{_STREAMED if watch else '.sr'}"
        # The watcher reads a file and not a pipe, so a slow watcher cannot hold up the analyser.
        with (
            open(recorded if watch else os.devnull, "wb") as printed,
            watch(recorded) if watch else nullcontext(lambda: None) as poll,
        ):
            trouble = _run(recording, recorded, printed, poll, tell)
        if not (recorded.exists() and recorded.stat().st_size > _EMPTY_BYTES):
            raise trouble or BustraceError(f"{output}: nothing was recorded; did the trigger come?")
        recorded.replace(scratch)
    return trouble


def _run(
    recording: Recording,
    output: Path,
    printed: IO[bytes],
    poll: Callable[[], None],
    tell: Callable[[str], None],
) -> BustraceError | None:
    with (
        output.with_suffix(".log").open("w+", errors="replace") as log,
        subprocess.Popen(
            [sigrok_cli.program(), *recording.arguments(output)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=printed,
            stderr=log,
            env=sigrok_cli.environment(),
            # Ctrl-C is ours to handle, so it must not reach sigrok-cli.
            start_new_session=True,
            creationflags=_CREATE_NEW_PROCESS_GROUP if sys.platform == "win32" else 0,
        ) as process,
    ):
        was_interrupted = False
        try:
            if not _ends_within(process, recording.patience, poll):
                if recording.ends_at_a_key:
                    _let_finish(process, 5)
                return sigrok_cli.Hung("recording", recording.patience)
        except (KeyboardInterrupt, Enough):
            was_interrupted, rest = True, 0.0
            if not recording.ends_at_a_key:
                tell("this analyser cannot stop early, so it is let finish; Ctrl-C again stops it")
                rest = float(recording.duration or 0)
            if not _let_finish(process, rest + sigrok_cli.PATIENCE):
                return BustraceError(
                    "sigrok-cli was stopped before it had written everything, "
                    "so the end of the recording is lost; record again and let it finish"
                )
        finally:
            process.kill()
        log.seek(0)
        return _trouble(recording, process.returncode, log.read(), was_interrupted, tell)


def _ends_within(
    process: "subprocess.Popen[bytes]", seconds: float, poll: Callable[[], None] = lambda: None
) -> bool:
    """Wait in short steps, because Ctrl-C cannot end a wait on Windows."""
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.02)
        poll()
    return process.poll() is not None


def _let_finish(process: "subprocess.Popen[bytes]", seconds: float) -> bool:
    assert process.stdin
    with suppress(OSError):
        process.stdin.write(b"\n")
    with suppress(KeyboardInterrupt):
        return _ends_within(process, seconds)
    return False


def _trouble(
    recording: Recording, status: int, log: str, was_interrupted: bool, tell: Callable[[str], None]
) -> BustraceError | None:
    if "No devices found" in log:
        return BustraceError(f"the {recording.driver} driver finds no analyser; {NO_DEVICE}")
    if status:
        return sigrok_cli.failed("recording", log)
    # sigrok-cli exits with 0 even when the analyser gives up.
    short = re.search(r"Device only sent (\d+) samples\.", log)
    for line in dict.fromkeys(filter(None, log.splitlines())):
        if not (short and short[0] in line) and "any key" not in line:
            tell(f"sigrok-cli says: {line}")
    if was_interrupted or (recording.duration and not short):
        return None
    if not short:
        return BustraceError(f"the analyser stopped by itself, before Ctrl-C; {_FELL_BEHIND}")
    kept = ""
    if recording.samplerate and recording.duration:
        seconds = int(short[1]) / recording.samplerate, recording.duration
        kept = ", {} of {}".format(*(format_quantity(float(it), "s") for it in seconds))
    return BustraceError(
        f"the analyser only sent {short[1]} samples{kept}, and the rest is lost; {_FELL_BEHIND}"
    )
