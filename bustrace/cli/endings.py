"""How a command ends: exit statuses, one-line errors, Ctrl-C and closed pipes."""

import errno
import gc
import io
import os
import signal
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TextIO

import click

from bustrace.common.errors import BustraceError, printable

DONE, FOUND, UNUSABLE = 0, 1, 2
_INTERRUPTED, _PIPE_CLOSED = 130, 141


class PipeClosed(Exception):
    """Stands in for BrokenPipeError, which Click would turn into the status of a failed check."""


class Terminated(BaseException):
    """A signal asks the program to end. Raising an exception lets scratch files be removed."""


def emit(lines: Iterable[str]) -> None:
    """Data goes to standard output."""
    if sys.stdout is None:
        raise BustraceError("standard output is closed; send it to a file or to /dev/null")
    write = sys.stdout.write
    try:
        for line in lines:
            write(line + "\n")
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        # Windows gives EINVAL for a pipe whose reader has gone.
        if isinstance(error, BrokenPipeError) or (error.errno == errno.EINVAL and os.name == "nt"):
            raise PipeClosed from None
        raise BustraceError(f"standard output: {error.strerror}; send it elsewhere") from None


def say(line: str) -> None:
    """Remarks go to standard error. If that fails, the result and its status still stand."""
    if sys.stderr is not None:
        try:
            print(line, file=sys.stderr, flush=True)
        except OSError:
            _discard(sys.stderr)


def complain(text: str) -> None:
    say(f"bustrace: error: {printable(text)}")


def _discard(stream: TextIO) -> None:
    """Drop the stream's output, or else Python's last flush would fail and change the status."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def describe_crash(error: Exception) -> str:
    from concurrent.futures import BrokenExecutor

    if isinstance(error, MemoryError):
        return "out of memory; use a shorter capture, or allow more memory"
    if isinstance(error, BrokenExecutor):
        return "a worker was killed, perhaps for want of memory; check one file at a time"
    if isinstance(error, ImportError) and error.name and not error.name.startswith("bustrace"):
        package = error.name.partition(".")[0]
        return f"the package {package} is missing or broken; install bustrace again with pip"
    if isinstance(error, OSError):
        return (
            f"{error.filename or 'the system'}: {error.strerror or error}; check it and try again"
        )
    return f"internal fault, {error!r}; please report it, with BUSTRACE_DEBUG=1 for the details"


def _terminate(number: int, _: object) -> None:
    raise Terminated(number)


def _tune_interpreter() -> None:
    # OpenBLAS starts a thread per core when NumPy loads, and nothing here uses it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A replay makes millions of short-lived tuples and no cycles, so collecting often is waste.
    gc.set_threshold(100_000)
    # The thread that inflates a .sr needs the GIL between blocks, and would wait 5 ms for it.
    sys.setswitchinterval(0.0002)


def _prepare_process() -> None:
    _tune_interpreter()
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _terminate)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def run(command: click.Command, arguments: Sequence[str] | None = None) -> int:
    _prepare_process()
    try:
        # Click's own `main` would give status 1 for a closed pipe or an EOFError.
        given = sys.argv[1:] if arguments is None else arguments
        with command.make_context("bustrace", _expanded(given)) as context:
            return command.invoke(context) or DONE
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.UsageError as error:
        where = error.ctx.command_path if error.ctx else "bustrace"
        complain(f"{' '.join(error.format_message().split())} See `{where} --help`.")
    except BustraceError as error:
        complain(str(error))
    except (click.Abort, KeyboardInterrupt):
        return _INTERRUPTED
    except Terminated as signalled:
        return 128 + int(signalled.args[0])
    except (PipeClosed, BrokenPipeError):
        _discard(sys.stdout)
        return _PIPE_CLOSED
    except Exception as error:
        if os.environ.get("BUSTRACE_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        complain(describe_crash(error))
    return UNUSABLE


def _expanded(arguments: Sequence[str]) -> list[str]:
    """Windows' shells leave `*.sr` to the program."""
    if os.name != "nt":
        return list(arguments)
    from glob import glob

    return [name for it in arguments for name in ("*" in it and sorted(glob(it))) or [it]]
