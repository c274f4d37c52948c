from enum import IntEnum


class Verbosity(IntEnum):
    """How much a command says beside its results."""

    #: -q shows only failures and verdicts.
    QUIET = 0
    NORMAL = 1
    #: -v adds the facts, the reasons, and every repeat.
    VERBOSE = 2
