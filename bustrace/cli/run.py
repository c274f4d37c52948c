from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bustrace.cli.endings import DONE, FOUND, UNUSABLE
from bustrace.cli.opening import settings_for
from bustrace.cli.options import capture_command, time_option
from bustrace.cli.reporting import Reporter, report_options, require_writable
from bustrace.common.errors import BustraceError

if TYPE_CHECKING:
    from bustrace.analysis.check.report import Report
    from bustrace.running.launch import Ending
    from bustrace.virtual.adapter import Adapter


@capture_command(checks=True, virtual=True)
@click.argument("command", nargs=-1, required=True, metavar="-- COMMAND...")
@report_options
@click.option("--save", type=Path, metavar="OUT.vcd|.csv|.sr", help="Keep the run as a capture.")
@time_option("--timeout", text="Stop the program and fail after this much real time.")
@click.option("--speed", default="400kHz", metavar="RATE", help="The bus's clock; else 400kHz.")
@click.option("--hs", is_flag=True, help="Begin each transfer with the Hs master code.")
@click.option(
    "--no-preload", is_flag=True, help="Serve only the HAL. Devices, sleeps and clocks stay real."
)
@click.option(
    "--allow-real-i2c", is_flag=True, help="Go on although this user can open a real I2C device."
)
def run(
    command: tuple[str, ...],
    report_files: tuple[Path, ...],
    save: Path | None,
    timeout: Fraction | None,
    speed: str,
    hs: bool,
    no_preload: bool,
    allow_real_i2c: bool,
    **options: Any,
) -> int:
    """Run a program against virtual chips, and check what it does to them."""
    from bustrace.running.launch import Launch, run_program
    from bustrace.synth.files import writer_for
    from bustrace.virtual.adapter import Adapter
    from bustrace.virtual.board_plan import refuse_used_chips

    settings = settings_for(".", options)
    refuse_used_chips(options, settings)
    inputs = [*settings.files, *map(Path, command)]
    if save:
        writer_for(save)
        require_writable(save, inputs)
    bus = Adapter(replace(settings, bus=None), speed, hs)
    # A table that comes from a pipe can be read only once.
    if not any(table.is_fifo() for table in settings.expect):
        _require_usable_checks(bus)
    with Reporter(options["format"] or settings.format, report_files, inputs) as reporter:
        launch = Launch(
            command=command,
            timeout=float(timeout) if timeout else None,
            bus_name=settings.bus,
            preloads=not no_preload,
            allows_real_i2c=allow_real_i2c,
            keeps_stdout=reporter.prints_text,
        )
        started = bus.now
        ending = run_program(launch, bus)
        if save:
            bus.save(save)
        report = _check(bus, ending, started, reporter.findings_file(0))
        if reporter.prints_text:
            # The program's last line may have no end.
            reporter.print([""])
        reporter.add(report)
        reporter.finish()
    if ending.signal:
        return 128 + ending.signal
    if report.error:
        return UNUSABLE
    return DONE if report.passed else FOUND


def _require_usable_checks(bus: "Adapter") -> None:
    """A bad table, curve or limit is refused before the program runs."""
    from bustrace.analysis.check import CheckedReplay
    from bustrace.api import session_of

    CheckedReplay(session_of(bus.analyse()))


def _check(
    bus: "Adapter", ending: "Ending", started: float, findings_file: Path | None
) -> "Report":
    from bustrace.analysis.check.report import Report
    from bustrace.running.hints import add_hints
    from bustrace.virtual.board_plan import RUN_NAME
    from bustrace.writers.json import save_findings

    try:
        report = (analysis := bus.analyse()).check()
        add_hints(ending, analysis.messages(), bus.plan, started)
    except BustraceError as error:
        report = Report(file=RUN_NAME, error=str(error))
    if findings_file:
        save_findings(report.findings, findings_file)
    return replace(
        report.with_notes(ending.notes),
        error=ending.error or report.error,
        program_failure=ending.failure,
    )
