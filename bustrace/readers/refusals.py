"""Files that are recognised only in order to say what they are, and what to do."""

import re
from collections.abc import Container

_SAVE_AS_CSV = "is a spreadsheet workbook; save it as CSV, with every decimal of the times shown"
_LOGIC_1 = (
    "is a Saleae Logic 1 .logicdata, whose format is private; "
    "open it in Logic 1 and use Options > Export Data, as CSV or VCD"
)
_NO_CAPTURE = (
    "and no capture: it says what to send, not what was on the bus; "
    "record the bus with an analyser or with the kernel's i2c trace events while it runs"
)
BOTH_LINES = "SCL and SDA must be in one table, so export both together or join their columns"
_DECIMAL, _GAP = r"[-+]?\d+[.,]\d+(?:e[-+]?\d+)?", r'[,;\t" ]'
#: A row is a time and a value, or one level. Tektronix writes three empty cells before the time.
_ONE_CHANNEL_ROW = rf"{_GAP}*(?:{_DECIMAL}{_GAP}+(?:{_DECIMAL}|\d+)|\d\.\d+|[01]){_GAP}*\r?\n"

_BY_MEMBER = {"xl/workbook.xml": _SAVE_AS_CSV, "content.xml": _SAVE_AS_CSV}
_BY_FIRST_BYTES = {
    rb"(?s)\x7f.{1,8}Data save": _LOGIC_1,
    rb"\xd0\xcf\x11\xe0": _SAVE_AS_CSV,
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "is compressed; unpack it first",
    rb"version https://git-lfs": "is a Git LFS pointer; fetch the capture with git lfs pull",
}
_BY_TEXT = {
    r"<aardvark\b|<i2c_(?:write|read)\s": f"is an Aardvark batch script, {_NO_CAPTURE}",
    r"\bi2c(?:transfer|set|get)(?:[ \t]+[-\d$\"']|[\"'],)": (
        f"is a script of i2ctransfer, i2cset or i2cget commands, {_NO_CAPTURE}"
    ),
    rf"(?m)^(?>{_ONE_CHANNEL_ROW}){{20}}": f"holds only one channel; {BOTH_LINES}",
}


def by_first_bytes(magic: bytes) -> str | None:
    return next((why for start, why in _BY_FIRST_BYTES.items() if re.match(start, magic)), None)


def by_member(members: Container[str]) -> str | None:
    return next((why for member, why in _BY_MEMBER.items() if member in members), None)


def by_text(name: str, text: str) -> str | None:
    """Ask only after every reader, since a real log can quote the command that caused it."""
    if name.lower().removesuffix(".gz").endswith(".logicdata"):
        return _LOGIC_1
    return next((why for sign, why in _BY_TEXT.items() if re.search(sign, text, re.I)), None)
