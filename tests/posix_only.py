"""On Windows, a test that needs POSIX is skipped.

Most such tests need no mark, because their own code asks for a module, a function or a file name
that Windows lacks. If the code of bustrace asks for one, the test fails. The other tests have
the mark `posix_only`.
"""

import inspect
import re
import sys
import traceback
from pathlib import Path

import pytest

IS_WINDOWS = sys.platform == "win32"

_PACKAGE = Path(__file__).parent.parent / "bustrace"
_LACKING = re.compile(
    r"No module named '(fcntl|termios|resource|smbus2|periphery)'"
    r"|module '(os|select|signal|socket|time)' has no attribute"
    r"|preexec_fn is not supported|pass_fds not supported"
    # A test makes a file whose name Windows does not allow.
    r"|\[WinError 123\]|\[Errno 22\] Invalid argument: '"
)
#: A test that names one of these is not even started. Under wine, a read of such a file can hang.
_NAMED = re.compile(r'/dev/(fd|stdin|full|zero)|/proc/|"(ba)?sh"')


def skip_on_windows(reason):
    if IS_WINDOWS:
        pytest.skip(f"needs POSIX: {reason}", allow_module_level=True)


def _skip_if_lacking(error):
    while error.__cause__:
        error = error.__cause__
    files = (Path(frame.filename) for frame in traceback.extract_tb(error.__traceback__))
    if _LACKING.match(str(error)) and not any(it.is_relative_to(_PACKAGE) for it in files):
        skip_on_windows(error)


class _Module(pytest.Module):
    def collect(self):
        try:
            return super().collect()
        except Exception as error:
            # A module that imports this one must meet the same error, and not half a module.
            sys.modules.pop(self.nodeid.removesuffix(".py").replace("/", "."), None)
            _skip_if_lacking(error)
            raise


def pytest_pycollect_makemodule(module_path, parent):
    return _Module.from_parent(parent, path=module_path) if IS_WINDOWS else None


def pytest_runtest_setup(item):
    if mark := item.get_closest_marker("posix_only"):
        skip_on_windows(*mark.args)
    if IS_WINDOWS and (named := _NAMED.search(inspect.getsource(item.function))):
        skip_on_windows(named[0])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except Exception as error:
        _skip_if_lacking(error)
        raise
