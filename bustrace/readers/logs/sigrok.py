"""The annotations of sigrok's I2C decoder, as sigrok-cli prints and PulseView exports them.

780-3300 i2c-1: Address write: 74
780-3300 I²C: Address/Data: Address write: 74
780-3300 I²C: address-write: Address write: 74
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

from bustrace.bus import Evidence, Message
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.symbols import Symbol, SymbolKind, assemble
from bustrace.readers.logs.transcript import Addressed, DecodedText, Unreadable
from bustrace.readers.signals.samples import count_in_samples

#: PulseView can put the names of an annotation's row and of its class before it.
_ROW_OR_CLASS = (
    r"address/data|addr-data|(?:address|data)[- ](?:read|write)|n?ack"
    r"|(?:(?:repeat[- ])?start|stop)(?: condition)?"
)
_LINE = re.compile(
    rf"(?:([0-9]{{1,18}})-([0-9]{{1,18}})\s+)?(?:(\S.{{0,60}}?):\s+)??"
    rf"(?:(?:{_ROW_OR_CLASS}):\s+){{0,2}}\"?"
    r"(?:(start|stop|ack|nack)(?: repeat)?|(address|data) (read|write):\s*([0-9a-f]{2}))\"?",
    re.IGNORECASE,
)
_BYTE_LINE = re.compile(r"(?:address|data) (?:read|write):", re.IGNORECASE)
_IGNORED_END = re.compile(r"(?:^|:\s+)(?:read|write|(?<!read: )(?<!write: )[01])$", re.IGNORECASE)


class AnnotationLine(NamedTuple):
    #: The first and the last sample, if they are shown.
    span: tuple[int, int] | None
    decoder: str
    word: str
    read: bool
    value: int


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if not _BYTE_LINE.search(file.head):
        return None
    lines = (line.strip() for line in file.head.split("\n") if _BYTE_LINE.search(line))
    return SigrokText(file, options) if any(map(_LINE.fullmatch, lines)) else None


class SigrokText(DecodedText):
    def __init__(
        self, file: TextFile, options: ReadOptions, name: str = "sigrok annotation list"
    ) -> None:
        super().__init__(file, options, name)
        buses: dict[str, set[Addressed]] = {}
        for _, found in self._all_annotations():
            if found.word == "address":
                self._note_bus(buses, found.decoder, (found.value, found.read))
        self._bus = self._choose_bus(buses)
        self._settle_addresses(buses[self._bus])

        self._has_samples = self._is_sorted = True
        words: set[str] = set()
        latest = byte_time = longest_step = 0
        before = ""
        for _, found in self._annotations():
            words.update((found.word, "read") if found.read else (found.word,))
            first, last = found.span or (0, 0)
            self._has_samples &= found.span is not None
            self._is_sorted &= first >= latest
            byte_time = max(byte_time, last - first if found.word == "address" else 0)
            if before in ("address", "data") and found.word in ("ack", "nack"):
                longest_step = max(longest_step, first - latest)
            latest, before = first, found.word
        self._has_stops = "stop" in words
        # The list may be filtered, so only what it holds shows that it was not.
        self.shows = Evidence.WIRES if "read" in words else Evidence.WIRES & ~Evidence.READS
        if not words & {"data", "ack", "nack"}:
            raise file.source.error("lists no data bytes; export every annotation of the decoder")
        if not self._has_stops:
            self.shows &= ~Evidence.STOPS
        if not words & {"ack", "nack"}:
            self.notes.add("ACK and NACK are not listed, so no byte is known to be accepted")
        self._set_timebase(byte_time, longest_step)

    def _set_timebase(self, byte_time: int, longest_step: int) -> None:
        """The longest span of an address, and the longest time from a byte to its ACK."""
        if self._has_samples:
            count_in_samples(self, None, self._options)
            self.timebase = replace(self.timebase, resolution=max(1, byte_time // 7))
        else:
            self.timebase = replace(self.timebase, tick=None)
            self.notes.add(
                "there are no sample numbers, so times are line numbers",
                "run sigrok-cli with --protocol-decoder-samplenum and give --samplerate",
            )

    def _all_annotations(self) -> Iterator[tuple[int, AnnotationLine]]:
        return self._records(parse_annotation)

    def _annotations(self) -> Iterator[tuple[int, AnnotationLine]]:
        return (entry for entry in self._all_annotations() if entry[1].decoder == self._bus)

    def messages(self) -> Iterator[Message]:
        return assemble(self._symbols(), self._has_stops, self.notes)

    def _symbols(self) -> Iterator[Symbol]:
        annotations: Iterable[AnnotationLine] = (
            found if self._has_samples else found._replace(span=(line, line))
            for line, found in self._annotations()
        )
        if self._has_samples and not self._is_sorted:
            annotations = sorted(annotations, key=lambda found: (found.span or (0,))[0])
        after_byte = False
        for found, following in pairwise(chain(annotations, [None])):
            assert found and found.span
            first, last = found.span
            ack = {"ack": True, "nack": False}.get(following.word) if following else None
            if self._has_samples and first == last and following and ack is not None:
                # Only its start is given, but a byte lasts until its ACK.
                last = (following.span or found.span)[0]
            if found.word == "address":
                yield Symbol(
                    SymbolKind.ADDRESS,
                    first,
                    last,
                    self._address_byte(found.value, found.read),
                    ack,
                )
            elif found.word == "data":
                # The annotation runs on for a clock period after the eighth bit.
                yield Symbol(SymbolKind.DATA, first, last - (last - first) // 8, found.value, ack)
            elif found.word in ("start", "stop"):
                yield Symbol(SymbolKind[found.word.upper()], first)
            elif not after_byte:
                yield Symbol(SymbolKind.HIDDEN, first)
            after_byte = found.word in ("address", "data")


def parse_annotation(line: str, unended: bool) -> AnnotationLine | None:
    if match := _LINE.fullmatch(line := line.strip()):
        first, last, decoder, condition, byte, direction, value = match.groups("")
        span = (int(first), int(last)) if first else None
        word = (condition or byte).lower()
        return AnnotationLine(
            span, decoder, word, direction.lower() == "read", int(value or "0", 16)
        )
    if _IGNORED_END.search(line):
        return None
    if unended:
        raise Unreadable("the line is incomplete")
    if _BYTE_LINE.search(line) and re.search(r"i.{0,2}c\b", line, re.IGNORECASE):
        raise Unreadable("the byte is not two hex digits")
    return None
