"""Output files that appear whole or not at all, and never replace an input."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bustrace.common.errors import BustraceError


@contextmanager
def atomic_path(target: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch file beside `target` that takes its place when the block ends without error."""
    try:
        _require_replaceable(target, inputs)
        real = Path(os.path.realpath(target))
        # Its own name is short, since the target's may be as long as a name can be.
        scratch = real.with_name(f".bustrace-{os.getpid()}{real.suffix}")
        scratch.touch()
        try:
            yield scratch
            scratch.replace(real)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise BustraceError(
            f"{target}: cannot be written ({error.strerror}); choose another place"
        ) from None


def _require_replaceable(target: Path, inputs: Iterable[Path]) -> None:
    try:
        status = target.stat()
    except FileNotFoundError:
        return
    for source in inputs:
        with suppress(OSError):
            if os.path.samestat(status, os.fstat(0) if str(source) == "-" else source.stat()):
                raise BustraceError(f"{target}: is also an input; choose another output file")
    if not stat.S_ISREG(status.st_mode):
        raise BustraceError(f"{target}: is not a regular file; choose another output file")
    # Renaming over a file needs no right to write it, and root has every right.
    if not status.st_mode & 0o222 or not os.access(target, os.W_OK):
        raise BustraceError(f"{target}: is read-only; choose another output file")
