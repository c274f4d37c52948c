"""`ti_buf`: stacked on sigrok's `i2c` decoder."""

from __future__ import annotations

from typing import Any, Mapping, Sequence

from bustrace.bus import Ending, Message
from bustrace.i2c.message_builder import MessageBuilder

from .decoding import COMMON_ATTRIBUTES, Decoding

ATTRIBUTES = {
    **COMMON_ATTRIBUTES,
    "id": "ti_buf",
    "name": "TI BUF",
    "longname": "TI BUF gamma buffers",
    "desc": "BUF gamma buffers: commands, outputs and rules.",
    "inputs": ["i2c"],
}


class StackedDecoding(Decoding):
    """A batch holds the `i2c` decoder's packets: start, end, kind and data."""

    def __init__(self, options: Mapping[str, object], samplerate: int, wired: Sequence[int]):
        super().__init__(options, samplerate, wired)
        self._builder = MessageBuilder()
        #: The byte that awaits its ACK is kept as its value, first clock and last clock.
        self._byte: tuple[int, int, int] | None = None

    def take(self, batch: list[Any]) -> None:
        for packet in batch:
            self._take_packet(*packet)

    def finish(self, end: int) -> None:
        self._add_byte(None)
        self._feed(self._builder.close(end, Ending.CUT))
        super().finish(end)

    def _take_packet(self, start: int, end: int, kind: str, data: Any) -> None:
        if kind == "BITS":
            # The bits are the byte as it was sent, whichever address_format is chosen.
            bits = sorted((time, level) for level, time, _ in data)
            self._byte = int("".join(str(level) for _, level in bits), 2), bits[0][0], bits[-1][0]
        elif kind.startswith(("ADDRESS", "DATA")) and self._byte is None:
            if kind.startswith("ADDRESS") and data < 0x80:
                data = data << 1 | kind.endswith("READ")
            self._byte = data, start, start + (end - start) * 7 // 8
        elif kind in ("ACK", "NACK"):
            self._add_byte(kind == "ACK")
        elif kind in ("START", "START REPEAT"):
            self._add_byte(None)
            self._feed(self._builder.start(start))
        elif kind == "STOP":
            self._add_byte(None)
            self._feed(self._builder.close(start, Ending.STOP))

    def _add_byte(self, ack: bool | None) -> None:
        if self._byte:
            value, first_bit, last_bit = self._byte
            self._builder.byte(value, ack, first_bit, last_bit)
        self._byte = None

    def _feed(self, message: Message | None) -> None:
        if message:
            self.show(self.board.feed(message))


DECODING = StackedDecoding
