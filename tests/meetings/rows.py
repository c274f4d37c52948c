"""The parts, the faults and the circumstances. Each is one row.

Traffic is written in a small notation, with `;` between the items:

    w 00 81 90      a write to the chip; a `-` after an item is a NACK, as in `w-` or `90-`
    r 12 = 01 90    a pointer, and the answer to the read after it
    4F w 00 1F      the same for another address; `{other}` is the other standard address
    wait 300        microseconds
    fast            the next message is sent at 500 kHz
    !               the fault begins here
"""

from typing import NamedTuple


class Chip(NamedTuple):
    """These facts are from the datasheets."""

    #: Each burst has its pointer and its channels. The curve comes first.
    bursts: list[tuple[int, list[str]]]
    curve_length: int
    pins: list[str]
    die_id: str = ""

    @property
    def channels(self):
        return [name for _, names in self.bursts for name in names]


def _outputs(first, last):
    return [f"OUT{number}" for number in range(first, last + 1)]


VCOMS = ["VCOM1", "VCOM2"]
CHIPS = {
    "BUF12800": Chip([(0, [f"OUT{it}" for it in "ABCDEFGHIJKL"])], 12, ["LD=high"]),
    "BUF20800": Chip([(0, _outputs(1, 18) + VCOMS)], 18, ["LD=high"]),
    "BUF12840": Chip([(0, _outputs(0, 11))], 12, ["LD=high", "BKSEL=low", "EN=low"]),
    "BUF08821": Chip([(0, _outputs(1, 8)), (0x12, ["VCOM"])], 8, ["BKSEL=low"], "22 75"),
    "BUF16821": Chip([(0, _outputs(1, 16)), (0x12, VCOMS)], 16, ["BKSEL=low"], "59 27"),
}


class Fault(NamedTuple):
    """`{setup}` writes, latches and reads back every channel.

    `{last}` is the last channel's pointer. `{good}` is its word, `{near}` another inside its limit,
    and `{far}` one outside; each has D15 set. `{held}` and `{wrong}` are words without D15.
    """

    #: The faulty board must fail under one of these.
    rules: str
    faulty: str
    healthy: str
    #: Only this policy can see the fault.
    policy: str = ""
    parts: tuple[str, ...] = tuple(CHIPS)
    #: Only these media can see the fault. In any other, the first rule is required.
    media: tuple[str, ...] = ()
    #: With no address given, a second BUF would be taken for the only chip.
    hides_the_chip: bool = False
    needs_free_address: bool = False


def after_setup(rules, faulty, healthy, **more):
    return Fault(rules, f"{{setup}}; !; {faulty}", f"{{setup}}; !; {healthy}", **more)


WRITE, PMIC = "w {last} {good}", "4F w 00 1F"
TIMED, OTP = (".vcd", ".sr", "json"), ("BUF08821",)
FAULTS = {
    "half a word": after_setup("half-word", "w {last} 81", WRITE),
    "a refused byte": after_setup("data-nack transfer-failed", "w {last} {good}-", WRITE),
    "the chip drops off": after_setup("address-nack", f"w-; w-; w; {WRITE}", f"w; {WRITE}"),
    "a wrong pointer": after_setup("pointer-invalid transfer-failed", "w 1F-", WRITE),
    "a long burst": after_setup("burst-overrun", f"{WRITE}{' {held}' * 5}", WRITE),
    "a wrong read-back": after_setup(
        "readback-mismatch", "r {last} = {wrong}", "r {last} = {held}"
    ),
    "no latch": after_setup("never-latched", "w {last} {wrong}", "w {last} {held}"),
    "a flicker": after_setup(
        "output-limit",
        f"w {{last}} {{far}}; wait 16000; {WRITE}",
        f"w {{last}} {{near}}; wait 16000; {WRITE}",
        policy="limits",
    ),
    "a crossed curve": after_setup(
        "curve-order", "w 01 83 FF; {setup}", "{setup}", policy="limits"
    ),
    "a wrong code": after_setup("expect-mismatch", "w {last} {near}", WRITE, policy="table"),
    "a late reset": after_setup(
        "output-limit", "00 w 06; wait 3000; {setup}", "{setup}", policy="limits"
    ),
    "the wrong address": after_setup(
        "address-nack", f"{WRITE}; {{other}} w-; {{other}} w-", WRITE, needs_free_address=True
    ),
    "whole writes to the wrong address": after_setup(
        "address-nack", f"{WRITE}; {{other}} w- 00- 81- 00-", WRITE, needs_free_address=True
    ),
    "a fast clock": after_setup(
        "clock-too-fast", f"fast; {WRITE}", WRITE, media=(".vcd", ".sr")
    ),
    "no wait after a burn": after_setup(
        "otp-busy",
        f"w {{last}} {{burn}}; {WRITE}",
        f"w {{last}} {{burn}}; wait 400; {WRITE}",
        parts=OTP,
        media=TIMED,
    ),
    "no wait after an acquire": Fault(
        "acquire-busy", "!; w 80; {setup}", "!; w 80; wait 500; {setup}", parts=OTP, media=TIMED
    ),
    "no wait after a reset": Fault(
        "reset-busy", "!; 00 w 06; {setup}", "!; 00 w 06; wait 700; {setup}", parts=OTP, media=TIMED
    ),
    "another part": after_setup("die-id-mismatch", "r 3D = 22 80", "r 3D = 22 75", parts=OTP),
    # A log shows a restart only as a step back, so even a bare boot has two lines some time apart.
    "outputs that are never set": Fault(
        "unchecked output-limit",
        f"!; {{unlatched}}; wait 2000; {PMIC}",
        "!; {setup}",
        policy="limits",
    ),
    "a boot that skips the chip": Fault(
        "no-traffic unchecked output-limit",
        f"!; {PMIC}; wait 2000; {PMIC}",
        f"!; {PMIC}; {{setup}}",
        policy="limits",
        hides_the_chip=True,
    ),
}  # fmt: skip

#: A scan finds whoever is on the bus, so the board fills it in.
OPENINGS = {
    "none": "",
    "reset": "00 w 06; wait 3000",
    "polling": "w-; wait 1000; w-; wait 1000; w",
    "retrying": "w-; wait 1000; w-; wait 1000",
    "DieID": "r 3D = {die_id}",
    "scan": "{scan}",
}
#: Each has its traffic before and after the chip's.
NEIGHBOURS = {
    "none": ("", ""),
    "EDID": ("50 r 00 = 00 FF FF FF FF FF FF 00", ""),
    "PMIC": (f"{PMIC}; 4F r 05 = 80", "4F w 01 2A 33 10"),
    "multiplexer": (f"{{other}} w 01; {PMIC}; {{other}} w {{port}}", "{other} w 00"),
    "expander": ("{other} w 06 00; {other} w 02 01", "{other} w 02 03"),
    "16-bit expander": ("{other} w 06 00 FF; {other} w 02 C7 23", "{other} r 00 = 03 81"),
    "second BUF": ("{second}", ""),
}
AT_THE_OTHER_ADDRESS = ("multiplexer", "expander", "16-bit expander", "second BUF")
CONSOLES = ("plain", "other text", "second tag", "late line")
SUPPLIES = ("not recorded", "stays on", "falls at the end", "bounces", "feeds the pull-ups")
WINDOWS = ("none", "from", "to", "both")
POLICIES = ("none", "limits", "table", "required")
