"""Every rule, defined once. Ids are stable: users put them in CI configuration."""

from __future__ import annotations

from typing import Callable, NamedTuple, Union

from bustrace.buf import advice
from bustrace.buf.catalogue import PARTS
from bustrace.buf.parts import Capability, Part
from bustrace.bus import Evidence, Finding, Severity

#: A text is fixed, or is made from one part's own numbers.
Text = Union[str, Callable[[Part], str]]


class Rule(NamedTuple):
    id: str
    severity: Severity
    when: str
    consequence: str
    advice: Text
    #: The datasheets state the rule in this place.
    source: str
    #: The rule applies to the parts that have any of these capabilities.
    requires: Capability = Capability.ANY_PART
    needs: Evidence = Evidence.NOTHING

    def applies_to(self, part: Part) -> bool:
        return not self.requires or bool(self.requires & part.capabilities)

    @property
    def parts(self) -> tuple[str, ...]:
        """Empty for all."""
        return tuple(it.name for it in PARTS.values() if self.requires and self.applies_to(it))

    def fix_for(self, part: Part | None) -> str:
        return self.advice(part) if part and callable(self.advice) else self.fix

    @property
    def fix(self) -> str:
        """For a reader whose part is not known."""
        if not callable(self.advice):
            return self.advice
        names: dict[str, list[str]] = {}
        for part in filter(self.applies_to, PARTS.values()):
            names.setdefault(self.advice(part), []).append(part.name)
        if len(names) == 1:
            return next(iter(names))
        return " ".join(f"{', '.join(parts)}: {text}" for text, parts in names.items())


_ERROR, _WARNING, _NOTE = Severity.ERROR, Severity.WARNING, Severity.NOTE
_TIME, _EDGES, _ACKS, _READS = Evidence.TIME, Evidence.EDGES, Evidence.ACKS, Evidence.READS
_BOUNDARIES = Evidence.BOUNDARIES
_DOWNLOAD = _ACKS | Evidence.OTHER_MASTERS | Evidence.EN
_OTP, _EEPROM = Capability.OTP, Capability.EEPROM
_WRITING = 'all parts, "Writing"'
_READING = 'all parts, "Reading"'
_OTP_WRITE = 'BUF08821, "Write: Nonvolatile Memory for the DAC Register"'
_ACQUIRE = 'BUF08821, "General Acquire Command" and "Single-Channel Acquire Command"'
_AUTO_READ = 'BUF12840, "Power-On Reset (POR) Auto Read Function"'
_RATES = 'all parts, "Data Rates"'
_BUS = 'all parts, "Two-Wire Bus Overview"'

# fmt: off
_RULES = (
    Rule("address-nack", _ERROR,
         "The part's address is not acknowledged, outside a reset or download. It is a note for "
         "probes before the first ACK of a boot. Messages that nothing answers at the other "
         "standard address count too: one is a warning at most, and a scan of the bus is none.",
         "The chip ignores the whole message.",
         "Check the A0 pin, the digital supply and the address that the firmware uses.",
         'all parts, "Addressing"', needs=_ACKS),
    Rule("no-traffic", _ERROR,
         "Nothing in a boot addresses the part, or it gets only probes and bare pointers.",
         "Nothing was validated.",
         "Check the address in --part NAME@ADDRESS, and which bus and time were recorded.",
         'all parts, "Addressing"'),
    Rule("pointer-invalid", _ERROR,
         "The pointer is not in the part's map. It is a warning if a write only reaches dummies.",
         "No register is reached, so the channel keeps its old voltage.",
         "Use the datasheet's table of DAC addresses, and check which part is fitted.",
         _WRITING),
    Rule("pointer-reserved-bits", _WARNING,
         "A pointer has any of D7-D4 set.",
         "The chip ignores those bits, so the data may reach a channel that was not meant.",
         advice.pointers,
         'BUF12800, "Writing"', Capability.IGNORED_POINTER_BITS),
    Rule("pointer-unknown", _WARNING,
         "A read comes with no pointer set since the last data transfer. A read of one byte is a "
         "scan, and only a note.",
         "Nothing says which register answered.",
         "Write the pointer before every read.",
         _READING, needs=_ACKS | _READS),
    Rule("data-nack", _ERROR,
         "A written byte is not acknowledged.",
         "The word is lost, and its channel keeps the old voltage.",
         "Check signal quality and the supply, and retry on a NACK.",
         _WRITING, needs=_ACKS),
    Rule("half-word", _ERROR,
         "A write ends after a word's first byte.",
         "The half word is dropped, and its channel keeps the old voltage.",
         "Send two bytes per channel; the length is 1 + 2 x words.",
         _WRITING, needs=_BOUNDARIES),
    Rule("burst-overrun", _ERROR,
         "A write runs past the last register of the bank.",
         "The extra words change nothing, and a latch bit in them is lost.",
         advice.burst,
         _WRITING, needs=_BOUNDARIES),
    Rule("reserved-bits", _WARNING,
         "Unused bits of a written or downloaded word are set.",
         "Only D9-D0 count, so the voltage is probably not the one that was meant.",
         "Clamp codes to 0-1023, and send the high byte first.",
         _WRITING),
    Rule("forbidden-mode", _ERROR,
         "A word has D15-D14 = 01.",
         "The register and its output are undefined.",
         "Mask codes to ten bits; the latch bit is D15, 0x8000.",
         "BUF20800-Q1, 7.5.3.1", Capability.FORBIDDEN_MODE),
    Rule("read-only-write", _ERROR,
         "DieID, DieRev or MaxBank is written.",
         "The data is lost.",
         "Send only the pointer, then read.",
         'BUF08821, "MaxBank" and "DIE_ID and DIE_REV Registers"', Capability.DIE_ID),
    Rule("id-burst-read", _WARNING,
         "DieID, DieRev or MaxBank is read as part of a burst.",
         "The words after the first are undefined.",
         "Read each with its own pointer write.",
         'BUF08821, "Reading: DAC/VCOM/OTHER Register"', _OTP, needs=_READS | _BOUNDARIES),
    Rule("readback-mismatch", _ERROR,
         "A read differs from a known value. It is a warning if an unknown BKSEL explains it.",
         "The chip does not hold what it was given; the value read is used from here on.",
         advice.readback,
         _READING, needs=_ACKS | _READS),
    Rule("never-latched", _WARNING,
         "At the end of a boot, a written register of the selected bank is not yet latched.",
         "The panel still shows the old curve.",
         advice.latch,
         'all parts, "Output Latch" or "Updating the DAC Output Voltages"', needs=_ACKS),
    Rule("latch-mid-burst", _NOTE,
         "D15 is set on a word before the last of a burst.",
         "The panel briefly sees half of the new curve.",
         "Set D15 only in the last word.",
         'all parts, "Output Latch" or "Updating the DAC Output Voltages"'),
    Rule("general-call-unknown", _NOTE,
         "A general call carries a byte other than 0x06.",
         "The part ignores it and is not reset.",
         "Send 00 06 if a reset was meant.",
         'all parts, "General-Call Reset"'),
    Rule("hs-code-acked", _ERROR,
         "The Hs master code is acknowledged.",
         "Some device takes it for its address, and may answer in what follows.",
         "Move that device away from addresses 0x04-0x07.",
         _RATES, needs=_ACKS | Evidence.PROBES | Evidence.OTHER_MASTERS),
    Rule("hs-code-too-fast", _ERROR,
         "The Hs master code is sent above 400 kHz. It is a warning up to 2 % over.",
         "The part may miss it, and then filter out the Hs traffic.",
         "Raise the clock only after the master code.",
         _RATES, needs=_TIME | _EDGES),
    Rule("clock-too-fast", _ERROR,
         "The part is addressed above 400 kHz outside Hs mode, or above its limit in Hs mode. "
         "It is a warning up to 2 % over.",
         "Bits may be lost, and wrong codes latched.",
         "Slow the clock, or send the Hs master code again after every STOP.",
         _RATES, needs=_TIME | _EDGES),
    Rule("otp-write", _NOTE,
         "An OTP word is written.",
         "One of the word's 16 writes is used permanently.",
         "Outside production programming, keep D15-D14 from being 01.",
         _OTP_WRITE, _OTP),
    Rule("otp-busy", _ERROR,
         "The part is addressed while an OTP write is under way.",
         "The panel may boot with a wrong voltage on that channel.",
         advice.otp_wait,
         _OTP_WRITE, _OTP, needs=_TIME | Evidence.PROBES),
    Rule("otp-burst", _ERROR,
         "An OTP word is in a message of several words.",
         "What is stored is undefined, and a write may be used up.",
         "Send each OTP word in its own message.",
         _OTP_WRITE, _OTP, needs=_BOUNDARIES),
    Rule("otp-no-stop", _WARNING,
         "An OTP write is not ended by STOP.",
         "The word may not be stored.",
         "End the message with STOP, not with a repeated START.",
         _OTP_WRITE, _OTP, needs=Evidence.STOPS),
    Rule("otp-redundant", _WARNING,
         "An OTP word is written with the value that it is known to hold.",
         "One of its 16 writes is wasted.",
         "Acquire and read first, and skip the words that are equal.",
         _OTP_WRITE, _OTP, needs=_ACKS),
    Rule("otp-exhausted", _ERROR,
         "An OTP word that has had 16 writes is written. It is a warning if that is not sure.",
         "What is stored is undefined.",
         "Read MaxBank before programming, and use the other bank or a new chip.",
         'BUF08821, "Nonvolatile Memory"', _OTP, needs=_ACKS),
    Rule("acquire-busy", _ERROR,
         "A data word or another acquire begins before a load from the OTP is surely over.",
         "A read may return the old value, and a write may be overwritten.",
         advice.acquire_wait,
         _ACQUIRE, _OTP, needs=_TIME),
    Rule("bksel-unstable", _ERROR,
         "BKSEL moves shortly before an acquire, or before it completes.",
         "Either bank may be loaded, or a mix of both.",
         advice.bksel,
         _ACQUIRE, _OTP, needs=_TIME | Evidence.BKSEL),
    Rule("maxbank-stale", _WARNING,
         "MaxBank is read when no acquire has followed the last reset or OTP write.",
         "It does not show the present write count.",
         "Acquire, wait, then read MaxBank.",
         'BUF08821, "MaxBank"', _OTP, needs=_ACKS | _READS),
    Rule("die-id-mismatch", _ERROR,
         "DieID is not the part's.",
         "The register map may be another, so nothing decoded for this chip can be trusted.",
         "Check which part is fitted.",
         'BUF08821, "DIE_ID and DIE_REV Registers"', Capability.DIE_ID, needs=_ACKS | _READS),
    Rule("reset-busy", _ERROR,
         "The part is addressed during its power-up wait, OTP load or EEPROM download.",
         "The message may be ignored, or its data overwritten by the load.",
         advice.reset_wait,
         f'BUF08821, "General"; {_AUTO_READ}', _OTP | _EEPROM,
         needs=_TIME | Evidence.PROBES | _ACKS),
    Rule("eeprom-no-answer", _ERROR,
         "A download is due and no EEPROM answers.",
         "No curve is loaded; after a reset the outputs stay at 0 V.",
         "Check the EEPROM's supply and that its address pins are grounded, or tie EN low.",
         _AUTO_READ, _EEPROM, needs=_TIME | _DOWNLOAD),
    Rule("eeprom-incomplete", _ERROR,
         "A download stops short.",
         "The registers hold part of the curve, and the download does not latch them.",
         advice.download,
         _AUTO_READ, _EEPROM, needs=_TIME | _DOWNLOAD),
    Rule("eeprom-layout", _ERROR,
         "The download's addresses disagree with the given EA0 and EA1.",
         "The curve comes from other bytes than the ones that were meant.",
         "Check how EA0 and EA1 are strapped.",
         "BUF12840, Table 4", _EEPROM, needs=_DOWNLOAD | Evidence.EA0 | Evidence.EA1),
    Rule("output-swing", _WARNING,
         "A code asks for a voltage past the channel's typical swing.",
         "The output may not get there, and the curve then flattens.",
         "Use a code further from the rail, or a channel that swings closer to it.",
         'all parts, "Electrical Characteristics"; BUF20800-Q1, 7.1 and 7.3.4',
         needs=Evidence.SUPPLIES),
    Rule("expect-mismatch", _ERROR,
         "The state differs from the expected table, or is unknown where the table has a value.",
         "The panel is not shown to have the curve that was specified.",
         "Correct the firmware's table or the expected one; for unknowns, capture from power-on.",
         "none: the table is the user's"),
    Rule("update-outside-blanking", _ERROR,
         "With a blanking signal given, outputs change outside it.",
         "The curve changes in mid-frame, which shows as a band or flicker.",
         "Write ahead with D15 clear, and latch during vertical blanking.",
         'BUF12800, BUF20800-Q1 and BUF12840, "Dynamic Gamma Control"', needs=_ACKS),
    Rule("curve-order", _ERROR,
         "With --curve, the known outputs of the curve neither only rise nor only fall.",
         "Crossed references invert grey levels for as long as it lasts.",
         advice.curve,
         "none: the curve is the user's", needs=_ACKS),
    Rule("output-limit", _ERROR,
         "With --limit, an output is outside its bounds.",
         "The panel gets a voltage that it is not specified for.",
         "Correct the code, or clamp it in the firmware.",
         "none: the bounds are the user's", needs=_ACKS),
    Rule("reset-code", _WARNING,
         "At the start of a boot, an output that is not yet set is outside --limit or --curve. "
         "The time that the chip needs to load its own storage does not count.",
         "The panel gets the chip's reset voltage until the firmware sets the output.",
         advice.reset_code,
         'all parts, "General-Call Reset"', needs=_ACKS),
    Rule("glitch", _WARNING,
         "SCL or SDA has a spike that the part's input filter, or --glitch, hides.",
         "It is left out of the decode, but a slightly longer one would corrupt data.",
         "Check the pull-ups, crosstalk and the probe's ground.",
         "the I2C specification's spike filter: 50 ns, and 10 ns in Hs mode",
         needs=_TIME | _EDGES | Evidence.SPIKES),
    Rule("aborted-byte", _WARNING,
         "A START or STOP comes inside a byte, or in place of its ACK clock.",
         "The byte is lost, or may be.",
         "Look for a master that times out or resets, and for noise on SDA.",
         _BUS, needs=_EDGES),
    Rule("stuck-line", _WARNING,
         "SCL or SDA is held low, with no clock, for over 25 ms and over 100 clock periods. "
         "It is a note if another chip stretches the clock for up to 1 s, or the supply seems to "
         "ramp at either end of the capture. A virtual run also uses it for SDA that the chip "
         "holds after a read that ends with ACK.",
         "No device can use the bus meanwhile.",
         "Find the device that holds the line; nine clock pulses free a stuck SDA. If the supply "
         "was off, record it and give --pin power=CH.",
         _BUS, needs=_TIME | _EDGES),
    Rule("bus-timing", _WARNING,
         "A minimum of the bus timing table is broken.",
         "The part may misread bits at some temperatures or supplies.",
         "Adjust the master's clock duty cycle, setup and hold settings.",
         "BUF12840, Table 6 (the family's only one)", needs=_TIME | _EDGES),
    Rule("undersampled", _WARNING,
         "The sample rate is too low to trust the decode.",
         "Clock pulses may be missing from the capture, and bytes wrong.",
         "Sample at ten times the clock rate or more.",
         "none: it concerns the capture", needs=_EDGES),
    Rule("unreadable", _ERROR,
         "Traffic that is for the part, or may be, cannot be read.",
         "That traffic was not checked, and what the chip holds after it is unknown.",
         "Remove the cause that the finding names, and record again.",
         "none: it concerns the capture"),
    Rule("transfer-failed", _ERROR,
         "The host's log says that a transfer to the part failed, but not at which byte.",
         "The chip may have taken all, some or none of the data.",
         "Check the chip's supply and the pull-ups, and record the bus to see the byte.",
         "none: it is the driver's own result", needs=_ACKS),
    Rule("message-cut", _WARNING,
         "The capture begins or ends inside a message that is for the part, or may be. It is a "
         "note if the address is not in the capture.",
         "The missing part of that message was not checked.",
         "Start the recording earlier, or end it later.",
         "none: it concerns the capture"),
    Rule("weak-level", _WARNING,
         "An analog line rests between 30 % and 70 % of its swing while it is sampled.",
         "The chip and the master may each read that bit as 0 or as 1.",
         "Check the pull-up resistors, series resistors, level shifters and the ground.",
         'all parts, "Electrical Characteristics"', needs=Evidence.VOLTAGES),
    Rule("supply-range", _WARNING,
         "A given supply is outside the datasheet's range. It is an error for an OTP write.",
         "The outputs are not specified there, and an OTP word may not be stored.",
         advice.supplies,
         'all parts, "Electrical Characteristics"', needs=Evidence.SUPPLIES),
    Rule("read-again-ignored", _WARNING,
         "Read-again is sent while EN is low.",
         "There is no download, so the registers stay as they are.",
         "Set EN high first, or write the curve over the bus.",
         _AUTO_READ, _EEPROM, Evidence.EN),
    Rule("undefined-read", _WARNING,
         "A read has no defined answer, as past the last register. A virtual run fails on it.",
         "The firmware gets a value that means nothing.",
         "End the read at the last channel, and correct any earlier finding first.",
         _READING, needs=_READS | _BOUNDARIES),
    Rule("unchecked", _ERROR,
         "A rule that --limit, --curve, --blanking or --require asks for cannot be checked.",
         "The question has no answer, so the firmware may have broken the rule.",
         "Give what is missing. To pass without an answer, use --ignore unchecked.",
         "none: the question is the user's"),
)
# fmt: on

RULES = {rule.id: rule for rule in _RULES}


def severity_of(finding: Finding) -> Severity:
    return finding.severity or RULES[finding.rule].severity
