import os
import signal
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate
from operator import truediv
from typing import TYPE_CHECKING, Any

import click

from bustrace.cli.options import Options, capture_command, format_option
from bustrace.cli.progress import showing_progress
from bustrace.cli.running import DONE, FOUND, UNUSABLE, complain, describe_crash, emit
from bustrace.cli.sessions import progress_bar, settings_for, show_notes
from bustrace.common.errors import BustraceError

if TYPE_CHECKING:
    from bustrace.analysis.check.report import Report

#: Below this, starting more processes costs more than it saves.
_PARALLEL_BYTES = 1 << 18
#: Windows cannot wait for more than 61.
_MOST_WORKERS = 60


@capture_command(checks=True)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@format_option("json", "junit")
def check(files: tuple[str, ...], **options: Any) -> int:
    """Hold captures against the datasheet's rules, and an expected table."""
    from bustrace.analysis.settings import Settings
    from bustrace.writers.text.findings import report_lines
    from bustrace.writers.text.style import Style

    # A bad option stops the run; a bad bustrace.toml only spoils the files that it applies to.
    Settings().updated({k: v for k, v in options.items() if k not in ("config", "no_config")})
    output = _format(files, options)
    reports: list[Report] = []
    for report in _reports(files, options, every_finding=output == "json"):
        show_notes(
            (it for it in report.notes if it != report.error), report.file * (len(files) > 1)
        )
        if report.error:
            complain(report.error)
        if output not in ("json", "junit") and (len(files) > 1 or report.chips or report.findings):
            emit([""] * bool(reports))
            emit(report_lines(report, Style.of(sys.stdout)))
        reports.append(report)
    if output == "json":
        from bustrace.writers.json import check_document

        emit([check_document(reports)])
    elif output == "junit":
        from bustrace.writers.junit import junit_document

        emit([junit_document(reports)])
    if any(report.error for report in reports):
        return UNUSABLE
    return DONE if all(report.passed for report in reports) else FOUND


def _format(files: Sequence[str], options: Options) -> str | None:
    try:
        return options["format"] or settings_for(files[0], options).format
    except BustraceError:
        return None


def _reports(files: Sequence[str], options: Options, every_finding: bool) -> Iterator["Report"]:
    workers = min(len(files), os.cpu_count() or 1, _MOST_WORKERS)
    # A worker cannot read our standard input or our pipes.
    sizes = [os.path.getsize(file) for file in files if os.path.isfile(file) and file != "-"]
    if workers == 1 or len(sizes) < len(files) or sum(sizes) < _PARALLEL_BYTES:
        yield from (_check_file(options, every_finding, True, file) for file in files)
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children

    # Unlike a Pool, it notices a worker that the system has killed for want of memory.
    pool = ProcessPoolExecutor(workers, initializer=_leave_signals_to_parent)
    try:
        reports = pool.map(partial(_check_file, options, every_finding, False), files)
        for done in accumulate(sizes[:-1], initial=0):
            with showing_progress(partial(truediv, done, sum(sizes))):
                report = next(reports)
            yield report
    except BaseException:
        for worker in active_children():
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _leave_signals_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _check_file(options: Options, every_finding: bool, with_progress: bool, file: str) -> "Report":
    from bustrace.analysis import check
    from bustrace.analysis.check.report import Report
    from bustrace.analysis.session import Session

    try:
        session = Session(file, settings_for(file, options))
        with progress_bar(session, wanted=with_progress):
            return check.check(session, every_finding)
    except BustraceError as error:
        return Report(file=file, error=str(error))
    except Exception as error:
        if os.environ.get("BUSTRACE_DEBUG"):
            raise
        return Report(file=file, error=f"{file}: {describe_crash(error)}")
