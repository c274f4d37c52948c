"""The chips' models. Each takes messages and pin changes one at a time and returns steps."""

from __future__ import annotations

from bustrace.buf.models.chip import ChipModel
from bustrace.buf.models.context import Context
from bustrace.buf.models.eeprom_chip import EepromChip
from bustrace.buf.models.otp_chip import OtpChip
from bustrace.buf.parts import Chip


def make_model(chip: Chip, context: Context) -> ChipModel:
    """The part's row picks the model, so a new row needs no line here."""
    if chip.part.otp and chip.part.eeprom:
        raise ValueError(f"no model has both an OTP and an EEPROM, as the {chip.part} would need")
    model = OtpChip if chip.part.otp else EepromChip if chip.part.eeprom else ChipModel
    return model(chip, context)
