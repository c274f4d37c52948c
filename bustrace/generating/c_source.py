"""The messages as C89 that is also C++."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from bustrace.generating.bursts import Burst, Loads
from bustrace.generating.curves import LEVEL_NAMES, Curves
from bustrace.generating.wording import heading, word_comment

_PARAMETER = "int (*write_bytes)(unsigned address, const unsigned char *data, size_t count)"


def c_source(chips: Sequence[Curves], loads: Loads, path: Path) -> str:
    """A header holds everything too, as static definitions."""
    prefix, is_header = _prefix(path), path.suffix.lower() == ".h"
    functions = {f"{prefix}_load": loads.main}
    usage = [
        f"Call {prefix}_load with a function that sends one I2C message to a 7-bit address, ends "
        "it with STOP, and returns 0 on success. The result is 0, or that of the first failure, "
        "after which nothing more is sent."
    ]
    for bank, bursts in loads.by_bank.items():
        functions[name := f"{prefix}_load_bank{bank}"] = bursts
        usage.append(f"Bank {bank} is separate: call {name} while BKSEL is {LEVEL_NAMES[bank]}.")
    body = ["#include <stddef.h>"]
    for name, bursts in functions.items():
        body += _messages(name, bursts)
        body += ["", *_declaration(name, is_header), *_definition(name, bursts)]
    if is_header:
        guard = f"{prefix.upper()}_GENERATED_H"
        body = [f"#ifndef {guard}", f"#define {guard}", "", *body, "", "#endif"]
    first, *rest = heading(chips, usage)
    comment = [f"/* {first}", *(f" * {line}".rstrip() for line in rest), " */"]
    return "\n".join([*comment, *body, ""])


def _prefix(path: Path) -> str:
    """The file's name, so that one program can hold the curves of several panels."""
    words = re.findall(r"[A-Za-z0-9]+", path.stem)
    if not words or words[0][0].isdigit():
        words.insert(0, "gamma")
    return "_".join(words)


def _messages(function: str, bursts: Sequence[Burst]) -> Iterator[str]:
    for number, burst in enumerate(bursts, 1):
        pointer, *data = (f"0x{byte:02X}" for byte in burst.data)
        yield ""
        yield f"/* {burst.curves.title(burst.bank)} */"
        yield f"static const unsigned char {function}_message{number}[] = {{"
        yield f"    {pointer},       /* the pointer */"
        for slot, high, low in zip(burst.slots, data[::2], data[1::2], strict=True):
            yield f"    {high}, {low}, /* {word_comment(burst, slot)} */"
        yield "};"


def _declaration(function: str, is_header: bool) -> list[str]:
    signature = f"int {function}({_PARAMETER})"
    if not is_header:
        return [f"{signature};", "", signature]
    # A file that includes the header need not call the function.
    return ["#ifdef __GNUC__", "__attribute__((unused))", "#endif", f"static {signature}"]


def _definition(function: str, bursts: Sequence[Burst]) -> Iterator[str]:
    yield "{"
    for number, burst in enumerate(bursts, 1):
        message = f"{function}_message{number}"
        call = f"write_bytes(0x{burst.address:02X}, {message}, sizeof {message})"
        if number == 1:
            yield f"    int status = {call};"
        else:
            yield from ("    if (status == 0) {", f"        status = {call};", "    }")
    yield from ("    return status;", "}")
