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
        # The scratch file's name is short, since the target's may be as long as a name can be.
        scratch = real.with_name(f".bustrace-{os.getpid()}{real.suffix}")
        try:
            scratch.touch()
            yield scratch
            scratch.replace(real)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        remedy = "choose another place"
        # Windows cannot replace a file that another program has open.
        if isinstance(error, PermissionError) and os.path.exists(target):
            remedy = f"close any program that has it open, or {remedy}"
        raise BustraceError(f"{target}: cannot be written ({error.strerror}); {remedy}") from None


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A folder for files that will be moved to `parent`.

    On Windows, files from a folder of `tempfile` would stay private after the move.
    """
    from shutil import rmtree

    folder = parent / f".bustrace-{os.urandom(6).hex()}"
    folder.mkdir()
    try:
        yield folder
    finally:
        rmtree(folder, ignore_errors=True)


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
