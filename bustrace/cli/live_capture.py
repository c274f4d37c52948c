"""`capture --follow`: the commands are decoded from the recording while it grows."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from threading import Event, Thread

from bustrace.cli.decode import print_commands
from bustrace.cli.endings import PipeClosed, describe_crash
from bustrace.cli.notes import show_notes
from bustrace.cli.options import Options
from bustrace.common.errors import BustraceError
from bustrace.common.output import atomic_path
from bustrace.hosts.recording import Enough, Recording, record
from bustrace.readers import Feed
from bustrace.writers.sigrok_session import convert_to_session


def record_and_follow(wanted: Recording, output: Path, options: Options) -> BustraceError | None:
    """sigrok-cli writes only one format at a time, so a .sr is made from the VCD at the end."""
    watch = partial(_decoding, output, options, ends_it=not wanted.duration)
    if output.suffix.lower() == ".vcd":
        return record(wanted, output, _tell, watch)
    vcd = output.with_name(f"{output.name}.vcd")
    with atomic_path(output) as scratch:
        trouble = record(wanted, vcd, _tell, watch)
        try:
            convert_to_session(vcd, scratch)
        except (BustraceError, OSError, KeyboardInterrupt) as error:
            raise BustraceError(
                f"{output}: was not written ({str(error) or 'Ctrl-C'}); "
                f"the whole recording is in {vcd}"
            ) from None
    vcd.unlink()
    return trouble


def _tell(text: str) -> None:
    show_notes([text])


@contextmanager
def _decoding(
    output: Path, options: Options, stream: Path, ends_it: bool
) -> Iterator[Callable[[], None]]:
    """With `ends_it`, the recording ends at --to, or when nobody reads the commands any more."""
    feed = Feed(str(stream), follows=True, name=str(output))
    has_enough, is_over = Event(), Event()

    def decode() -> None:
        try:
            print_commands(str(output), options, feed)
            has_enough.set()
        except PipeClosed:
            has_enough.set()
        except Exception as error:
            if feed.received:
                reason = error if isinstance(error, BustraceError) else describe_crash(error)
                _tell(f"not decoded: {reason}")
        finally:
            is_over.set()

    def poll() -> None:
        if ends_it and has_enough.is_set():
            raise Enough

    Thread(target=decode, name="decode", daemon=True).start()
    try:
        yield poll
    finally:
        feed.finish()
        _await_decoding(is_over, feed)
        feed.close()


def _await_decoding(is_over: Event, feed: Feed) -> None:
    """Ctrl-C ends only the decoding of a backlog, because the recording is not saved yet."""
    while not is_over.is_set():
        try:
            is_over.wait(0.02)
        except KeyboardInterrupt:
            if feed.is_interrupted:
                return
            feed.interrupt()
