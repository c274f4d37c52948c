"""The command line: one module per command.

A command imports its machinery when it runs, so that `--help` loads neither NumPy nor Textual.
"""

import gc
from importlib import import_module

import click

from bustrace import __version__
from bustrace.cli import endings

_COMMANDS = (
    "info i2c decode state check run hal diff export generate tui rules parts synth capture plugins"
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="bustrace")
def bustrace() -> None:
    """Decode and check the I2C traffic of TI's BUF gamma buffers.

    Exit status: 0 done; 1 a check failed or diff found differences; 2 unusable input or options.
    """


for name in _COMMANDS.split():
    bustrace.add_command(getattr(import_module(f"{__name__}.{name}"), name))


def main() -> None:
    status = endings.run(bustrace)
    # Spares the collection of every loaded module that Python would do on its way out.
    gc.freeze()
    raise SystemExit(status)
