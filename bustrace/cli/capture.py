import signal
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from bustrace.bus import format_quantity
from bustrace.cli.decode import print_commands
from bustrace.cli.endings import Terminated, emit
from bustrace.cli.notes import show_notes
from bustrace.cli.opening import settings_for
from bustrace.cli.options import capture_command, time_option
from bustrace.cli.waiting import follow_option, require_part
from bustrace.common.errors import BustraceError, printable


@capture_command()
@click.option("--scan", is_flag=True, help="Only list the analysers that are found.")
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="OUT.sr",
    help="Where to save it; with --follow, also a .vcd.",
)
@click.option("-d", "--driver", help="Such as fx2lafw; else the only analyser found.")
@click.option(
    "--channels", metavar="D0=SCL,D1=SDA", help="The channels to record, and their names."
)
@click.option("--trigger", metavar="SDA=f", help="Start at 0, 1, or a r(ising), f(alling) e(dge).")
@time_option("--duration", "--time", text="How long to record; else until Ctrl-C.")
@time_option("--timeout", text="When to give up on sigrok-cli.")
@follow_option
def capture(
    scan: bool,
    output: Path | None,
    driver: str | None,
    channels: str | None,
    trigger: str | None,
    duration: Fraction | None,
    timeout: Fraction | None,
    follow: bool,
    **options: Any,
) -> None:
    """Record with sigrok-cli at --samplerate, then decode. Ctrl-C keeps what was recorded."""
    from bustrace.hosts import analysers, recording

    patience = float(timeout) if timeout else None
    if scan:
        emit(printable(" - ".join(device)) for device in analysers.scan(driver, patience))
        return
    if output is None or output.suffix.lower() not in ((".sr", ".vcd") if follow else (".sr",)):
        raise click.UsageError("Name the file to record to with -o OUT.sr.")
    settings = settings_for(str(output), options)
    if follow:
        require_part(settings)
    given = settings.samplerate
    driver = driver or analysers.only_driver(patience)
    offer = analysers.offer(driver, patience)
    rate = given or offer.samplerate
    if not given:
        chosen = format_quantity(float(rate), "Hz") if rate else "the driver's own, maybe too slow"
        show_notes([f"the sample rate is {chosen}; --samplerate sets it, and Hs mode needs 24MHz"])
    if follow:
        channels = offer.for_a_vcd(channels)
        show_notes(
            ["--follow records every logic channel up to the last one named, and no analog one"]
        )
    show_notes([f"recording with {driver}; Ctrl-C stops it and keeps what there is"])
    wanted = recording.Recording(driver, offer.options, rate, channels, trigger, duration, timeout)
    # The analyser may have picked another rate, and the file knows which.
    options["samplerate"] = None
    with _kept_if_terminated():
        if follow:
            from bustrace.cli.live_capture import record_and_follow

            trouble = record_and_follow(wanted, output, options)
        else:
            trouble = recording.record(wanted, output, lambda text: show_notes([text]))
        show_notes([f"saved {output}"])
        if trouble:
            raise trouble
    if follow:
        return
    try:
        print_commands(str(output), options)
    except BustraceError as error:
        show_notes([f"not decoded: {error}"])


@contextmanager
def _kept_if_terminated() -> Iterator[None]:
    """SIGTERM or a closed terminal ends the recording as Ctrl-C does, and then the program."""
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        # A terminal that closes can send two, and a second Ctrl-C would lose the end.
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    numbers = (getattr(signal, it) for it in ("SIGTERM", "SIGHUP") if hasattr(signal, it))
    usual = {it: signal.signal(it, handle) for it in numbers if callable(signal.getsignal(it))}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
    if received:
        raise Terminated(received[0])
