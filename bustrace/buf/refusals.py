"""Messages to a standard address at which nothing answers. They may be meant for the chip."""

from __future__ import annotations

from typing import Container, Iterator, NamedTuple

from bustrace.buf.parser import is_probe
from bustrace.buf.parts import STANDARD_ADDRESSES
from bustrace.bus import Finding, Message, Severity


class Refused(NamedTuple):
    first: Message
    messages: int
    #: The other standard address had not answered yet, so the firmware may be searching.
    is_early: bool


class Refusals:
    """Counts the refusals at each standard address, other than those in a scan of the bus."""

    def __init__(self) -> None:
        self.counted: dict[int, Refused] = {}
        self._answered: set[int] = set()
        #: The message before was a probe of this address.
        self._probed: int | None = None

    def see(self, message: Message) -> None:
        address, probed_before = message.wire[0] >> 1, self._probed
        self._probed = address if len(message.wire) <= 2 and is_probe(message) else None
        if address not in STANDARD_ADDRESSES:
            return
        if not is_refused(message):
            self._answered.add(address)
        elif self._probed is None or probed_before not in (address - 1, address + 1):
            # A scan probes one address after the next, and this message is no part of one.
            first, count, is_early = self.counted.get(address, (message, 0, not self._answered))
            self.counted[address] = Refused(first, count + 1, is_early)

    def findings(self, chip_address: int, modelled: Container[int]) -> Iterator[Finding]:
        """The chip has answered at `chip_address` in the boot that has just ended."""
        for address, (first, count, is_early) in self.counted.items():
            is_lone_probe = count == 1 and is_probe(first)
            if address in modelled or address in self._answered or (is_lone_probe and is_early):
                continue
            sent = "1 message" if count == 1 else f"{count} messages"
            text = (
                f"{sent} to 0x{address:02X} got no answer; the chip answers at 0x{chip_address:02X}"
            )
            fix = "Check the address that the firmware uses, and whether a second chip is missing."
            severity = Severity.WARNING if is_lone_probe else None
            yield Finding("address-nack", first.start, text, (f"0x{address:02X}",), severity, fix)


def is_refused(message: Message) -> bool:
    """A driver that reports a failure does not say at which byte, so that counts too."""
    return message.acks[0] is False or bool(message.failure)
