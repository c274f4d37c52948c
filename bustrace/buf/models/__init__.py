"""The device models. Each takes messages and pin changes one at a time and returns steps."""

from __future__ import annotations

from bustrace.buf import parts
from bustrace.buf.models.buf08821 import Buf08821
from bustrace.buf.models.buf12840 import Buf12840
from bustrace.buf.models.chip import ChipModel

#: The BUF12800 and BUF20800 need nothing beyond their rows in the part table.
MODELS: dict[parts.Part, type[ChipModel]] = {
    parts.BUF12800: ChipModel,
    parts.BUF20800: ChipModel,
    parts.BUF12840: Buf12840,
    parts.BUF08821: Buf08821,
}
