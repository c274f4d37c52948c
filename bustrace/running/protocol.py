"""The line protocol: requests and their answers, as in docs/reference/virtual-bus.md."""

import errno
import math
import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache, partial
from itertools import islice
from typing import NamedTuple

from bustrace.common.errors import BustraceError, choose, quoted
from bustrace.common.units import parse_integer, parse_rate, parse_time
from bustrace.virtual.adapter import EREMOTEIO, Adapter, Read, Write

#: The unit of virtual time is the nanosecond.
SECOND = 10**9
_LONGEST_MESSAGE = 8192
_MESSAGE = re.compile(r"(?:w(\d{1,9})|r(\d{1,9}|\?))(?:@(.+))?", re.IGNORECASE | re.ASCII)
_LEVELS = {"low": False, "high": True, "0": False, "1": True}
_FAILURES = {errno.ENXIO: "address-nack", EREMOTEIO: "data-nack", errno.EOPNOTSUPP: "unsupported"}


class Transfer(NamedTuple):
    messages: list[Write | Read]


class SetPin(NamedTuple):
    name: str
    level: bool


class GetPin(NamedTuple):
    name: str


class SetSpeed(NamedTuple):
    hertz: Fraction


class Wait(NamedTuple):
    duration: int


class ReadClock(NamedTuple):
    #: A debugger's reading must not change the run.
    takes_time: bool


Request = Transfer | SetPin | GetPin | SetSpeed | Wait | ReadClock


def parse(line: str) -> Request:
    verb, *words = line.split()
    return choose(verb, _PARSERS, "request")(words)


def answer(request: Request, bus: Adapter, now: int) -> str:
    """Carries the request out. The time of a wait has passed already."""
    if isinstance(request, Transfer):
        return _transferred(request.messages, bus)
    if isinstance(request, SetPin):
        bus.set_pin(request.name, request.level)
        return "ok"
    if isinstance(request, GetPin):
        return "ok high" if bus.get_pin(request.name) else "ok low"
    if isinstance(request, SetSpeed):
        bus.set_speed(request.hertz)
        return "ok"
    return f"ok {now // SECOND}.{now % SECOND:09}"


def _transferred(messages: list[Write | Read], bus: Adapter) -> str:
    try:
        results = bus.transfer(*messages)
    except OSError as error:
        if error.errno not in _FAILURES:
            raise
        return _FAILURES[error.errno]
    for message, data in zip(messages, results, strict=True):
        if isinstance(message, Read) and message.length is None and len(data) < 2:
            return "bad-length"
    return " ".join(["ok", *(f"0x{byte:02X}" for byte in b"".join(results))])


def _transfer(words: list[str]) -> Request:
    if not words:
        raise BustraceError("a transfer needs a message, as in `transfer w1@0x74 0x12 r2`")
    messages: list[Write | Read] = []
    rest = iter(words)
    for word in rest:
        messages.append(_message(word, rest, messages[-1].address if messages else None))
    return Transfer(messages)


def _message(word: str, rest: Iterator[str], last_address: int | None) -> Write | Read:
    if not (match := _MESSAGE.fullmatch(word)):
        raise BustraceError(
            f"{quoted(word)} begins no message; write it like w2@0x74 or r2@0x74, "
            "with as many bytes after a write as it says"
        )
    to_write, to_read, given_address = match.groups()
    address = _number(given_address) if given_address else last_address
    if address is None:
        raise BustraceError(f"{quoted(word)} has no address; write it like {word}@0x74")
    if address > 0x7F:
        raise BustraceError(f"0x{address:X} is no 7-bit address; leave out the read/write bit")
    if to_read == "?":
        return Read(address, None)
    length = int(to_write or to_read)
    if length > _LONGEST_MESSAGE:
        raise BustraceError(f"a message has at most {_LONGEST_MESSAGE} bytes; split it")
    return Read(address, length) if to_read else Write(address, _data(word, rest, length))


def _data(message: str, rest: Iterator[str], length: int) -> bytes:
    values = [_number(word) for word in islice(rest, length)]
    if len(values) < length:
        raise BustraceError(f"{message} is followed by only {len(values)}; give {length} bytes")
    if max(values, default=0) > 0xFF:
        raise BustraceError(f"0x{max(values):X} is no byte; give 0x00 to 0xFF")
    return bytes(values)


@lru_cache(maxsize=1024)
def _number(word: str) -> int:
    if re.fullmatch(r"0\d+", word):
        raise BustraceError(f"{quoted(word)} could be octal, decimal or hex; begin hex with 0x")
    return parse_integer(word)


def _wait(words: list[str]) -> Request:
    text = " ".join(words)
    seconds = parse_time(text)
    # Taken as seconds, a number that meant microseconds would pass any rule.
    if seconds < 0 or (seconds > 0 and not text[-1].isalpha()):
        raise BustraceError("a wait needs a unit and no minus sign, as in `wait 250us`")
    return Wait(math.ceil(seconds * SECOND))


def _time(words: list[str], takes_time: bool) -> Request:
    if words:
        raise BustraceError("this request stands alone; leave out the rest")
    return ReadClock(takes_time)


def _pin(words: list[str]) -> Request:
    if len(words) == 1:
        return GetPin(words[0])
    if len(words) != 2:
        raise BustraceError("give a name and a level, as in `pin LD low`, or a name to read it")
    return SetPin(words[0], choose(words[1], _LEVELS, "level"))


_PARSERS: dict[str, Callable[[list[str]], Request]] = {
    "transfer": _transfer,
    "wait": _wait,
    "time": partial(_time, takes_time=True),
    "peek": partial(_time, takes_time=False),
    "pin": _pin,
    "speed": lambda words: SetSpeed(parse_rate(" ".join(words))),
}
