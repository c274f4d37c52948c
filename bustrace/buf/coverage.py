"""Which rules a capture can check. This is the only place that decides it.

A rule passes only if the source shows all that the rule needs, and no model had a doubt about
it. So a format or a part that says nothing about some evidence cannot pass a rule that needs it.
"""

from __future__ import annotations

from typing import Mapping, Sequence

from bustrace.buf.models.chip import ChipModel
from bustrace.buf.rules import RULES
from bustrace.bus import Evidence

#: Each says why a rule is not checked, and how to give what is missing. The first that applies
#: is given.
_LACKING = {
    Evidence.EDGES: "the file is already decoded and has no edges; record the wires",
    Evidence.TIME: "the capture has no time base; give --samplerate, or log the times",
    Evidence.SPIKES: "the capture does not resolve 50 ns spikes; sample at 40 MHz or more",
    Evidence.ACKS: "the capture does not show every ACK and NACK; log them, or record the wires",
    Evidence.STOPS: "the format does not record STOP; log it, or record the wires",
    Evidence.BOUNDARIES: "the format does not record where messages end; record the wires",
    Evidence.READS: "the capture does not show what the chip answers; record the wires",
    Evidence.PROBES: "the format leaves out probes that are acknowledged; record the wires",
    Evidence.OTHER_MASTERS: "the capture shows only the host's own transfers; record the wires",
    Evidence.BKSEL: "BKSEL is not known; give --pin BKSEL",
    Evidence.EN: "EN is not known; give --pin EN",
    Evidence.EA0: "the EEPROM's layout is not known; give --pin EA0 and --pin EA1",
    Evidence.EA1: "the EEPROM's layout is not known; give --pin EA0 and --pin EA1",
    Evidence.SUPPLIES: "give {supplies}",
    Evidence.VOLTAGES: "the capture has no analog levels; record them with an oscilloscope",
}


def coverage(models: Sequence[ChipModel], doubts: Mapping[str, str]) -> dict[str, str | None]:
    """Each rule that applies to the chips, with why it is not checked, or None if it is."""
    found: dict[str, str | None] = {}
    lacking = {model: _lacking(model) for model in models}
    for rule in RULES.values():
        concerned = [model for model in models if rule.applies_to(model.part)]
        if concerned:
            reasons = (why for it in concerned for what, why in lacking[it] if what in rule.needs)
            found[rule.id] = next(reasons, doubts.get(rule.id))
    return found


def _lacking(model: ChipModel) -> list[tuple[Evidence, str]]:
    known, supplies = model.evidence, model.part.missing_supplies(model.chip.supplies)
    return [(it, why.format(supplies=supplies)) for it, why in _LACKING.items() if it not in known]
