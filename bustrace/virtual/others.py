"""The other chips on a virtual board. They answer the program, and no rule applies to them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Protocol

from bustrace.bus import Message

_PULL_UP = 0xFF
_REGISTERS = 256


class Device(Protocol):
    def write(self, data: bytes) -> None:
        """The device gets the bytes of a write after its address, when that message has ended."""

    def read(self) -> Iterable[int]:
        """The master takes as many of these bytes as it wants."""


class RegisterMemory:
    """A write's first byte picks a register, and each byte after that steps to the next one."""

    def __init__(self) -> None:
        self._registers, self._pointer = bytearray(_REGISTERS), 0

    def write(self, data: bytes) -> None:
        if data:
            self._pointer = data[0]
        for byte in data[1:]:
            self._registers[self._step()] = byte

    def read(self) -> Iterator[int]:
        while True:
            yield self._registers[self._step()]

    def _step(self) -> int:
        register, self._pointer = self._pointer, (self._pointer + 1) % _REGISTERS
        return register


class OtherChips:
    """One slave that stands for all the devices."""

    def __init__(self, devices: Mapping[int, Device]) -> None:
        self.devices = devices
        self._answer: Iterator[int] = iter(())
        #: A device's exception waits here for the STOP, so that the bus is left in order.
        self._error: Exception | None = None

    def acknowledges(self, so_far: Message) -> bool:
        return so_far.address in self.devices

    def next_byte(self, so_far: Message) -> int:
        try:
            if len(so_far.wire) == 1:
                self._answer = iter(self.devices[so_far.wire[0] >> 1].read())
            return bytes([next(self._answer, _PULL_UP)])[0]
        except Exception as error:
            self._error, self._answer = self._error or error, iter(())
            return _PULL_UP

    def hear(self, message: Message) -> None:
        if message.address in self.devices and not message.read:
            try:
                self.devices[message.wire[0] >> 1].write(message.wire[1:])
            except Exception as error:
                self._error = self._error or error

    def raise_error(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error
