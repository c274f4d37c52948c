"""What a chip tells, and asks of, the storage that its registers load from."""

from __future__ import annotations

from bustrace.buf.commands import Command
from bustrace.buf.models.registers import Arrival, Registers
from bustrace.bus import Evidence, Message, PinChange


class Storage:
    """The base class serves a part with no storage. `Otp` and `Eeprom` extend it."""

    def __init__(self, registers: Registers) -> None:
        self._registers = registers

    # The chip tells its storage of these events.

    def powered_earlier(self) -> None:
        """The user says that the chip has had no traffic since power-on."""
        self._registers.reset()

    def reset(self, sure: bool) -> None:
        """The supply has come up, or there is a general-call reset."""

    def power_off(self) -> None:
        """The supply has gone."""

    def restart(self, last_message: int) -> None:
        """A log's clock restarts, so no wait that began earlier can be measured from here on."""

    def lose_track(self) -> None:
        """Traffic that cannot be read may have done anything."""

    def see_opening_level(self, change: PinChange) -> None:
        """The capture begins with a pin at this level."""

    def see_edge(self, change: PinChange) -> None:
        """A pin has moved."""

    def switch_bank(self, sure: bool) -> None:
        """The possible banks have changed. `sure` means from one known bank to the other."""

    def overhear(self, message: Message) -> None:
        """A message goes to another address."""

    def finish(self) -> None:
        """The capture has ended."""

    # A message to the chip goes through these, in this order.

    def complete(self, command: Command) -> Command:
        """The command with what the coming pin edges add to it."""
        return command

    def interrupt(self, command: Command) -> bool:
        """Report a message that surely comes too early, and return whether this one does."""
        return False

    def execute(self, command: Command, message: Message) -> None:
        """Carry out a command that is not for the registers."""

    def read_in_vain(self, command: Command) -> None:
        """This call replaces `execute` for a read that the chip has no answer to."""

    def write(self, arrival: Arrival, sure: bool) -> None:
        """Take one word of an OTP write, or of a write that a load or a pin may affect."""
        self._registers.write([arrival], sure)

    # These questions change nothing.

    def would_disturb(self, command: Command) -> bool:
        """Whether the command, if it came next, would meet a load and have undefined data."""
        return False

    @property
    def is_disturbed(self) -> bool:
        """Whether the current message has met a load."""
        return False

    @property
    def is_unsettled(self) -> bool:
        """Whether what the registers would read is undefined just now, for any message."""
        return False

    @property
    def max_bank(self) -> int | None:
        """What MaxBank would read. None if that is undefined."""
        return None

    @property
    def download_due_since(self) -> int | None:
        return None

    @property
    def evidence(self) -> Evidence:
        """The evidence that the capture need not show, because nothing can depend on it."""
        return Evidence.NOTHING
