"""The fixes that depend on the part, each made from that part's own row."""

from __future__ import annotations

from fractions import Fraction

from bustrace.buf.parts import Delay, Part
from bustrace.bus import format_quantity


def duration(seconds: Fraction) -> str:
    return format_quantity(float(seconds), "s")


def _wait(delay: Delay) -> str:
    return duration(delay.longest) if delay.longest else "as long as the datasheet says"


def readback(part: Part) -> str:
    text = "Look for a supply dip or noise."
    if part.reads_outputs:
        text += " This part returns the latched value, so latch first."
    return text


def latch(part: Part) -> str:
    if part.has_ld:
        return "Set D15 in the last word, or pulse LD low."
    return "Set D15 in the last word."


def curve(part: Part) -> str:
    hold = "hold LD high and " if part.has_ld else ""
    return f"If it lasts less than one update, {hold}latch only at the end; else correct the table."


def reset_code(part: Part) -> str:
    text = "Keep the panel off until the output is set"
    if part.otp or part.eeprom:
        text += f", or store a safe code in the {'OTP' if part.otp else 'EEPROM'}"
    return text + "."


def burst(part: Part) -> str:
    text = f"End the burst at {part.channels[-1].name}"
    if any(it and it.bank for it, *_ in part.bursts.values()):
        text += ", and start a new one for the other bank"
    return text + "."


def pointers(part: Part) -> str:
    return f"Keep pointers within 0x{min(part.bursts):02X}-0x{max(part.bursts):02X}."


def supplies(part: Part) -> str:
    text = "Keep VS within {:g} V to {:g} V".format(*part.supply)
    for name, (least, margin) in part.references._asdict().items() if part.references else ():
        text += f", {name.upper()} within {least:g} V to VS - {margin:g} V"
    return text + "."


def otp_wait(part: Part) -> str:
    assert part.otp
    return f"After the STOP of each OTP write, wait {_wait(part.otp.write)}."


def acquire_wait(part: Part) -> str:
    assert part.otp
    waits = {
        "a general acquire": part.otp.general_acquire,
        "a BKSEL edge": part.otp.bksel_reload,
        "a single acquire": part.otp.single_acquire,
    }
    return f"Wait {', and '.join(f'{_wait(it)} after {what}' for what, it in waits.items() if it)}."


def bksel(part: Part) -> str:
    assert part.otp
    return (
        f"Set BKSEL {duration(part.otp.bksel_setup)} ahead, and hold it until the acquire is over."
    )


def reset_wait(part: Part) -> str:
    if part.eeprom:
        with_en, without = part.eeprom.slave_again_within, part.eeprom.power_up_wait
        return f"Wait {duration(with_en)}, or {duration(without)} after power-on with EN low."
    assert part.otp
    return f"After a reset, wait {_wait(part.otp.load_after_reset)}."


def download(part: Part) -> str:
    assert part.eeprom
    longest = duration(part.eeprom.slave_again_within)
    return f"Keep EN high, and other masters off the bus, for {longest}."
