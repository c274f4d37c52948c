"""Commands, output voltages and rule findings of TI's BUF gamma buffers.

Set the part first. Give the supplies for volts, and the level of each pin that is tied.
"""

# Python 3.4 must be able to read this file, to say that it is too old.
import os
import sys
from importlib import import_module

if sys.version_info < (3, 8):  # noqa: UP036
    raise ImportError(
        "The BUF decoders need Python 3.8 or later, which this program does not have, "
        "so install them again with: bustrace plugins install --relay"
    )

sys.path.insert(0, os.path.join(os.path.dirname(__file__), "lib"))
try:
    _host = import_module("bustrace.decoders.sigrok_host")
    _options = import_module("bustrace.decoders.options")
    _ours = import_module("bustrace.decoders." + __name__)
finally:
    del sys.path[0]

Decoder = _host.decoder_class(_ours.ATTRIBUTES, _ours.DECODING, _options.BadOption)
