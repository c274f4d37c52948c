"""Random access gives what a replay from the start gives."""

import numpy as np
import pytest

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import Replay
from bustrace.analysis.replay.instants import states_over
from bustrace.analysis.settings.config import load_settings
from bustrace.buf.state import Place, Store
from bustrace.edges import join
from bustrace.tui_model import history
from bustrace.tui_model.index import Index
from tests.support import EXAMPLES, synthesised


@pytest.fixture(params=EXAMPLES, ids=lambda path: path.parent.name)
def index(request):
    file = str(request.param)
    built = Index(Session(file, load_settings(file, {}, True)))
    list(built.build())
    return built


def facts(state):
    pending = [state.is_pending(channel) for channel in range(len(state.outputs))]
    return [value.code for value in state], pending


def test_the_state_at_each_row_is_the_replays(index):
    # Of rows that end together, the last has seen all that happened then.
    rows = dict(sorted((index.ends[row], row) for row in range(len(index))))
    for row, states in zip(rows.values(), states_over(Replay(index.session), rows), strict=True):
        for state in states:
            assert facts(index.snapshot(state.chip, row).state) == facts(state), index[row]


def test_the_waveform_is_the_files(index):
    session = index.session
    edges = join(*(it.lines[0] for it in session.capture.chunks([session.wiring.sda]))).tidy()
    trace = index.waves.trace(index.waves.wires[1], edges.times)
    assert np.array_equal(trace.levels, edges.levels) and (trace.edges == 1).all()


def test_what_went_to_the_temporary_file_reads_back(monkeypatch):
    monkeypatch.setattr("bustrace.common.spool._BYTES_IN_MEMORY", 100)
    monkeypatch.setattr(history, "_PAGE_BYTES", 7 * history._ENTRY.itemsize)
    file = str(synthesised(";".join(f"raw E8 00 80 {code:02X}" for code in range(150))))
    index = Index(Session(file, load_settings(file, {"part": "BUF12800", "pin": "LD=high"}, False)))
    list(index.build())
    (chip,), place = index.chips, Place(Store.OUTPUT, 0, 0)
    for row in range(150):
        held = index.snapshot(chip, row).held[place]
        assert (held.code, held.was, held.set_by) == (row, row - 1 if row else None, row)
        assert index.details[row].message.wire == bytes([0xE8, 0, 0x80, row])
    bounds = np.array([index.times[0], index.times[10], index.times[149]])
    lowest, highest, has_unknown = index.tracks[chip][place].envelope(bounds)
    assert (list(lowest), list(highest), list(has_unknown)) == ([0, 9], [9, 148], [True, False])
