from itertools import count

import pytest

from bustrace.readers import ReadOptions, open_capture
from bustrace.readers.files import source


@pytest.fixture
def saved(tmp_path):
    """Writes bytes to a new file, whose name tells nothing of its format."""
    numbers = count()

    def save(data):
        path = tmp_path / f"capture{next(numbers)}"
        path.write_bytes(data)
        return path

    return save


@pytest.fixture
def opened(saved):
    return lambda data, **options: open_capture(
        saved(data), ReadOptions(addresses=frozenset({0x74, 0x75}), **options)
    )


@pytest.fixture
def block_size(monkeypatch):
    def choose(size):
        monkeypatch.setattr(source, "FIRST_BLOCK", size)
        monkeypatch.setattr(source, "LARGEST_BLOCK", size)

    return choose
