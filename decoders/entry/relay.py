"""Commands, output voltages and rule findings of TI's BUF gamma buffers.

Set the part first. Give the supplies for volts, and the level of each pin that is tied.
The installed bustrace does the decoding, so install this decoder again if that moves.
"""

from functools import partial
from importlib import import_module

# `bustrace plugins install` writes `installed.py` beside this file.
_host, _relay, _installed = (
    import_module("." + name, __name__) for name in ("sigrok_host", "relay", "installed")
)
Decoder = _host.decoder_class(
    _installed.ATTRIBUTES,
    partial(_relay.RelayedDecoding, _installed.COMMAND, _installed.ATTRIBUTES),
    _relay.NoAnswer,
)
