"""`bustrace parts`"""

from collections.abc import Iterable, Iterator

from bustrace.buf import grammar, parser, part_text
from bustrace.buf.parts import Part
from bustrace.buf.relatives import UNMODELLED
from bustrace.bus import format_quantity
from bustrace.writers.text.style import Style, columns


def part_list(parts: Iterable[Part], style: Style) -> Iterator[str]:
    rows = [
        [it.name, part_text.channels_text(it), part_text.pointers_text(it), part_text.pins_text(it)]
        for it in parts
    ]
    yield from _table([["part", "channels", "pointers (hex)", "pins"], *rows], style)
    yield ""
    yield from style.wrapped(", ".join(it.name for it in UNMODELLED), "relatives with no model: ")


def part_details(part: Part, style: Style) -> Iterator[str]:
    low, high = part.supply
    span = "REFL to REFH" if part.references else "0 V to VS"
    actions = [it for it in grammar.actions(part.pointer) if it != "access"]
    facts = {
        "channels": part_text.channels_text(part),
        "pins": part_text.pins_text(part),
        "storage": _storage(part),
        "outputs": f"{span}; volts need {part.supply_options}",
        "supply": f"VS from {low:g} V to {high:g} V",
        "clock": f"up to {format_quantity(part.fastest_clock, 'Hz')} in Hs mode",
        "actions": ", ".join(f"{it} (pointer {_action_pointers(part, it)})" for it in actions),
        "DieID": f"0x{part.die_id:04X}" if part.die_id else "",
        "note": part.caveat,
    }
    yield style("name", part.name)
    for label, text in facts.items():
        yield from style.wrapped(text, f"  {label + ':':<11}")
    yield ""
    rows = [
        [name, ", ".join(f"{it:02X}" for it in pointers), str(channel.reset_code)]
        for (name, pointers), channel in zip(
            part_text.channel_pointers(part).items(), part.channels, strict=True
        )
    ]
    rows += [[special.name, f"{number:02X}", ""] for number, special in part.specials.items()]
    yield from _table([["register", "pointer (hex)", "reset code"], *rows], style)


def part_record(part: Part) -> dict[str, object]:
    pointers = part_text.channel_pointers(part)
    return {
        "name": part.name,
        "channels": [
            {"name": it.name, "pointers": pointers[it.name], "reset_code": it.reset_code}
            for it in part.channels
        ],
        "registers": {special.name: number for number, special in part.specials.items()},
        "pins": [pin.name for pin in part.pins],
        "banks": part.banks,
        "otp_banks": part.otp_banks,
        "eeprom": part.eeprom is not None,
        "die_id": part.die_id,
    }


def _storage(part: Part) -> str:
    text = "one bank of registers"
    if part.banks > 1:
        picker = "BKSEL" if part.bksel_picks_registers else "the pointer"
        text = f"{part.banks} banks of registers, of which {picker} picks the one to write"
    if part.otp:
        return f"{text}; {part.otp_banks} banks of OTP"
    return f"{text}; it loads them from an EEPROM" if part.eeprom else text


def _action_pointers(part: Part, action: str) -> str:
    pointers = (grammar.parse_pointer(part.pointer, byte) for byte in range(256))
    return part_text.hex_ranges(
        it.raw for it in pointers if it.action == action and parser.is_valid(part, it)
    )


def _table(rows: list[list[str]], style: Style) -> Iterator[str]:
    header, *body = ("  ".join(cells).rstrip() for cells in columns(rows, "<" * len(rows[0])))
    yield style("bold", header)
    yield from body
