"""Each fault and its healthy twin, in circumstances that are drawn at random."""

import pytest

from tests.meetings import media, rows
from tests.meetings.boards import Board

BOARDS = [Board(seed) for seed in range(240)]


@pytest.mark.parametrize("fault", rows.FAULTS)
def test_the_faulty_board_fails_and_its_twin_passes(fault):
    boards = [it for it in BOARDS if it.fault_name == fault]
    wrong = [
        (it, verdict) for it in boards for verdict in it.wrong_verdicts() if verdict != "asked"
    ]
    assert boards
    assert wrong == []


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("part", rows.CHIPS),
        ("medium", [*media.WAVEFORMS, *media.LOGS]),
        ("supply", rows.SUPPLIES),
        ("opening", rows.OPENINGS),
        ("neighbour", rows.NEIGHBOURS),
        ("console", rows.CONSOLES),
        ("window", rows.WINDOWS),
    ],
)
def test_the_sample_has_every_circumstance(name, values):
    assert {getattr(it, name) for it in BOARDS} == set(values)
