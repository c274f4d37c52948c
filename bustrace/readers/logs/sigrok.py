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
from operator import attrgetter

from bustrace.bus import Evidence
from bustrace.readers.capture import NotThereYet, ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.lines import Lines, Unreadable, file_lines
from bustrace.readers.logs.symbol_log import SymbolLog
from bustrace.readers.logs.symbols import Symbol, SymbolKind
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
_I2C = re.compile(r"i.{0,2}c\b", re.IGNORECASE)
_KINDS = {kind.name.lower(): kind for kind in SymbolKind} | {"nack": SymbolKind.ACK}
_ACKS = {"ack": True, "nack": False}


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    if not _BYTE_LINE.search(file.beginning):
        return None
    lines = (line.strip() for line in file.beginning.split("\n") if _BYTE_LINE.search(line))
    # A console can say "eeprom: data read: 3f" too.
    if not any(_LINE.fullmatch(it) and (_I2C.search(it) or "addr" in it.lower()) for it in lines):
        return None
    return AnnotationList(file.name, "sigrok annotation list", partial(_annotations, file), options)


def _annotations(file: TextFile, log: Transcript) -> Iterator[tuple[int, Symbol]]:
    with Lines(file_lines(file, log), log) as lines:
        for text in lines:
            if found := parse_annotation(text, lines.is_unended):
                yield lines.number, found


class AnnotationList(SymbolLog):
    def __init__(
        self,
        name: str,
        format_name: str,
        annotations: Callable[[Transcript], Iterable[tuple[int, Symbol]]],
        options: ReadOptions,
        in_samples: bool = True,
    ) -> None:
        """`annotations` starts one pass over the annotations of every decoder, with their lines."""
        super().__init__(name, format_name)
        self._annotations = annotations
        self._survey = survey = self._take_survey((it for _, it in annotations(self)), options)
        if not survey.kinds & {SymbolKind.DATA, SymbolKind.ACK}:
            raise NotThereYet(
                f"{name}: lists no data bytes; export every annotation of the decoder"
            )
        # The user may have filtered the list, so a kind of annotation that it lacks is not shown.
        if not survey.has_reads:
            self.shows &= ~Evidence.READS
        if SymbolKind.ACK not in survey.kinds:
            self.notes.add_fact("ACK and NACK are not listed, so no byte is known to be accepted")
        if not in_samples:
            # Where a byte's eighth bit lies before its ACK is only known to about a clock period.
            resolution = survey.longest_to_ack // 7 or SLOWEST_BYTE
            self.timebase = replace(self.timebase, resolution=resolution)
        elif survey.has_times:
            count_in_samples(self, None, options)
            self.timebase = replace(self.timebase, resolution=max(1, survey.longest_address // 7))
        else:
            self.timebase = replace(self.timebase, tick=None)
            self.notes.add(
                "there are no sample numbers, so times are line numbers",
                "run sigrok-cli with --protocol-decoder-samplenum and give --samplerate",
            )

    def _symbols(self) -> Iterator[Symbol]:
        has_times = self._survey.has_times
        symbols: Iterable[Symbol] = (
            found if has_times else found._replace(time=line, last_bit=line)
            for line, found in self._annotations(self)
            if found.bus == self._bus
        )
        if has_times and not self._survey.is_sorted:
            symbols = sorted(symbols, key=attrgetter("time"))
        is_after_byte = False
        for found, after in pairwise(chain(symbols, [None])):
            assert found
            if found.byte:
                yield _with_ack(found, after, has_times)
            elif not (is_after_byte and found.kind is SymbolKind.ACK):
                yield found
            is_after_byte = bool(found.byte)


def _with_ack(byte: Symbol, after: Symbol | None, has_times: bool) -> Symbol:
    ack, end = None, byte.last_bit
    if after and after.kind is SymbolKind.ACK:
        ack = after.ack
        if has_times and end == byte.time:
            # Only the byte's start is given, but a byte lasts until its ACK.
            end = after.time
    if byte.kind is SymbolKind.DATA:
        # The annotation runs on for a clock period after the eighth bit.
        end -= (end - byte.time) // 8
    return Symbol(byte.kind, byte.time, end, byte.byte, ack, byte.read)


def parse_annotation(line: str, unended: bool) -> Symbol | None:
    """The symbol's `last_bit` is the end of the annotation."""
    if match := _LINE.fullmatch(line := line.strip()):
        first, last, decoder, condition, kind, direction, digits = match.groups("")
        word = (condition or kind).lower()
        return Symbol(
            _KINDS[word], int(first or 0), int(last or 0), digits and f"0x{digits}",
            _ACKS.get(word), direction.lower() == "read", decoder, has_time=bool(first),
        )  # fmt: skip
    if _IGNORED_END.search(line):
        return None
    if unended:
        raise Unreadable("the line is incomplete")
    if _BYTE_LINE.search(line) and _I2C.search(line):
        raise Unreadable("the byte is not two hex digits")
    return None
