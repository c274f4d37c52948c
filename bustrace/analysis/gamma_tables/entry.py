"""One expected value, and the fields that it is put together from."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from bustrace.analysis.settings.values import Target, parse_target
from bustrace.buf.catalogue import PARTS
from bustrace.buf.parts import CODES
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.units import parse_integer, parse_time, parse_volts

#: Such a number is a voltage even without a title that says so.
IN_VOLTS = re.compile(r"[.,]\d|[vV]$")

#: A workbook's formula that has no saved result reads like this.
UNSAVED_FORMULA = "#FORMULA!"

_UNIT_AT_END = re.compile(r"(.*?[\d.,])\s*(%|lsbs?|codes?|counts?|[mu]?v|[mun]?s|)", re.IGNORECASE)
_DECIMALS = re.compile(r"[.,](\d*)")
#: In millivolts, `7,500` can mean 7.5 or 7500.
_MAY_HAVE_THOUSANDS = re.compile(r"[1-9]\d?[.,]\d{3}")
_HIGHEST_SUPPLY = max(part.supply[1] for part in PARTS.values())


class Tolerance(NamedTuple):
    amount: float
    #: The unit is `v`, `lsb`, or `%` of the expected value.
    unit: str


@dataclass(frozen=True)
class Entry:
    #: Messages name the file and the line or key by this text.
    place: str
    target: Target
    at: Fraction | None
    tolerance: Tolerance | None
    #: These three are spelt as in the table. The address can be a chip's or a register's.
    channel: str = ""
    address: str = ""
    part: str = ""
    code: int | None = None
    volts: float | None = None
    #: These are the unit in the title of the volts, and the worth of their last digit.
    volts_unit: str = ""
    last_digit: float = 0
    #: These bounds replace the tolerance. They are volts if the entry has volts, and else codes.
    least: float | None = None
    most: float | None = None
    #: The value is for a bank by a heading, and for the output too while that bank is selected.
    is_also_output: bool = False
    #: These titles stand above the value and beside it.
    path: tuple[str, ...] = ()

    @property
    def has_value(self) -> bool:
        return self.code is not None or self.volts is not None

    @property
    def has_bounds(self) -> bool:
        return self.least is not None or self.most is not None

    def with_field(self, name: str, text: str, unit: str = "") -> "Entry":
        """`unit` is that of the column's title. One in the text outranks it."""
        if text == UNSAVED_FORMULA:
            raise BustraceError(
                f"{self.place}: a formula has no saved result; "
                "open the file in a spreadsheet and save it"
            )
        try:
            return replace(self, **self._parse(name, text, unit))
        except BustraceError as error:
            raise BustraceError(f"{self.place}: {error}") from None

    def _parse(self, name: str, text: str, unit: str) -> dict[str, Any]:
        number, own_unit = match.groups() if (match := _UNIT_AT_END.fullmatch(text)) else (text, "")
        in_unit = text if own_unit or not match else number + unit
        match name:
            case "code":
                return {"code": self._code(text, unit)}
            case "volts":
                volts = parse_volts(in_unit)
                last_digit = _last_digit(number, own_unit.lower() or unit or "v")
                return {"volts": volts, "volts_unit": unit, "last_digit": last_digit}
            case "min" | "max":
                return self._bound(name, text, unit) if self.has_value else {}
            case "tolerance":
                number = number.removeprefix("+/-").removeprefix("+-").removeprefix("±")
                return {
                    "tolerance": _tolerance(number, own_unit.lower() or unit or self.volts_unit)
                }
            case "store":
                return {"target": parse_target(text)}
            case "bank":
                # Outputs have no bank, so a bank alone means its registers.
                store = self.target.store.value.replace("output", "register")
                bank = parse_integer(text.lower().removeprefix("bank"))
                return {"target": parse_target(f"{store}:{bank}")}
            case "at":
                return {"at": parse_time(in_unit)}
            case "address" if unit == "hex":
                return {"address": _as_hex(text)}
        return {name: text}

    def _bound(self, name: str, text: str, unit: str) -> dict[str, Any]:
        field = "code" if self.volts is None else "volts"
        bound = replace(self, code=None)._parse(field, text, unit or self.volts_unit)[field]
        typical = getattr(self, field)
        if bound > typical if name == "min" else bound < typical:
            raise BustraceError(f"the {name} {quoted(text)} leaves out the typical value; check it")
        return {"least" if name == "min" else "most": bound}

    def _code(self, text: str, unit: str) -> int:
        code = parse_integer(_as_hex(text) if unit == "hex" else text)
        if code >= CODES:
            raise BustraceError(f"{quoted(text)} is no code; use 0 to {CODES - 1}")
        if self.code not in (None, code):
            raise BustraceError(f"the codes {self.code} and {code} disagree; correct one")
        return code


def are_volts(texts: Iterable[str]) -> bool:
    """Whether values with no unit are volts. Programs write the code 980 as `980.0`."""
    texts = list(texts)
    numbers = []
    for text in texts:
        with suppress(BustraceError):
            numbers.append(parse_volts(text))
    are_codes = all(it.is_integer() for it in numbers) and max(numbers, default=0) > _HIGHEST_SUPPLY
    return any(map(IN_VOLTS.search, texts)) and not are_codes


def _last_digit(number: str, unit: str) -> float:
    """The worth of a voltage's last digit, in volts."""
    if unit == "mv" and _MAY_HAVE_THOUSANDS.fullmatch(number):
        raise BustraceError(
            f"{quoted(number)} mV can be read in two ways; "
            "leave out the thousands separator, or give volts"
        )
    decimals = len(found[1]) if (found := _DECIMALS.search(number)) else 0
    return 0 if "e" in number.lower() else parse_volts(f"1e-{min(decimals, 9)}{unit}")


def _as_hex(text: str) -> str:
    return f"0x{bare[1]}" if (bare := re.fullmatch(r"([0-9a-fA-F]+)(?:[.,]0+)?", text)) else text


def _tolerance(number: str, unit: str) -> Tolerance:
    if unit == "%" or unit.startswith(("lsb", "code", "count")):
        return Tolerance(abs(parse_volts(number)), "%" if unit == "%" else "lsb")
    return Tolerance(abs(parse_volts(number + unit)), "v")
