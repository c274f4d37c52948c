"""Running sigrok-cli."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from bustrace.common.errors import BustraceError

#: sigrok-cli gets this many seconds for a quick job, such as a scan or loading a decoder.
PATIENCE = 30.0


class Hung(BustraceError):
    def __init__(self, doing: str, seconds: float) -> None:
        super().__init__(
            f"sigrok-cli did not finish {doing} in {seconds:g} s and was stopped; "
            "try it by hand, or replug the analyser"
        )


def program() -> str:
    if found := shutil.which("sigrok-cli"):
        return os.path.abspath(found)
    raise BustraceError(
        "sigrok-cli is not on the PATH; install it (Debian: apt install sigrok-cli), "
        "or add its folder to the PATH"
    )


def environment(decoders: Path | None = None) -> dict[str, str]:
    """sigrok-cli takes its Python packages from the first python3 on PATH, so ours is hidden."""
    hidden = ("PYTHON", "VIRTUAL_ENV", "SIGROKDECODE_")
    clean = {name: value for name, value in os.environ.items() if not name.startswith(hidden)}
    if os.name == "posix":
        clean["PATH"] = "/usr/bin:/bin"
    if decoders:
        clean["SIGROKDECODE_DIR"] = str(decoders.absolute())
    return clean


def run(
    arguments: Sequence[str],
    doing: str,
    timeout: float | None = None,
    decoders: Path | None = None,
    output: IO[bytes] | None = None,
) -> tuple[str, str]:
    """Return sigrok-cli's standard output, unless that goes to `output`, and its standard error."""
    timeout = timeout or PATIENCE
    try:
        result = subprocess.run(
            [program(), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output or subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment(decoders),
            timeout=timeout,
        )
    except subprocess.TimeoutExpired:
        raise Hung(doing, timeout) from None
    except OSError as error:
        raise BustraceError(f"sigrok-cli cannot be run ({error.strerror}); reinstall it") from None
    printed, complaints = (
        (it or b"").decode(errors="replace").replace("\r\n", "\n")
        for it in (result.stdout, result.stderr)
    )
    if result.returncode:
        raise failed(doing, complaints)
    return printed, complaints


def failed(doing: str, complaints: str) -> BustraceError:
    lines = [line.strip() for line in complaints.splitlines() if line.strip()]
    return BustraceError(
        f"sigrok-cli failed {doing}: {' '.join(lines[:2])[:300] or 'no reason given'}"
    )


def convert(source: Path, target: Path) -> None:
    """Convert any format that sigrok recognises to a .sr."""
    arguments = ["-i", str(source.absolute()), "-o", str(target.absolute())]
    run(arguments, f"converting {source}", PATIENCE + source.stat().st_size / 1e6)
