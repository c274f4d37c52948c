"""DSView's CSV of a decoder's results: sigrok's annotations, each with the time of its start.

Id,Time[ns],1:I²C: Address/Data
2,20000.00,Address write: 74
"""

from collections.abc import Iterator
from functools import partial

from bustrace.common.errors import quoted
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile
from bustrace.readers.logs.header import TableHeader, find_header
from bustrace.readers.logs.lines import Cells, Unreadable, table_records
from bustrace.readers.logs.sigrok import AnnotationList, parse_annotation
from bustrace.readers.logs.symbols import Symbol
from bustrace.readers.logs.times import TimeCells

_ROW_NAME = "address/data"


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    header = find_header(file, "time")
    if not (header and any(label.endswith(f":{_ROW_NAME}") for label in header.places)):
        return None
    annotations = partial(_annotations, file, header)
    return AnnotationList(
        file.name, "DSView decoder export", annotations, options, in_samples=False
    )


def _annotations(
    file: TextFile, header: TableHeader, log: Transcript
) -> Iterator[tuple[int, Symbol]]:
    for line, found in table_records(file, log, header, partial(_parse, TimeCells(log.notes))):
        yield from ((line, annotation) for annotation in found)


def _parse(times: TimeCells, row: Cells, unended: bool) -> list[Symbol]:
    """Each decoder has a column."""
    found = []
    for label, text in row.items():
        if label.endswith(_ROW_NAME) and text.lower() not in ("read", "write"):
            if annotation := parse_annotation(text, unended):
                time, decoder = times.ticks(row["time"]), label.rpartition(":")[0]
                found.append(
                    annotation._replace(time=time, last_bit=time, bus=decoder, has_time=True)
                )
            elif text:
                raise Unreadable(f"{quoted(text)} is no I2C annotation in hex")
    return found
