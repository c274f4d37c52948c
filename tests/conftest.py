import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent

# The tests start bustrace hundreds of times, and without bytecode it is compiled anew each time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

#: `.ci/run` allows a skip only if its reason begins with this.
NO_CORPUS = "no corpus of"


def pytest_configure(config):
    config.pluginmanager.import_plugin("tests.posix_only")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """With work stealing, no core is idle while another still has slow tests to run."""
    from xdist.scheduler import WorkStealingScheduling

    return WorkStealingScheduling(config, log) if config.getvalue("dist") == "load" else None


def pytest_collection_finish():
    """Thousands of tests stay in memory, and the garbage collector need not visit them again."""
    gc.freeze()
    gc.set_threshold(20_000)


class Corpus:
    """A corpus acts as the path of its folder, but skips a test that needs a missing part."""

    def __init__(self, folder):
        self._folder = folder

    def __truediv__(self, name):
        if Path(name).parts[0] == "layouts" and not (self._folder / "layouts").is_dir():
            pytest.skip(f"{NO_CORPUS} model-written layouts, which have no public source")
        return self._folder / name

    def __fspath__(self):
        return str(self._folder)

    def __getattr__(self, name):
        return getattr(self._folder, name)


@pytest.fixture(scope="session")
def corpus():
    """Real captures by other people. They are not ours to redistribute, so they live outside."""
    named = os.environ.get("BUSTRACE_CORPUS")
    folder = Path(named or ROOT.parent / "shared" / "corpus").resolve()
    if folder.is_dir():
        return Corpus(folder)
    if named:
        pytest.fail(f"BUSTRACE_CORPUS names {named}, which is no folder")
    pytest.skip(f"{NO_CORPUS} real captures; tests/corpus/fetch.py rebuilds it")


def _first_python(*minors):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for minor in minors:
        found = [
            os.environ.get("BUSTRACE_PYTHON38"),
            *pyenv.glob(f"versions/3.{minor}.*/bin/python"),
        ]
        for python in filter(None, [*found, shutil.which(f"python3.{minor}")]):
            version = subprocess.run([python, "-V"], capture_output=True, text=True).stdout
            if version.startswith(f"Python 3.{minor}."):
                return python
    pytest.skip("Python 3.8 is not installed; set BUSTRACE_PYTHON38")


@pytest.fixture(scope="session")
def old_python():
    """The Python of Saleae Logic 2 and of the PulseView AppImage."""
    return _first_python(8)


@pytest.fixture(scope="session")
def oldest_python():
    """The installed Python that is nearest to the 3.4 of PulseView on Windows."""
    return _first_python(4, 5, 6, 7, 8)


@pytest.fixture(scope="session")
def tool():
    """Finds an outside program, or skips the test."""

    def find(name):
        return shutil.which(name) or pytest.skip(f"{name} is not installed")

    return find
