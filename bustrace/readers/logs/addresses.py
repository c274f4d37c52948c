"""Which bus of a log is read, and whether its addresses have 7 bits or 8."""

from collections.abc import Mapping

from bustrace.common.errors import quoted, suggestion
from bustrace.readers.capture import NotThereYet, ReadOptions, Transcript

MAX_BUSES = 1000

#: An address as a file shows it, and whether it is read from.
Addressed = tuple[int, bool]


def is_bus_settled(log: Transcript, options: ReadOptions, seen: set[Addressed]) -> bool:
    """A head may show only another chip's bus, so only --bus or a BUF address settles it."""
    ours = _in_either_width(options.addresses)
    return not log.is_head or options.bus is not None or any(it in ours for it, _ in seen)


def require_few_buses(log: Transcript, count: int) -> None:
    if count > MAX_BUSES:
        raise log.error(f"names over {MAX_BUSES} buses; export only one")


def choose_bus(log: Transcript, options: ReadOptions, buses: Mapping[str, set[Addressed]]) -> str:
    names = sorted(buses)
    if not names:
        raise NotThereYet(f"{log.name}: shows no I2C address; export it with the addresses")
    if (wanted := options.bus) is not None:
        for name in names:
            if wanted.strip().casefold() in (name.casefold(), name.rpartition("-")[2]):
                return name
        text = f"--bus: there is no bus {quoted(wanted)}; {suggestion(wanted, names)}"
        raise NotThereYet(f"{log.name}: {text}", f"a message on the bus {quoted(wanted)}")
    if len(names) == 1:
        return names[0]
    ours = _in_either_width(options.addresses)
    likely = [name for name in names if any(address in ours for address, _ in buses[name])]
    listing = ", ".join(map(quoted, names[:10]))
    if len(likely) != 1:
        raise log.error(f"holds the buses {listing}; choose one with --bus")
    log.notes.add(
        f"of the buses {listing}, only {quoted(likely[0])} has a BUF address and is read",
        "--bus changes it",
    )
    return likely[0]


def choose_address_bits(
    log: Transcript, options: ReadOptions, seen: set[Addressed], usually_seven: bool = False
) -> int:
    """7, or 8 if the file shows each address with its direction bit."""
    bits = options.address_bits or _likely_bits(log, options, seen, usually_seven)
    if bits == 7:
        misfits = [address for address, _ in seen if address > 0x7F]
    else:
        misfits = [address for address, read in seen if address & 1 and not read]
    if misfits:
        remedy = "drop --address-bits" if options.address_bits else "export it again"
        raise log.error(
            f"the address 0x{min(misfits):02X} cannot be a {bits}-bit one here; {remedy}"
        )
    return bits


def _likely_bits(
    log: Transcript, options: ReadOptions, seen: set[Addressed], usually_seven: bool
) -> int:
    too_large = min((address for address, _ in seen if address > 0x7F), default=None)
    if too_large and usually_seven:
        if ours := [address for address, _ in seen if address in options.addresses]:
            raise log.error(
                f"0x{min(ours):02X} looks like a 7-bit address, but 0x{too_large:02X} is "
                "an 8-bit one; if all are 8-bit ones, give --address-bits 8"
            )
        log.notes.add_fact(f"0x{too_large:02X} is there, so addresses are treated as 8-bit ones")
    if too_large:
        return 8
    if usually_seven or not seen or any(address & 1 != read for address, read in seen):
        return 7
    has_pair = any(read and (address - 1, False) in seen for address, read in seen)
    bits, other = (8, 7) if has_pair else (7, 8)
    wanted = _in_either_width(options.addresses)
    shown, _ = min(seen, key=lambda pair: pair[0] not in wanted)
    log.notes.add(
        f"addresses are treated as {bits}-bit ones, so 0x{shown:02X} is the device at "
        f"0x{shown >> (bits - 7):02X}",
        f"if they are not, give --address-bits {other}",
    )
    return bits


def _in_either_width(addresses: frozenset[int]) -> set[int]:
    return {it for address in addresses for it in (address, address << 1, address << 1 | 1)}


def address_byte(shown: int, read: bool, bits: int) -> int:
    """The byte on the wire for an address that is shown in 7 bits or in 8."""
    return (shown << 8 - bits) & 0xFE | read


def address_bytes(address: int, read: bool, ten_bit: bool, bits: int = 7) -> bytes:
    """What goes on the wire for any address. A 10-bit write has two bytes."""
    if not ten_bit:
        return bytes([address_byte(address, read, bits)])
    # Where the direction bit is shown, it stands between the upper two bits and the rest.
    upper = address >> bits + 1 & 3
    first = 0xF0 | upper << 1 | read
    return bytes([first] if read else [first, address & 0xFF])


def address_length(read: bool, ten_bit: bool) -> int:
    return 2 if ten_bit and not read else 1
