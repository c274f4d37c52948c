"""The decoded formats, and the choice among them."""

from importlib import import_module

from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.files.text import TextFile

# The formats are tried in this order. A module is imported only if the file's beginning, in
# lower case, holds one of its signs. Its own `read` then decides.
_SIGNS = {
    "json_log": ('"address"',),
    "saleae_table": ("start_time", "start time", "starttime"),
    "saleae_list": ("decoded protocol result", "setup"),
    "dialects": ("addr",),
    "saleae_export": ("read/write",),
    "dsview": ("address/data",),
    "sigrok": ("read:", "write:"),
    "ftrace": ("i2c_", "smbus_"),
    "aardvark": (":w>", ":r>"),
    "simple_log": ("0x", "hs code", "(unreadable)", "(start not seen)"),
    "saleae_terminal": ("write to ", "read to "),
}


def read(file: TextFile, options: ReadOptions) -> Transcript | None:
    beginning = file.beginning.lower()
    for module, signs in _SIGNS.items():
        if any(sign in beginning for sign in signs):
            capture = import_module(f"{__package__}.{module}").read(file, options)
            if isinstance(capture, Transcript):
                return capture
    return None
