"""`run` says where the virtual board may not be the program's own."""

import pytest

from tests.running.support import python
from tests.support import cli

pytestmark = pytest.mark.usefixtures("preloading")


def notes(code, *options):
    result = cli("run", "--no-config", *options, "--", *python(code), verbose=False)
    assert result.returncode in (0, 1), result.stderr
    return result.stderr


@pytest.mark.parametrize(
    ("options", "wait", "is_hinted"),
    [
        (["--part=BUF12840"], 0.0149, True),
        (["--part=BUF12840"], 0.0151, False),
        (["--part=BUF08821"], 0.0005, True),
        (["--part=BUF08821"], 0.0006, False),
        (["--part=BUF08821", "--cold-start"], 0, False),
        (["--part=BUF12800"], 0, False),
    ],
)
def test_an_early_first_message_suggests_a_cold_start(options, wait, is_hinted):
    said = notes(f"time.sleep({wait}); send(0x00, 0x81, 0x00)", *options)
    assert ("give --cold-start" in said) == is_hinted


@pytest.mark.parametrize(
    ("code", "is_hinted"),
    [("os.write(chip(0x4F), b'a')", True), ("error_of(os.write, chip(0x4F), b'a')", False)],
)
def test_a_program_that_fails_on_a_missing_chip_is_told_how_to_add_it(code, is_hinted):
    assert ("--other 0x4F" in notes(code, "--part=BUF12800")) == is_hinted
