"""The command line: one module per command.

A command imports its machinery when it runs, so that `--help` loads neither NumPy nor Textual.
"""

import gc
import os
from importlib import import_module

import click

from bustrace.cli import endings
from bustrace.cli.help import complete_help
from bustrace.cli.notes import VERBOSITY_OPTIONS
from bustrace.cli.options import PART_NAMES
from bustrace.version import __version__

_COMMANDS = (
    "info i2c decode state check run hal diff export generate tui rules parts synth capture plugins"
)
_COMPLETION = "_BUSTRACE_COMPLETE"
_EXAMPLES = f"""\b
Examples:
  bustrace info capture.sr
  bustrace decode capture.sr --part BUF08821 --vs 18
  bustrace check capture.sr --part BUF08821 --expect gamma.csv
  bustrace diff good.sr bad.sr --part BUF08821 -o report.html

The parts include {PART_NAMES}. `bustrace parts` describes them all.
"""


@click.group(
    epilog=_EXAMPLES,
    params=list(VERBOSITY_OPTIONS),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="bustrace")
def bustrace() -> None:
    """Decode and check the I2C traffic of TI's BUF gamma buffers.

    Exit status: 0 done; 1 a check failed or diff found differences; 2 unusable input or options.
    """


for name in _COMMANDS.split():
    command = getattr(import_module(f"{__name__}.{name}"), name)
    complete_help(name, command)
    bustrace.add_command(command)


def main() -> None:
    if instruction := os.environ.get(_COMPLETION):
        from bustrace.cli.completion import complete

        raise SystemExit(complete(bustrace, _COMPLETION, instruction))
    status = endings.run(bustrace)
    # Spares the collection of every loaded module that Python would do on its way out.
    gc.freeze()
    raise SystemExit(status)
