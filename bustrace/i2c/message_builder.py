"""Messages from a source that gives one start, byte or stop at a time."""

from __future__ import annotations

from dataclasses import dataclass, field

from bustrace.bus import MASTER_CODES, Ending, Message


@dataclass
class MessageBuilder:
    """Collects another decoder's starts, bytes and stops into messages."""

    _start: int | None = None
    _bytes: list[tuple[int, bool | None, int, int]] = field(default_factory=list)
    _high_speed: bool = False

    def start(self, time: int) -> Message | None:
        """Open a message, and return the one that this START ends."""
        ended = self.close(time, Ending.RESTART)
        self._start = time
        return ended

    def byte(self, value: int, ack: bool | None, first_bit: int, last_bit: int) -> None:
        """Add a byte, the address byte first. Outside a message it is dropped."""
        if self._start is not None:
            self._bytes.append((value, ack, first_bit, last_bit))

    @property
    def holds_master_code(self) -> bool:
        return bool(self._bytes) and self._bytes[0][0] >> 1 in MASTER_CODES

    def close(self, time: int, ending: Ending, stray_bits: int = 0) -> Message | None:
        """End the open message, if there is one, and return it."""
        if self._start is None:
            return None
        values, acks, first_bits, last_bits = zip(*self._bytes) if self._bytes else ((),) * 4
        message = Message(
            self._start, time, bytes(values), acks, first_bits, last_bits,
            ending, stray_bits, self._high_speed,
        )  # fmt: skip
        self._high_speed = ending is Ending.RESTART and (self._high_speed or message.is_master_code)
        self._start, self._bytes = None, []
        return message
