"""DSView's CSV of a decoder's results: sigrok's annotations, each with the time of its start.

Id,Time[ns],1:I²C: Address/Data
2,20000.00,Address write: 74
"""

from collections.abc import Iterator
from dataclasses import replace

from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.header import TableHeader, find_header
from bustrace.readers.logs.sigrok import AnnotationLine, SigrokText, parse_annotation
from bustrace.readers.logs.transcript import SLOWEST_BYTE, Unreadable

_ROW_NAME = "address/data"


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    header = find_header(file, "time")
    if header and any(label.endswith(f":{_ROW_NAME}") for label in header.places):
        return DsviewTable(file, options, header)
    return None


class DsviewTable(SigrokText):
    def __init__(self, file: TextFile, options: ReadOptions, header: TableHeader) -> None:
        self._header = header
        super().__init__(file, options, "DSView decoder export")

    def _all_annotations(self) -> Iterator[tuple[int, AnnotationLine]]:
        for line, found in self._table_records(self._header, self._parse):
            yield from ((line, annotation) for annotation in found)

    def _parse(self, row: dict[str, str], unended: bool) -> list[AnnotationLine]:
        """Each decoder has a column."""
        found = []
        for label, text in row.items():
            if label.endswith(_ROW_NAME) and text.lower() not in ("read", "write"):
                if annotation := parse_annotation(text, unended):
                    time, decoder = self._ticks(row["time"]), label.rpartition(":")[0]
                    found.append(annotation._replace(span=(time, time), decoder=decoder))
                elif text:
                    raise Unreadable(f"{quoted(text)} is no I2C annotation in hex")
        return found

    def _set_timebase(self, byte_time: int, longest_step: int) -> None:
        # Where a byte's eighth bit lies before its ACK is only known to about a clock period.
        self.timebase = replace(self.timebase, resolution=longest_step // 7 or SLOWEST_BYTE)
