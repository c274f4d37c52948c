"""Running the `ti_buf_pins` decoder inside sigrok-cli, from a throw-away installation.

sigrok's own readers lose `z` levels and the times of change-only CSV, so it is handed a .sr
that holds just the chosen channels.
"""

import json
import math
import tempfile
from collections import deque
from collections.abc import Iterator
from heapq import merge
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.opened_capture.window import chunks_until
from bustrace.analysis.settings.policy import Policy
from bustrace.buf.parts import Chip
from bustrace.buf.records import FindingRecord, OutputChange, StepRecord, WordRecord
from bustrace.bus import Severity
from bustrace.common.errors import BustraceError
from bustrace.edges import LOW, UNKNOWN, Chunk
from bustrace.hosts import plugins, sigrok_cli
from bustrace.readers import Sampling, Waveform
from bustrace.synth.files import write_session

#: These rates are far below what sigrok-cli manages, so that only a hang runs out of time.
_EDGES_PER_SECOND, _SAMPLES_PER_SECOND = 5e3, 1e6


class _Resampled:
    """The session's channels on the coarsest grid that keeps what the capture resolves."""

    def __init__(self, session: Session) -> None:
        capture, wiring = session.capture, session.wiring
        if not isinstance(capture, Waveform) or wiring is None:
            raise BustraceError(f"{session.name}: is already decoded; leave out --engine sigrok")
        self.name, self._capture = session.name, capture
        self._indices = [wiring.scl, wiring.sda, *(channel for _, channel in wiring.pins)]
        self._inverted = [False, False, *(line.inverted for line, _ in wiring.pins)]
        self.channels = [f"c{n}" for n in range(len(self._indices))]
        self._last: int | None = None
        if session.window.end is not None:
            deque(events := session.events(), maxlen=0)
            self._last = events.end
        #: The origin is the capture's time at sample 0.
        self.origin = self.edges = self.end = grid = 0
        for self.end, lines, _ in self._chunks():  # noqa: B020
            for times, levels in (line for line in lines if len(line.times)):
                self.origin, self.edges = min(self.origin, int(times[0])), self.edges + len(times)
                grid = math.gcd(grid, int(np.gcd.reduce(times)))
                if (levels == UNKNOWN).any():
                    session.notes.add("sigrok has no unknown level, so x is taken as high")
        resolution, tick = session.timebase.resolution, session.timebase.tick
        # A grid much finer than the resolution is only the rounding of printed times.
        sampled = capture.sampling is Sampling.STATED or 4 * grid < resolution
        # Two samples to a computed waveform's step keep it from looking undersampled.
        self.period = resolution if sampled else grid / 2
        self.samplerate = 1 if tick is None else max(round(1 / (tick * self.period)), 1)

    def _chunks(self) -> Iterator[Chunk]:
        chunks = self._capture.chunks(self._indices)
        return chunks if self._last is None else chunks_until(self._last, chunks)

    def sample(self, time: int) -> int:
        return round((time - self.origin) / self.period)

    def rows(self) -> Iterator[tuple[int, int]]:
        levels, opening = 0, None
        for _, lines, _ in self._chunks():
            streams = (
                zip(line.times.tolist(), [bit] * len(line.times), line.levels.tolist(), strict=True)
                for bit, line in enumerate(lines)
            )
            for time, bit, level in merge(*streams, key=itemgetter(0)):
                opening = time if opening is None else opening
                sample = 0 if time == opening else self.sample(time)
                levels = levels & ~(1 << bit) | ((level != LOW) != self._inverted[bit]) << bit
                yield sample, levels
        yield self.sample(self.end) + 1, levels


def sigrok_records(session: Session) -> Iterator[StepRecord]:
    """What `CheckedReplay.records` gives, as the decoder sees it."""
    session.require_chips()
    sigrok_cli.program()
    wave = _Resampled(session)
    _note_unused_settings(session)
    # Windows cannot delete the output that a reader who stops early leaves open.
    with tempfile.TemporaryDirectory(prefix="bustrace-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        host = plugins.HOSTS["sigrok"]
        plugins.install(host, folder / "decoders", host.relays_by_default)
        write_session(wave, folder / "capture.sr")
        runs = [_decode(session, wave, chip, folder) for chip in session.chips]
        opens = _opening_time(session)
        yield from (it for it in merge(*runs, key=attrgetter("time")) if it.time >= opens)


def _opening_time(session: Session) -> float:
    """In seconds. A message that is under way at --from is listed too."""
    if (start := session.window.start) is None:
        return -math.inf
    session.notes.add("inside sigrok-cli, a finding that is given once can fall before --from")
    first = next((message.start for message in session.messages()), start)
    return session.timebase.seconds(min(start, first) - session.timebase.resolution)


def _note_unused_settings(session: Session) -> None:
    settings = session.settings
    given = {
        "--expect": settings.expect,
        "--curve": settings.curve,
        "--limit": settings.limit,
        "--require": settings.require,
        "--glitch": settings.glitch is not None,
        "--otp TABLE": isinstance(settings.otp, Path),
    }
    if names := [name for name, value in given.items() if value]:
        session.notes.add_warning(f"not applied inside sigrok-cli: {', '.join(names)}")
    if settings.is_virtual:
        session.notes.add("inside sigrok-cli, a virtual chip's undefined answers count as values")


def _decode(session: Session, wave: _Resampled, chip: Chip, folder: Path) -> Iterator[StepRecord]:
    decoder = ":".join(f"{name}={value}" for name, value in _options(session, chip).items())
    capture = str(folder / "capture.sr")
    arguments = ["-i", capture, "-P", f"ti_buf_pins:{decoder}", "-B", "ti_buf_pins"]
    seconds = wave.edges / _EDGES_PER_SECOND + wave.sample(wave.end) / _SAMPLES_PER_SECOND
    doing, offset = f"decoding {session.name}", session.timebase.seconds(wave.origin)
    with tempfile.TemporaryFile(dir=folder) as output:
        _, complaints = sigrok_cli.run(
            arguments, doing, sigrok_cli.PATIENCE + seconds, folder / "decoders", output
        )
        # sigrok-cli exits with 0 even when a decoder raises.
        if "ti_buf_pins" in complaints:
            raise sigrok_cli.failed(doing, complaints)
        output.seek(0)
        for kind, step in map(json.loads, output):
            if kind == "FAILURE":
                raise sigrok_cli.failed(doing, step)
            if kind == "ASSUMPTION":
                session.notes.add(f"in sigrok-cli: {step}")
            elif step["part"] or chip == session.chips[0]:
                yield _record(step, session, offset)


def _record(step: dict[str, Any], session: Session, offset: float) -> StepRecord:
    for timed in (step, *step["outputs"], *step["findings"]):
        timed["time"] += offset
    policy = Policy.of(session.settings)
    for it in step["findings"]:
        severity = policy.severity(it["rule"], Severity[it["severity"].upper()])
        it.update(file=session.name, severity=severity.label)
    findings = (FindingRecord(**it) for it in step["findings"])
    step["findings"] = [it for it in findings if it.rule not in policy.ignore]
    step["words"] = [WordRecord(**it) for it in step["words"]]
    step["outputs"] = [OutputChange(**it) for it in step["outputs"]]
    return StepRecord(**step)


def _options(session: Session, chip: Chip) -> dict[str, object]:
    settings = session.settings
    options: dict[str, object] = {
        "scl": "c0",
        "sda": "c1",
        "part": chip.part.name,
        "address": f"0x{chip.address:02X}",
        "power_on": "yes" if settings.power_on else "no",
        "otp": "blank" if settings.otp is True else "unknown",
        **{name: volts for name, volts in chip.supplies._asdict().items() if volts is not None},
    }
    assert session.wiring
    sources = [(pin, at, level) for pin, at, level in settings.pin if isinstance(level, bool)]
    captured = [(it.pin, it.address, f"c{n}") for n, (it, _) in enumerate(session.wiring.pins, 2)]
    ordered = sorted([*sources, *captured], key=lambda source: source[1] or 0)
    for pin, source in {pin: it for pin, at, it in ordered if at in (None, chip.address)}.items():
        if isinstance(source, str):
            options[pin.lower()] = source
        elif pin in chip.part.pins:
            options[f"{pin.lower()}_level"] = "high" if source else "low"
    return options
