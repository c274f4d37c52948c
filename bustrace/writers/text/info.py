"""`bustrace info`"""

from collections.abc import Iterator

from bustrace.analysis.opened_capture.info import AddressInfo, Info
from bustrace.analysis.opened_capture.pointer_use import bursts_text
from bustrace.buf.catalogue import PARTS
from bustrace.buf.part_text import hex_ranges
from bustrace.bus import format_quantity, time_text
from bustrace.writers.text.style import Style, columns

_MOST_CHANNELS = 40
_INDENT = " " * 11


def info_lines(info: Info, style: Style) -> Iterator[str]:
    channels = info.channels[:_MOST_CHANNELS]
    if hidden := len(info.channels) - len(channels):
        channels.append(f"{hidden} more")
    lines = {"SCL": info.scl, "SDA": info.sda, **info.pins}
    speeds = [format_quantity(info.speed, "Hz")] if info.speed else []
    speeds += [f"{format_quantity(info.hs_speed, 'Hz')} in Hs mode"] if info.hs_speed else []
    facts = {
        "file": info.file,
        "format": info.format,
        "channels": ", ".join(channels),
        "lines": ", ".join(f"{role}={name}" for role, name in lines.items() if name),
        "also move": ", ".join(info.moving),
        "time base": _time_base(info),
        "ends at": time_text(info.end, info.has_time_base),
        "bus speed": ", ".join(speeds) or "unknown",
        "messages": str(info.messages),
    }
    for label, text in facts.items():
        for line in style.wrapped(text, f"{label:<11}"):
            yield style("dim", line[:11]) + line[11:]
    for address in info.addresses:
        counts = f"{address.acknowledged} of {address.messages} acknowledged"
        yield f"{style('name', f'0x{address.address:02X}')}       {counts}"
        if address.fits is not None:
            yield from _pointers(address, style)
            yield from _parts(address, style)


def _time_base(info: Info) -> str:
    if not info.has_time_base:
        return "none: times are sample numbers"
    resolution = format_quantity(info.resolution, "s")
    if info.scl is None:
        return (
            f"the log's own; with no clock edges, a wait needs {resolution} to spare to be proved"
        )
    return f"resolves {resolution}"


def _pointers(address: AddressInfo, style: Style) -> Iterator[str]:
    """Pointers that are used in the same way share a line."""
    alike: dict[str, list[int]] = {}
    for it in address.pointers:
        alike.setdefault(bursts_text([it]), []).append(it.pointer)
    for bursts, pointers in alike.items():
        noun = "pointer" if len(pointers) == 1 else "pointers"
        yield from style.wrapped(
            f"{noun} {hex_ranges(pointers)}: {bursts}", _INDENT, _INDENT + "  "
        )


def _parts(address: AddressInfo, style: Style) -> Iterator[str]:
    if not (address.acknowledged or address.pointers):
        yield f"{_INDENT}nothing answers, so the traffic shows no part"
        return
    if address.proven:
        yield f"{_INDENT}is taken as a {address.proven} if no --part is given"
    elif address.candidates:
        yield f"{_INDENT}proves no part and may be another chip, so it needs --part"
    else:
        yield f"{_INDENT}fits no modelled part"
    if address.dispute:
        yield from style.wrapped(address.dispute, _INDENT)
    if address.candidates:
        yield f"{_INDENT}the chip's answers allow these, the best fit first:"
    for name, remark in columns([(it.part, it.remark) for it in address.candidates], "<<"):
        yield from style.wrapped(remark, f"{_INDENT}  {name}  ")
    if relatives := [name for name in address.relatives if name not in PARTS]:
        yield from style.wrapped(", ".join(relatives), f"{_INDENT}relatives not ruled out: ")
    for part, reason in address.ruled_out.items():
        yield f"{_INDENT}not a {part}: {reason}"
