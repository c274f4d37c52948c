"""`bustrace.VirtualBus`: what a Python program sees of a virtual board."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from bustrace.analysis.settings.values import LEVELS, parse_addresses
from bustrace.api import Analysis, StrPath
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.units import parse_time
from bustrace.virtual.adapter import Adapter, Read, Write
from bustrace.virtual.board_plan import board_settings
from bustrace.virtual.others import Device
from bustrace.virtual.patching import standing_in
from bustrace.virtual.smbus import SMBusMethods


class VirtualBus(SMBusMethods):
    """Chips that answer as their models say, in virtual time.

    `part` and `settings` are those of `analyse`. `speed` is the bus's clock; with `hs`, each
    transfer begins with the Hs master code. `eeprom` is what a BUF12840 downloads, as bytes or an
    image file. At each address in `other`, a plain register memory answers. With
    `cold_start=True`, the run begins at the instant of power-on.
    """

    def __init__(
        self,
        part: str | Sequence[str] | None = None,
        *,
        speed: float | str = "400kHz",
        hs: bool = False,
        eeprom: bytes | StrPath | None = None,
        other: int | str | Sequence[int | str] = (),
        config: StrPath | bool = False,
        **settings: Any,
    ) -> None:
        board = {"part": part, "eeprom": eeprom, "other": other}
        self._adapter = Adapter(board_settings(board | settings, config), speed, hs)

    @property
    def now(self) -> float:
        """Seconds since the run began."""
        return self._adapter.now

    def write(self, address: int, data: bytes | Sequence[int]) -> None:
        """One message, ended by STOP. A NACK raises OSError."""
        self._transfer(Write(address, bytes(iter(data))))

    def read(self, address: int, count: int) -> bytes:
        return self._transfer(Read(address, count))[0]

    def wait(self, time: float | str) -> None:
        """The time is in seconds, or is text such as "300us"."""
        seconds = parse_time(time if isinstance(time, str) else f"{float(time):.12f}")
        if seconds < 0:
            raise BustraceError(f"{quoted(time)} is negative; time only goes forward")
        self._adapter.wait(seconds)

    def set_pin(self, name: str, level: bool | str) -> None:
        """Set LD, BKSEL, EN, EA0, EA1, power or the blanking signal, which takes two samples.

        SCL and SDA are open-drain lines, for a bit-banged master: True lets go of them.
        """
        is_high = LEVELS.get(level.lower()) if isinstance(level, str) else level
        if is_high not in (False, True):
            raise BustraceError(f"{quoted(level)} is no level; give True or False")
        self._adapter.set_pin(name, bool(is_high))

    def get_pin(self, name: str) -> bool:
        """Return the level on a wire. A chip may be pulling SCL or SDA low."""
        return self._adapter.get_pin(name)

    def power_cycle(self) -> None:
        """Turn the chips off for 1 ms. The OTP is kept, and the power-up wait is the caller's."""
        self._adapter.power_cycle()

    def attach(self, address: int, device: Device) -> None:
        """Put a chip of your own on the bus, with the methods `write(data)` and `read()`."""
        if not all(callable(getattr(device, name, None)) for name in ("write", "read")):
            raise BustraceError("a device needs the methods write(data) and read()")
        self._adapter.plan.attach(parse_addresses([address])[0], device)

    def patched(self) -> AbstractContextManager[None]:
        """Inside the `with` block, smbus2.SMBus opens this bus, and `time` is virtual."""
        return standing_in(self._adapter)

    def save(self, path: StrPath) -> None:
        """Write the run that `analyse` judges as a .vcd, .csv or .sr capture."""
        self._adapter.save(Path(path))

    def analyse(self) -> Analysis:
        """Judge the run as if it ended here, when the chips have finished. No time passes."""
        if text := self._adapter.bench.missed_start:
            raise BustraceError(text)
        return self._adapter.analyse()

    def _transfer(self, *messages: Write | Read) -> list[bytes]:
        return self._adapter.transfer(*messages)
