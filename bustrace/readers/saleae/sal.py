"""Logic 2's .sal: a ZIP of `meta.json` and, for each digital channel, `digital-N.bin`."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

import numpy as np

from bustrace.bus import Timebase
from bustrace.common.errors import BustraceError, quoted
from bustrace.edges import Chunk, Edges
from bustrace.readers.capture import Channel, ReadOptions, Waveform
from bustrace.readers.files.archive import Archive, Tap
from bustrace.readers.saleae.layout import EXPORT_ADVICE
from bustrace.readers.saleae.member import (
    MAX_SAMPLE,
    DigitalMember,
    EndsEarly,
    MemberHeader,
    SharedFacts,
    read_header,
)
from bustrace.readers.saleae.merging import MAX_CHANNEL_FILES, in_step
from bustrace.readers.saleae.meta import KNOWN_VERSIONS, Meta
from bustrace.readers.saleae.runs import Inconsistent
from bustrace.readers.signals.names import distinct
from bustrace.readers.signals.samples import gathered

MAX_META_BYTES = 4 << 20

_DIGITAL = re.compile(r"digital-(0|[1-9][0-9]{0,3})\.bin")
_ANY_CHANNEL = re.compile(r"(digital|analog|instrument)-[^/]*\.bin")


def read(archive: Archive, options: ReadOptions) -> Waveform | None:
    has_channels = any(map(_ANY_CHANNEL.fullmatch, archive.members))
    # Logic writes meta.json after the channels, so a cut takes it first.
    if "meta.json" in archive.members or (has_channels and archive.is_cut):
        return SalFile(archive, options)
    return None


class SalFile(Waveform):
    def __init__(self, archive: Archive, options: ReadOptions) -> None:
        super().__init__(archive.source.name, "Saleae Logic 2 capture", Timebase(None))
        self._archive = archive
        self._numbers: list[int] = []
        if archive.is_cut:
            self.report_damage("the archive is cut off, so channels and names may be missing")
        meta = self._read_meta()
        self._headers = self._read_headers(meta)
        self._numbers = list(self._headers)
        recording, *others = (header.recording for header in self._headers.values())
        if any(other != recording for other in others):
            raise self._refusal("its channels differ in their version, rate, start or trim")
        if meta.version and meta.start_time != recording.start_time:
            raise self._refusal("its meta.json and its channels differ in their start time")

        self.timebase = Timebase(1 / (options.samplerate or Fraction(str(recording.rate))))
        self._kept = self._kept_samples(recording)
        self._zero = self._time_zero(meta, recording.rate)
        names = meta.names
        self.channels = distinct(
            Channel(names.get(n) or f"Channel {n}", (f"Channel {n}", str(n))) for n in self._numbers
        )
        self.hinted_buses = [
            (self._numbers.index(scl), self._numbers.index(sda))
            for scl, sda in meta.i2c_analyzers()
            if scl in self._numbers and sda in self._numbers and scl != sda
        ]
        self._note_settings(meta)

    def chunks(self, channels: Sequence[int]) -> Iterator[Chunk]:
        return gathered(self._scan([self._numbers[index] for index in channels]))

    def _scan(self, numbers: list[int]) -> Iterator[Chunk]:
        among = len(numbers)
        members = [DigitalMember(self._headers[n], self._tap(_file(n), among)) for n in numbers]
        yield from in_step(
            [self._edges(n, member, among) for n, member in zip(numbers, members, strict=True)]
        )
        if not self._archive.is_cut:
            if len({member.reached for member in members}) > 1:
                raise self._refusal("its channels differ in length")
            if any(member.reached <= self._kept.start for member in members):
                raise self._refusal("its trim leaves no samples")

    def _edges(self, number: int, member: DigitalMember, among: int) -> Iterator[Chunk]:
        """Trimming keeps whole chunks, so traffic that the user deleted is still in the file."""
        start, stop = self._kept.start, self._kept.stop
        level, done = 0, start
        with self._checking(number, member):
            for until, ((times, levels),), _ in member.edges(0.25 / max(2, among)):
                first, last = np.searchsorted(times, [start + 1, stop])
                level = int(levels[first - 1]) if first else level
                if done < min(until, stop):
                    times, levels = times[first:last], levels[first:last]
                    if done == start:
                        times, levels = np.append(start, times), np.insert(levels, 0, level)
                    done = min(until, stop)
                    yield Chunk(done - self._zero, (Edges(times - self._zero, levels),))

    def _read_meta(self) -> Meta:
        if "meta.json" not in self._archive.members:
            return Meta(None)
        text = self._tap("meta.json").take(MAX_META_BYTES + 1)
        if len(text) > MAX_META_BYTES:
            raise self._refusal(f"its meta.json is over {MAX_META_BYTES >> 20} MB")
        try:
            meta = Meta(json.loads(bytes(text)))
        except (ValueError, RecursionError):
            if self._archive.is_cut:
                return Meta(None)
            raise self._refusal("its meta.json is no JSON") from None
        if meta.version not in KNOWN_VERSIONS:
            known = f"only {KNOWN_VERSIONS[0]} to {KNOWN_VERSIONS[-1]} are known"
            raise self._refusal(f"its meta.json is of version {quoted(meta.version)}, and {known}")
        return meta

    def _read_headers(self, meta: Meta) -> dict[int, MemberHeader]:
        """The headers of the channels that have data, by number."""
        if any(name.startswith("instrument-") for name in self._archive.members):
            raise self._refusal("it comes from a Logic MSO")
        matches = filter(None, map(_DIGITAL.fullmatch, self._archive.members))
        saved = {match[0]: int(match[1]) for match in matches}
        if len(saved) > MAX_CHANNEL_FILES:
            raise self._refusal(f"it has over {MAX_CHANNEL_FILES} digital channels")
        if meta.version and not self._archive.is_cut and meta.members("Digital") != saved:
            raise self._refusal("its meta.json lists other channels than it holds")
        headers = {}
        for number in sorted(saved.values()):
            with self._checking(number):
                if header := read_header(self._tap(_file(number))):
                    headers[number] = header
                else:
                    name = meta.names.get(number) or f"Channel {number}"
                    self.notes.add_fact(f"{quoted(name)} was saved with no samples")
        if not headers and self._archive.is_cut:
            raise self._archive.source.error("is cut off before its first samples; copy it again")
        if not headers:
            raise self._refusal("it has no digital samples", "export any analog channels as CSV")
        return headers

    def _kept_samples(self, recording: SharedFacts) -> range:
        first, last = recording.first_kept, recording.last_kept
        start = max(recording.first_sample, first or 0)
        stop = MAX_SAMPLE if last is None else min(last + 1, MAX_SAMPLE)
        if start >= stop:
            raise self._refusal("its trim leaves no samples")
        if first or last is not None:
            self.notes.add_fact("the capture was trimmed in Logic, and only what was kept is read")
        return range(start, stop)

    def _time_zero(self, meta: Meta, rate: float) -> int:
        if meta.trigger is None:
            return 0
        if not meta.counts_from_trigger:
            self.notes.add_fact("times count from the start of the recording, not from its trigger")
            return 0
        if (sample := round(meta.trigger * rate)) >= MAX_SAMPLE:
            raise self._refusal("its trigger is at an impossible time")
        self.notes.add_fact("times count from the trigger, as they do in Logic")
        return sample

    def _note_settings(self, meta: Meta) -> None:
        if meta.members("Analog"):
            self.notes.add_warning(
                "the analog channels are not read", "to use them, export them as CSV"
            )
        if meta.has_glitch_filter:
            self.notes.add(
                "Logic's glitch filter was on, but the samples are read as they were saved",
                "--glitch sets a filter",
            )
        if meta.is_demo:
            self.notes.add_warning("this is demo data that Logic made with no device connected")

    def _tap(self, name: str, among: int = MAX_CHANNEL_FILES) -> Tap:
        return self._archive.tap([self._archive.members[name]], self, among)

    @contextmanager
    def _checking(self, number: int, member: DigitalMember | None = None) -> Iterator[None]:
        try:
            yield
        except Inconsistent as fault:
            if not (self._archive.is_cut and isinstance(fault, EndsEarly)):
                # A failed checksum is the true cause, but it shows only at the member's end.
                self._archive.verify(_file(number))
                place = f", after sample {member.reached}" if member else ""
                raise self._refusal(f"its {_file(number)} {fault}{place}") from None

    def _refusal(self, cause: str, remedy: str = EXPORT_ADVICE) -> BustraceError:
        """Channels that disagree may have a changed byte, and that error comes first."""
        for number in self._numbers:
            self._archive.verify(_file(number))
        return self._archive.source.error(
            f"is a Saleae capture that cannot be read, as {cause}; {remedy}"
        )


def _file(number: int) -> str:
    return f"digital-{number}.bin"
