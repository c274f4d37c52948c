"""The methods of smbus2's SMBus, as the I2C messages that Linux makes of them."""

import ctypes
import errno
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

from bustrace.virtual.adapter import LONGEST_BLOCK, Read, Write, os_error

_READ_FLAG = 1


def _bytes(*values: int) -> bytes:
    """Keeps the low eight bits of each value, as smbus2 does."""
    return bytes(value & 0xFF for value in values)


def _block(data: Sequence[int]) -> Sequence[int]:
    if len(data) > LONGEST_BLOCK:
        raise ValueError(f"a block has at most {LONGEST_BLOCK} bytes; use i2c_rdwr for more")
    return data


class SMBusMethods(ABC):
    """A word goes low byte first, as SMBus has it. The BUF parts want the high byte first."""

    #: The bits are Linux's I2C_FUNC_I2C, and each SMBus transfer from QUICK to WRITE_I2C_BLOCK.
    funcs = 0x0FFF8001
    #: A virtual bus has no file of its own.
    fd: int | None = -1
    #: The latest SMBus transfer went to this address.
    address: int | None = None

    @abstractmethod
    def _transfer(self, *messages: Write | Read) -> list[bytes]:
        """A subclass passes the messages on to `Adapter.transfer`."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self, bus: int | str) -> None:  # noqa: B027
        """The bus is always open."""

    def close(self) -> None:  # noqa: B027
        """The chips keep their state, and the run goes on."""

    def enable_pec(self, enable: bool = True) -> None:
        if enable:
            raise os_error(errno.EOPNOTSUPP)

    pec = property(lambda self: 0, enable_pec)

    def write_quick(self, i2c_addr: int, force: bool | None = None) -> None:
        self._send(i2c_addr)

    def read_byte(self, i2c_addr: int, force: bool | None = None) -> int:
        self.address = i2c_addr
        return self._transfer(Read(i2c_addr, 1))[0][0]

    def write_byte(self, i2c_addr: int, value: int, force: bool | None = None) -> None:
        self._send(i2c_addr, value)

    def read_byte_data(self, i2c_addr: int, register: int, force: bool | None = None) -> int:
        return self._ask(i2c_addr, 1, register)[0]

    def write_byte_data(
        self, i2c_addr: int, register: int, value: int, force: bool | None = None
    ) -> None:
        self._send(i2c_addr, register, value)

    def read_word_data(self, i2c_addr: int, register: int, force: bool | None = None) -> int:
        return int.from_bytes(self._ask(i2c_addr, 2, register), "little")

    def write_word_data(
        self, i2c_addr: int, register: int, value: int, force: bool | None = None
    ) -> None:
        self._send(i2c_addr, register, value, value >> 8)

    def process_call(
        self, i2c_addr: int, register: int, value: int, force: bool | None = None
    ) -> int:
        return int.from_bytes(self._ask(i2c_addr, 2, register, value, value >> 8), "little")

    def read_block_data(self, i2c_addr: int, register: int, force: bool | None = None) -> list[int]:
        return self._ask_for_block(i2c_addr, register)

    def write_block_data(
        self, i2c_addr: int, register: int, data: Sequence[int], force: bool | None = None
    ) -> None:
        self._send(i2c_addr, register, len(data), *_block(data))

    def block_process_call(
        self, i2c_addr: int, register: int, data: Sequence[int], force: bool | None = None
    ) -> list[int]:
        return self._ask_for_block(i2c_addr, register, len(data), *_block(data))

    def read_i2c_block_data(
        self, i2c_addr: int, register: int, length: int = LONGEST_BLOCK, force: bool | None = None
    ) -> list[int]:
        _block(range(length))
        return list(self._ask(i2c_addr, length, register))

    def write_i2c_block_data(
        self, i2c_addr: int, register: int, data: Sequence[int], force: bool | None = None
    ) -> None:
        self._send(i2c_addr, register, *_block(data))

    def i2c_rdwr(self, *i2c_msgs: Any) -> None:
        """Takes smbus2's `i2c_msg`, and fills in those that read."""
        if not i2c_msgs:
            raise os_error(errno.EINVAL)
        if any(it.flags & ~_READ_FLAG for it in i2c_msgs):
            raise os_error(errno.EOPNOTSUPP)
        messages = (
            Read(it.addr, it.len) if it.flags else Write(it.addr, bytes(it)) for it in i2c_msgs
        )
        for message, data in zip(i2c_msgs, self._transfer(*messages), strict=True):
            ctypes.memmove(message.buf, data, len(data))

    def _send(self, address: int, *values: int) -> None:
        self.address = address
        self._transfer(Write(address, _bytes(*values)))

    def _ask(self, address: int, length: int | None, *values: int) -> bytes:
        self.address = address
        return self._transfer(Write(address, _bytes(*values)), Read(address, length))[1]

    def _ask_for_block(self, address: int, *values: int) -> list[int]:
        _, *block = self._ask(address, None, *values)
        if not block:
            raise os_error(errno.EPROTO)
        return block
