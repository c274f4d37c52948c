"""Every value that each place of a chip has held, in flat arrays."""

from array import array
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bustrace.buf.parts import CODES
from bustrace.buf.state import Place, State
from bustrace.edges import Times

#: Stands for None in the arrays.
NONE = -1
_LONG_AGO = -(1 << 62)


class Held(NamedTuple):
    """A value, with the rows that it comes from. None is before the capture."""

    #: Its position among all the changes of the capture.
    serial: int
    time: int | None
    code: int | None
    was: int | None
    #: The row that put it here, and the one that first brought its code into the chip.
    set_by: int | None
    written_by: int | None


class Envelope(NamedTuple):
    """The codes held in each slice of time. Where none is known, `lowest` exceeds `highest`."""

    lowest: NDArray[np.int64]
    highest: NDArray[np.int64]
    has_unknown: NDArray[np.bool_]


class Track:
    """One place. One thread may add while another reads."""

    def __init__(self, code: int | None) -> None:
        self._times, self._serials = array("q"), array("i")
        self._codes, self._set_by, self._written_by = array("h"), array("i"), array("i")
        self.add(NONE, _LONG_AGO, code, NONE, NONE)

    def add(self, serial: int, time: int, code: int | None, set_by: int, written_by: int) -> None:
        self._times.append(time)
        self._codes.append(NONE if code is None else code)
        self._set_by.append(set_by)
        self._written_by.append(written_by)
        # Last, since readers go by it.
        self._serials.append(serial)

    def after(self, changes: int) -> Held:
        """What it holds once that many changes of the capture have taken place."""
        at = bisect_left(self._serials, changes) - 1
        numbers = self._codes[at], self._codes[max(at - 1, 0)]
        rows = self._set_by[at], self._written_by[at]
        return Held(
            self._serials[at],
            self._times[at] if at else None,
            *(None if it == NONE else it for it in (*numbers, *rows)),
        )

    def envelope(self, bounds: Times) -> Envelope:
        count = len(self._serials)
        times = np.frombuffer(self._times[:count], np.int64)
        codes = np.frombuffer(self._codes[:count], np.int16).astype(np.int64)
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
    return {value.place: Track(value.code) for value in initial}
