import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate
from operator import attrgetter, truediv
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from bustrace.cli.endings import DONE, FOUND, UNUSABLE, describe_crash
from bustrace.cli.opening import new_session, progress_bar, settings_for
from bustrace.cli.options import Options, capture_command
from bustrace.cli.progress import showing_progress
from bustrace.cli.reporting import Reporter, report_options
from bustrace.common.errors import BustraceError

if TYPE_CHECKING:
    from bustrace.analysis.check.report import Report
    from bustrace.analysis.opened_capture import Session
    from bustrace.buf.parts import Chip
    from bustrace.buf.records import FindingRecord

#: Below this total size, starting more processes costs more than it saves.
_PARALLEL_BYTES = 1 << 18
#: Windows cannot wait for more than 61 processes.
_MOST_WORKERS = 60


class _Job(NamedTuple):
    file: str
    #: Every finding is saved in this file. The report has only the first of each group.
    findings: Path | None = None


@capture_command(checks=True)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@report_options
def check(files: tuple[str, ...], report_files: tuple[Path, ...], **options: Any) -> int:
    """Hold captures against the datasheet's rules, and an expected table."""
    from bustrace.analysis.settings import Settings

    # A bad option stops the run; a bad bustrace.toml only spoils the files that it applies to.
    given = Settings().updated(
        {name: value for name, value in options.items() if name not in ("config", "no_config")}
    )
    inputs = [*given.files, *_inputs(files, options)] if report_files else []
    with Reporter(_format(files, options), report_files, inputs) as reporter:
        jobs = [_Job(file, reporter.findings_file(number)) for number, file in enumerate(files)]
        for report in _reports(jobs, options):
            reporter.add(report, is_one_of_many=len(jobs) > 1)
        reporter.finish()
    if any(report.error for report in reporter.reports):
        return UNUSABLE
    return DONE if all(report.passed for report in reporter.reports) else FOUND


def _inputs(files: Sequence[str], options: Options) -> Iterator[Path]:
    for file in files:
        yield Path(file)
        with suppress(BustraceError):
            yield from settings_for(file, options).files


def _format(files: Sequence[str], options: Options) -> str | None:
    try:
        return options["format"] or settings_for(files[0], options).format
    except BustraceError:
        return None


def _reports(jobs: Sequence[_Job], options: Options) -> Iterator["Report"]:
    files = [job.file for job in jobs]
    workers = min(len(files), os.cpu_count() or 1, _MOST_WORKERS)
    # A worker cannot read our standard input or our pipes.
    sizes = [os.path.getsize(file) for file in files if os.path.isfile(file) and file != "-"]
    if workers == 1 or len(sizes) < len(files) or sum(sizes) < _PARALLEL_BYTES:
        yield from (_check_file(options, True, job) for job in jobs)
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children

    # Unlike a Pool, an executor notices a worker that was killed for want of memory.
    pool = ProcessPoolExecutor(workers, initializer=_die_on_signals)
    try:
        reports = pool.map(partial(_check_file, options, False), jobs)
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


def _die_on_signals() -> None:
    """A worker dies without a word. On Windows, only that ends the parent's wait after Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _check_file(options: Options, is_alone: bool, job: _Job) -> "Report":
    """Unless the job `is_alone`, other files are being checked at the same time."""
    from bustrace.analysis.check.report import Report
    from bustrace.analysis.opened_capture import Session

    file = job.file
    try:
        session = (new_session if is_alone else Session)(file, settings_for(file, options))
        with progress_bar(session, wanted=is_alone):
            return session.finder.run(partial(_check_session, job.findings, session))
    except BustraceError as error:
        return Report(file=file, error=str(error))
    except Exception as error:
        if os.environ.get("BUSTRACE_DEBUG"):
            raise
        return Report(file=file, error=f"{file}: {describe_crash(error)}")


def _check_session(findings_path: Path | None, session: "Session", chips: list["Chip"]) -> "Report":
    from bustrace.analysis.check import check_once

    if findings_path is None:
        return check_once(session, chips, keep=None)
    from bustrace.common.spool import SortedSpool
    from bustrace.writers.json import save_findings

    findings: SortedSpool[FindingRecord] = SortedSpool(attrgetter("time"))
    report = check_once(session, chips, findings.add)
    save_findings(findings, findings_path)
    return report
