"""The finding for a capture, or a boot, that holds nothing to validate."""

from __future__ import annotations

from typing import Collection, Iterable, Sequence

from bustrace.buf.models.context import Context
from bustrace.buf.parts import STANDARD_ADDRESSES, Chip
from bustrace.bus import Finding

_RULE = "no-traffic"
#: The first bytes of a download come from one of these.
_EEPROM_ADDRESSES = (0x50, 0x51)


def silent_boot(time: int, address: int) -> Finding:
    """The chip has had traffic in an earlier boot, so its address is right."""
    text = f"nothing is written to 0x{address:02X} or read from it in this boot"
    fix = (
        "Set the chip up in every boot. If the capture holds only a part of this boot, leave it "
        "out with --from or --to."
    )
    return Finding(_RULE, time, text, fix=fix)


def no_traffic(
    time: int, chip: Chip | None, seen: Collection[int], window: str, context: Context
) -> Finding:
    """`seen` holds the addresses on the bus. With no chip, no standard address is among them."""
    wanted = [chip.address] if chip else STANDARD_ADDRESSES
    addresses, fix = _hex(wanted, " or "), ""
    if any(address in seen for address in wanted):
        text = f"nothing is written to {addresses} or read from it; it gets only probes or pointers"
        fix = (
            "Record while the firmware sets the chip up, and check that the part has this address."
        )
    else:
        text = f"nothing addresses {addresses}; {_addresses_seen(wanted, seen)}"
    has_eeprom_traffic = any(address in seen for address in _EEPROM_ADDRESSES)
    if chip and chip.part.eeprom and has_eeprom_traffic and not context.power_on:
        fix = (
            "If the EEPROM's traffic is the part's own download, give --power-on. Otherwise, check "
            "the address in --part NAME@ADDRESS."
        )
    if window:
        text = f"in the window {window}, {text}"
        fix = (
            "The window probably misses the traffic: check --from and --to. "
            "Without them, `bustrace i2c` shows the time of each message."
        )
    return Finding(_RULE, time, text, fix=fix)


def _addresses_seen(wanted: Sequence[int], seen: Collection[int]) -> str:
    if not seen:
        return "there are no messages that can be read"
    text = f"the addresses seen are {_hex(sorted(seen), ', ')}"
    for address in sorted(seen):
        if address >> 1 in wanted or any(address in (a >> 1, a << 1 & 0x7F) for a in wanted):
            return (
                f"{text}. 0x{address:02X} looks shifted by one bit: 7-bit and 8-bit forms mixed up?"
            )
    return text


def _hex(addresses: Iterable[int], separator: str) -> str:
    return separator.join(f"0x{address:02X}" for address in addresses)
