"""`bustrace info`"""

from collections.abc import Iterator

from bustrace.analysis.opened_capture.info import AddressInfo, Info
from bustrace.bus import format_quantity, time_text
from bustrace.writers.text.style import Style, wrapped

_MOST_CHANNELS = 40


def info_lines(info: Info, style: Style) -> Iterator[str]:
    hidden = len(info.channels) - _MOST_CHANNELS
    lines = {"SCL": info.scl, "SDA": info.sda, **info.pins}
    speeds = [format_quantity(info.speed, "Hz")] if info.speed else []
    speeds += [f"{format_quantity(info.hs_speed, 'Hz')} in Hs mode"] if info.hs_speed else []
    resolution = f"resolves {format_quantity(info.resolution, 's')}"
    facts = {
        "file": info.file,
        "format": info.format,
        "channels": ", ".join(info.channels[:_MOST_CHANNELS]) + f", {hidden} more" * (hidden > 0),
        "lines": ", ".join(f"{role}={name}" for role, name in lines.items() if name),
        "also move": ", ".join(info.moving),
        "time base": resolution if info.has_time_base else "none: times are sample numbers",
        "ends at": time_text(info.end, info.has_time_base),
        "bus speed": ", ".join(speeds) or "unknown",
        "messages": str(info.messages),
    }
    for label, text in facts.items():
        for line in wrapped(text, f"{label:<11}"):
            yield style("dim", line[:11]) + line[11:]
    for address in info.addresses:
        counts = f"{address.acknowledged} of {address.messages} acknowledged"
        yield f"{style('name', f'0x{address.address:02X}')}       {counts}"
        yield from _parts(address)


def _parts(address: AddressInfo) -> Iterator[str]:
    indent = " " * 11
    if address.fits is None:
        return
    if address.proven:
        yield f"{indent}is taken as a {address.proven}"
    elif not address.acknowledged:
        yield f"{indent}nothing answers, so the traffic shows no part"
    elif address.fits:
        yield from wrapped(f"fits {', '.join(address.fits)}, or another chip; proves none", indent)
    elif not address.relatives:
        yield f"{indent}fits no known part"
    if address.relatives and address.acknowledged:
        yield from wrapped(f"relatives that fit: {', '.join(address.relatives)}", indent)
    if address.dispute:
        yield from wrapped(f"needs --part: {address.dispute}", indent)
    for part, reason in address.ruled_out.items():
        yield f"{indent}not a {part}: {reason}"
