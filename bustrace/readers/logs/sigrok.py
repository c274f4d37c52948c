"""The annotations of sigrok's I2C decoder, as sigrok-cli prints and PulseView exports them.

780-3300 i2c-1: Address write: 74
780-3300 I²C: Address/Data: Address write: 74
780-3300 I²C: address-write: Address write: 74
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from typing import NamedTuple

from bustrace.bus import Evidence, Message
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.addresses import (
    Addressed,
    address_byte,
    choose_address_bits,
    choose_bus,
    require_few_buses,
)
from bustrace.readers.logs.lines import Lines, Unreadable, file_lines
from bustrace.readers.logs.symbols import Symbol, SymbolKind, assemble
from bustrace.readers.logs.times import SLOWEST_BYTE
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
    #: These are the first and the last sample, if they are shown.
    span: tuple[int, int] | None
    decoder: str
    word: str
    read: bool
    value: int


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if not _BYTE_LINE.search(file.beginning):
        return None
    lines = (line.strip() for line in file.beginning.split("\n") if _BYTE_LINE.search(line))
    if not any(map(_LINE.fullmatch, lines)):
        return None
    return AnnotationList(file.name, "sigrok annotation list", partial(_annotations, file), options)


def _annotations(file: TextFile, log: Transcript) -> Iterator[tuple[int, AnnotationLine]]:
    with Lines(file_lines(file, log), log) as lines:
        for text in lines:
            if found := parse_annotation(text, lines.is_unended):
                yield lines.number, found


class AnnotationList(Transcript):
    def __init__(
        self,
        name: str,
        format_name: str,
        annotations: Callable[[Transcript], Iterable[tuple[int, AnnotationLine]]],
        options: ReadOptions,
        in_samples: bool = True,
    ) -> None:
        """`annotations` starts one pass over those of every decoder, each with its line."""
        super().__init__(name, format_name)
        self._all_annotations = annotations
        buses: dict[str, set[Addressed]] = {}
        for _, found in annotations(self):
            if found.word == "address":
                buses.setdefault(found.decoder, set()).add((found.value, found.read))
                require_few_buses(self, len(buses))
        self._bus = choose_bus(self, options, buses)
        self._address_bits = choose_address_bits(self, options, buses[self._bus])

        self._has_samples = self._is_sorted = True
        words: set[str] = set()
        latest = longest_address = longest_to_ack = 0
        before = ""
        for _, found in self._annotations():
            words.update((found.word, "read") if found.read else (found.word,))
            first, last = found.span or (0, 0)
            self._has_samples &= found.span is not None
            self._is_sorted &= first >= latest
            longest_address = max(longest_address, last - first if found.word == "address" else 0)
            if before in ("address", "data") and found.word in ("ack", "nack"):
                longest_to_ack = max(longest_to_ack, first - latest)
            latest, before = first, found.word
        self._show_only(words)
        if not in_samples:
            # Where a byte's eighth bit lies before its ACK is only known to about a clock period.
            self.timebase = replace(self.timebase, resolution=longest_to_ack // 7 or SLOWEST_BYTE)
        elif self._has_samples:
            count_in_samples(self, None, options)
            self.timebase = replace(self.timebase, resolution=max(1, longest_address // 7))
        else:
            self.timebase = replace(self.timebase, tick=None)
            self.notes.add(
                "there are no sample numbers, so times are line numbers",
                "run sigrok-cli with --protocol-decoder-samplenum and give --samplerate",
            )

    def _show_only(self, words: set[str]) -> None:
        """The list may be filtered, so only the words that it holds show that it was not."""
        if not words & {"data", "ack", "nack"}:
            raise self.error("lists no data bytes; export every annotation of the decoder")
        self.shows = Evidence.WIRES
        if "read" not in words:
            self.shows &= ~Evidence.READS
        if "stop" not in words:
            self.shows &= ~Evidence.STOPS
        if not words & {"ack", "nack"}:
            self.notes.add("ACK and NACK are not listed, so no byte is known to be accepted")

    def _annotations(self) -> Iterator[tuple[int, AnnotationLine]]:
        return (entry for entry in self._all_annotations(self) if entry[1].decoder == self._bus)

    def messages(self) -> Iterator[Message]:
        return assemble(self._symbols(), Evidence.STOPS in self.shows, self.notes)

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
                    address_byte(found.value, found.read, self._address_bits),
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
