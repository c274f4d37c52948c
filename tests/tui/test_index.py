"""Random access gives what a replay from the start gives."""

import numpy as np
import pytest

from bustrace.analysis.replay import Replay
from bustrace.analysis.replay.instants import states_over
from bustrace.analysis.session import Session
from bustrace.analysis.settings.config import load_settings
from bustrace.browse.index import Index
from bustrace.edges import join
from tests.support import EXAMPLES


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
    rows = dict(sorted((index[row].end, row) for row in range(len(index))))
    for row, states in zip(rows.values(), states_over(Replay(index.session), rows), strict=True):
        for state in states:
            assert facts(index.snapshot(state.chip, row).state) == facts(state), index[row]


def test_the_waveform_is_the_files(index):
    session = index.session
    edges = join(*(it.lines[0] for it in session.capture.chunks([session.wiring.sda]))).tidy()
    trace = index.waves.trace(index.waves.wires[1], edges.times)
    assert np.array_equal(trace.levels, edges.levels) and (trace.edges == 1).all()
