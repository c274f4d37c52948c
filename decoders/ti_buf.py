"""`ti_buf`: stacked on sigrok's `i2c` decoder."""

from __future__ import annotations

from typing import Any

from bustrace.bus import Ending, Message, MessageBuilder

from .sigrok_base import BufDecoder


class Decoder(BufDecoder):
    id = "ti_buf"
    name = "TI BUF"
    longname = "TI BUF gamma buffers"
    desc = "BUF gamma buffers: commands, outputs and rules."
    inputs = ["i2c"]  # noqa: RUF012

    def reset(self) -> None:
        super().reset()
        self._builder = MessageBuilder()
        #: The byte that awaits its ACK: value, first clock, last clock.
        self._byte: tuple[int, int, int] | None = None

    def decode(self, start: int, end: int, packet: list[Any]) -> None:
        if not self.has_begun:
            self.begin()
        kind, data = packet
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
