"""Every value that each place of a chip has held, in a temporary file."""

import struct
from bisect import bisect_left
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bustrace.buf.parts import CODES
from bustrace.buf.state import Place, State
from bustrace.common.spool import Spool
from bustrace.edges import Times

#: NONE stands for None where only numbers can be kept.
NONE = -1
_LONG_AGO = -(1 << 62)
#: An entry of a track is a `Held`, packed.
_FIELDS = {"serial": "i", "time": "q", "code": "h", "was": "h", "set_by": "i", "written_by": "i"}
_ENTRY = np.dtype(list(_FIELDS.items()))
_pack = struct.Struct("=" + "".join(_FIELDS.values())).pack
_PAGE_BYTES = 1024 * _ENTRY.itemsize


class Held(NamedTuple):
    """A value, with the rows that it comes from. None is before the capture."""

    #: The serial is its position among all the changes of the capture.
    serial: int
    time: int | None
    code: int | None
    was: int | None
    #: One row put the value here, and one first brought its code into the chip.
    set_by: int | None
    written_by: int | None


class Envelope(NamedTuple):
    """The codes held in each slice of time. Where none is known, `lowest` exceeds `highest`."""

    lowest: NDArray[np.int64]
    highest: NDArray[np.int64]
    has_unknown: NDArray[np.bool_]


class Track:
    """The values of one place. One thread may add while another reads."""

    def __init__(self, code: int | None, spool: Spool[bytes]) -> None:
        self._spool = spool
        #: A full page is a number in the spool. Each has the serial of its first entry.
        self._pages: list[tuple[int, int | bytearray]] = []
        self._open = bytearray()
        self._code = NONE if code is None else code
        self.add(NONE, _LONG_AGO, code, NONE, NONE)

    def add(self, serial: int, time: int, code: int | None, set_by: int, written_by: int) -> None:
        was, self._code = self._code, NONE if code is None else code
        entry = _pack(serial, time, self._code, was, set_by, written_by)
        if 0 < len(self._open) < _PAGE_BYTES:
            self._open += entry
            return
        full = [(first, self._spool.append(bytes(self._open))) for first, _ in self._pages[-1:]]
        self._open = bytearray(entry)
        self._pages[-1:] = *full, (serial, self._open)

    def _bytes(self, page: int | bytearray) -> bytes:
        return self._spool[page] if isinstance(page, int) else bytes(page)

    def after(self, changes: int) -> Held:
        """What the place holds once that many changes of the capture have taken place."""
        _, page = self._pages[bisect_left(self._pages, changes, key=itemgetter(0)) - 1]
        entries = np.frombuffer(self._bytes(page), _ENTRY)
        serial, time, *rest = entries[bisect_left(entries["serial"], changes) - 1].item()
        return Held(
            serial, None if serial == NONE else time, *(None if it == NONE else it for it in rest)
        )

    def envelope(self, bounds: Times) -> Envelope:
        entries = np.frombuffer(b"".join(self._bytes(page) for _, page in self._pages[:]), _ENTRY)
        times, codes = entries["time"], entries["code"].astype(np.int64)
        in_force = np.searchsorted(times, bounds, "right") - 1

        def over_slices(pick: np.ufunc, values: NDArray[np.int64]) -> NDArray[np.int64]:
            found: NDArray[np.int64] = pick(
                pick.reduceat(values, in_force)[:-1], values[in_force[1:]]
            )
            return found

        return Envelope(
            over_slices(np.minimum, np.where(codes == NONE, CODES, codes)),
            over_slices(np.maximum, codes),
            over_slices(np.minimum, codes) == NONE,
        )


def tracks_from(initial: State) -> dict[Place, Track]:
    spool: Spool[bytes] = Spool()
    return {value.place: Track(value.code, spool) for value in initial}
