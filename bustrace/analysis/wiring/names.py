"""What a channel's name says about its role on the bus."""

import re
from collections.abc import Callable, Sequence
from enum import IntEnum

from bustrace.readers import Channel

_DRIVER_WORDS = re.compile(
    r"o|out|output|oe[nb]?|padoen|t|en|enable|dir|drv|driver?|reg|r|ne?xt|low|tx"
)
_INPUT_WORDS = re.compile(r"i|in|input")
_COPY_WORDS = re.compile(r"i|in|input|sync|filt|filtered|d|q|dly|delay|delayed|prev|last")
_NEUTRAL_WORDS = {"wire", "io", "bus", "line", "pin", "pad", "net", "analog", "v"}
#: The digit splits `i2c` into the words `i` and `c`.
_BUS_WORDS = {"i", "c", "iic", "twi", *_NEUTRAL_WORDS}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")


class Naming(IntEnum):
    """From the weakest claim to be the wire itself, to the strongest."""

    #: One device's output, such as `sda_o` or `sda_oe`, has no other device's answers.
    DRIVER = 0
    NONE = 1
    #: The name only contains `scl` or `sda`, as `scl_count` does.
    MENTION = 2
    #: A later copy, of the wire or of a driver, such as `sda_q`.
    COPY = 3
    #: One device's input, such as `sda_i`.
    INPUT = 4
    #: A wire, unless its first word means a driver: `hdmi_sda`, but also `m_sda`.
    PREFIXED = 5
    WIRE = 6


class Standing(IntEnum):
    """How surely a signal is SDA itself, with every device's answers on it.

    Traffic cannot tell: a driver that rests low in the ACK clock looks like an ACK.
    """

    DRIVER = 0
    REGISTER = 1
    NET = 2
    WIRE = 3


def standings(channels: Sequence[Channel]) -> Callable[[int], Standing]:
    """A function from a channel's index to its standing."""
    registers = {split_scope(it.name)[1] for it in channels if it.is_register}

    def standing(index: int) -> Standing:
        channel = channels[index]
        name = naming(channel, "sda")
        if name in (Naming.WIRE, Naming.INPUT) and not channel.is_register:
            return Standing.WIRE
        # A register's port is a net of the same name, one scope up.
        is_register = split_scope(channel.name)[1] in registers
        if name is Naming.DRIVER or (name is Naming.MENTION and is_register):
            return Standing.DRIVER
        return Standing.REGISTER if is_register else Standing.NET

    return standing


def naming(channel: Channel, role: str) -> Naming:
    """`role` is `scl` or `sda`. Of a net's several names, the best counts."""
    claims = (_claim(path, role, bool(channel.paths)) for path in channel.paths or [channel.name])
    return max((claim for claim in claims if claim is not Naming.NONE), default=Naming.NONE)


def _claim(path: str, role: str, is_simulated: bool) -> Naming:
    leaf = split_scope(path)[1]
    # An FPGA's own analyser writes paths like u/sda_o.
    is_internal = is_simulated or "/" in path
    if role not in leaf.casefold():
        return Naming.NONE
    words = [word.casefold() for word in _WORD.findall(leaf)]
    if role not in words:
        return Naming.MENTION
    at = words.index(role)
    after = set(words[at + 1 :]) - _NEUTRAL_WORDS
    # On an analyser's probe, SDA_OUT is a real wire, such as the far side of a level shifter.
    if is_internal and (
        any(map(_DRIVER_WORDS.fullmatch, after)) or {"drv", "drive", "o"} & set(words[:at])
    ):
        return Naming.DRIVER
    if not after:
        return Naming.WIRE if set(words[:at]) <= _BUS_WORDS else Naming.PREFIXED
    if all(map(_COPY_WORDS.fullmatch, after)):
        return Naming.INPUT if all(map(_INPUT_WORDS.fullmatch, after)) else Naming.COPY
    return Naming.MENTION


def split_scope(path: str) -> tuple[list[str], str]:
    *scope, leaf = re.split(r"[./]", path)
    return scope, leaf
