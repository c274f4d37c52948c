"""Notes on where the virtual board may differ from the board that the program was written for."""

from collections.abc import Iterable
from itertools import islice

from bustrace.analysis.replay.records import MessageRecord
from bustrace.buf.parts import GENERAL_CALL_ADDRESS, STANDARD_ADDRESSES, Part
from bustrace.bus import MASTER_CODES
from bustrace.running.launch import Ending
from bustrace.virtual.board_plan import BoardPlan

#: A program sets its board up in its first messages.
_MOST_MESSAGES = 200


def add_hints(
    ending: Ending, messages: Iterable[MessageRecord], plan: BoardPlan, started: float
) -> None:
    """The program began at the virtual time `started`."""
    waits = {chip.address: _power_up_wait(chip.part) for chip in plan.chips}
    waits[GENERAL_CALL_ADDRESS] = max(waits.values())
    refused = None
    for message in islice(messages, _MOST_MESSAGES):
        if message.address is None or message.address in MASTER_CODES:
            continue
        if message.time - started < waits.get(message.address, 0) and not plan.settings.cold_start:
            ending.notes.add(
                "the program would be too early for a chip that has just been powered",
                "if both start together, give --cold-start",
            )
        if message.address_ack is False and message.address not in (*waits, *STANDARD_ADDRESSES):
            refused = message.address
    if refused is not None and ending.failure:
        text = f"nothing answers at 0x{refused:02X}"
        ending.notes.add(text, f"--other 0x{refused:02X} puts a chip there")


def _power_up_wait(part: Part) -> float:
    if part.eeprom:
        return float(part.eeprom.power_up_wait)
    return float(part.otp.load_after_reset.longest or 0) if part.otp else 0
