"""What `SMBus(1)` gives inside `patched()`: a handle on the virtual bus, which can be closed."""

import errno
import os
from typing import Any

from bustrace.virtual.adapter import Adapter, Read, Write, os_error
from bustrace.virtual.smbus import SMBusMethods


class OldHandle(SMBusMethods):
    """A handle that acts as the class of the older package, smbus."""

    _adapter: Adapter
    fd = None

    def __init__(self, bus: int | str | None = None, force: bool = False) -> None:
        self.fd, self.address, self.force = None, None, force
        if bus not in (None, -1):
            self.open(bus)

    def open(self, bus: int | str | None) -> None:
        # A program that uses the descriptor itself gets an error, and loses no write in silence.
        self.fd = os.open(os.devnull, os.O_RDONLY)

    def close(self) -> None:
        if self.fd is not None:
            os.close(self.fd)
        self.fd = self.address = None

    def _transfer(self, *messages: Write | Read) -> list[bytes]:
        if self.fd is None:
            raise self._closed_error()
        return self._adapter.transfer(*messages)

    def _closed_error(self) -> Exception:
        return os_error(errno.EBADF)


class Smbus2Handle(OldHandle):
    def read_i2c_block_data(  # type: ignore[override]
        self, i2c_addr: int, register: int, length: int, force: bool | None = None
    ) -> list[int]:
        """Here the length has no default."""
        return SMBusMethods.read_i2c_block_data(self, i2c_addr, register, length)

    def _closed_error(self) -> Exception:
        return TypeError("the bus is not open")


def members_of(handle: type[OldHandle], adapter: Adapter) -> dict[str, Any]:
    """Returns the members that make another class act as the handle does."""
    return {"_adapter": adapter} | {
        name: member
        for base in reversed(handle.__mro__[: handle.__mro__.index(SMBusMethods) + 1])
        for name, member in vars(base).items()
        if callable(member) or not name.startswith("_")
    }
