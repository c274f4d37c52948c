"""The messages as a POSIX script of i2ctransfer lines, which reads the values back."""

import re
from collections.abc import Iterator, Sequence
from textwrap import indent, wrap

from bustrace.common.errors import BustraceError, quoted
from bustrace.generating.bursts import Burst, Loads
from bustrace.generating.curves import LEVEL_NAMES, Curves
from bustrace.generating.wording import heading, word_comment

#: i2ctransfer would read a number with a leading zero as octal.
_BUS = re.compile(r"(?:(?:/dev/)?i2c-)?(0|[1-9][0-9]{0,6})")

_HELPERS = r"""
set -fu
PATH=$PATH:/usr/sbin:/sbin

fail() {
    printf '%s: %s\n' "$0" "$1" >&2
    exit 1
}

# The arguments are the address, the pointer, and NAME=CODE for each channel from there on.
read_back() {
    address=$1 pointer=$2
    shift 2
    channels=$*
    bytes=$(i2ctransfer -y "$bus" "w1@$address" "$pointer" "r$(($# * 2))") ||
        fail "the read from $address failed"
    set -- $bytes
    for channel in $channels; do
        [ $# -ge 2 ] || fail "the read from $address is too short"
        # D15-D10 of a value that is read mean nothing.
        code=$((($1 * 256 + $2) & 0x3FF))
        [ "$code" = "${channel#*=}" ] ||
            fail "${channel%=*} at $address, pointer $pointer on, reads $code, not ${channel#*=}"
        shift 2
    done
}
"""

_BUS_FROM_ARGUMENT = """\
[ $# -ge 1 ] || usage
bus=${1#/dev/}
bus=${bus#i2c-}
case $bus in '' | 0?* | *[!0-9]*) usage ;; esac
shift"""


def shell_script(chips: Sequence[Curves], loads: Loads, bus: str | int | None) -> str:
    """Any argument that the script does not expect, such as --help, stops it before it writes."""
    arguments = ["i2c-N"] if bus is None else []
    usage = [
        "It writes to a real chip, reads the values back, and stops at the first failure. "
        "Try it under `bustrace run` first."
    ]
    if bus is None:
        choice_of_bus = _BUS_FROM_ARGUMENT
        usage.append("Give it the bus, as i2c-N or N. There is no default.")
    else:
        choice_of_bus = f"bus={_bus_number(bus)}"
        usage.append(f"Its bus is i2c-{_bus_number(bus)}.")
    main, cases = list(_commands(loads.main)), []
    for bank, bursts in loads.by_bank.items():
        arguments.append(f"[bank{bank}]")
        level = LEVEL_NAMES[bank]
        usage.append(
            f"Bank {bank} is separate: set BKSEL {level}, and add the argument bank{bank}."
        )
        main.append(f"echo '{usage[-1]}'")
        cases += _case(f"1:bank{bank}", list(_commands(bursts)))
    lines = [
        "#!/bin/sh",
        *(f"# {line}".rstrip() for line in heading(chips, usage)),
        _HELPERS,
        "usage() {",
        f"""    printf 'usage: sh %s\\n' "{" ".join(["$0", *arguments])}" >&2""",
        "    exit 2",
        "}",
        "",
        choice_of_bus,
        "",
    ]
    if cases:
        lines += ['case "$#:$*" in', *_case("0:", main), *cases, "*) usage ;;", "esac"]
    else:
        lines += ["[ $# -eq 0 ] || usage", "", *main]
    return "\n".join([*lines, ""])


def _bus_number(bus: str | int) -> str:
    if match := _BUS.fullmatch(str(bus).strip()):
        return match[1]
    raise BustraceError(f"--bus: {quoted(bus)} is no bus; write it like i2c-1")


def _case(pattern: str, commands: list[str]) -> list[str]:
    return [f"{pattern})", indent("\n".join([*commands, ";;"]), "    ")]


def _commands(bursts: Sequence[Burst]) -> Iterator[str]:
    """The reads come after the latch, since a BUF20800 answers with its outputs."""
    for burst in bursts:
        yield f"# {burst.curves.title(burst.bank)}"
        yield from (f"#   {word_comment(burst, slot)}" for slot in burst.slots)
        data = " ".join(f"0x{byte:02X}" for byte in burst.data)
        command = f'i2ctransfer -y "$bus" w{len(burst.data)}@0x{burst.address:02X} {data}'
        yield f"{_folded(command)} ||"
        yield f"    fail 'the write to 0x{burst.address:02X} failed'"
        yield ""
    for burst in bursts:
        for slots in burst.read_backs():
            wanted = " ".join(
                f"{burst.curves.name(channel)}={value.code}"
                for _, channel, value in slots
                if channel is not None and value
            )
            yield _folded(f"read_back 0x{burst.address:02X} 0x{slots[0].pointer:02X} {wanted}")
    yield 'echo "The values are written to i2c-$bus, and they read back right."'


def _folded(command: str) -> str:
    return " \\\n".join(wrap(command, 90, subsequent_indent="    "))
