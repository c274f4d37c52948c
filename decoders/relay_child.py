"""The relay's other end. It ends with its standard input, so it cannot outlive the host.

`python -m bustrace.decoders.relay_child DECODER --describe` prints the decoder's attributes.
"""

from __future__ import annotations

import json
import sys
from importlib import import_module
from typing import Any

from .options import BadOption

_OUTDATED = "the plugin is from another version of bustrace; run `bustrace plugins install --relay`"


def serve(decoder: Any) -> None:
    """An answer that is plain text says why there will be no other."""
    requests = map(json.loads, sys.stdin.buffer)
    for attributes, *opening in requests:
        if attributes != json.loads(json.dumps(decoder.ATTRIBUTES)):
            return _answer(_OUTDATED)
        try:
            decoding = decoder.DECODING(*opening)
        except BadOption as bad_option:
            return _answer(str(bad_option))
        _answer(None)
        for batch, end in requests:
            _answer(decoding.exchange(batch, end))
    return None


def _answer(answer: object) -> None:
    print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    module = import_module(f"{__package__}.{sys.argv[1]}")
    if sys.argv[2:] == ["--describe"]:
        print(ascii(module.ATTRIBUTES))
    else:
        serve(module)
