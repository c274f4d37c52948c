"""A scenario's commands as bytes. Each takes the words after its name."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from bustrace.buf import grammar
from bustrace.buf.commands import Kind
from bustrace.buf.grammar import Grammar
from bustrace.buf.parts import CODES, Chip
from bustrace.common.errors import BustraceError, quoted, suggestion
from bustrace.common.units import parse_integer
from bustrace.synth.actions import bits

Messages = list[list[int]]


def number(text: str, limit: int, what: str) -> int:
    value = parse_integer(text)
    if value >= limit:
        raise BustraceError(f"{quoted(text)} is too large; {what} is at most {limit - 1}")
    return value


def no_more(words: list[str]) -> None:
    if words:
        raise BustraceError(f"{quoted(words[0])} is not expected here; remove it")


class Frames:
    def __init__(self, chip: Chip) -> None:
        self._chip, self._part = chip, chip.part
        self.commands: dict[str, Callable[[str, list[str]], Messages]] = {
            "write": self._write,
            "otp-write": self._otp_write,
            "read": self._read,
            "set-pointer": self._pointer_only,
            "general-acquire": self._pointer_only,
            "single-acquire": self._pointer_only,
            "reset-all": self._pointer_only,
            "reset-channel": self._pointer_only,
            "die-id": self._special,
            "die-rev": self._special,
            "max-bank": self._special,
            "read-again": self._special,
            "eeprom-load": self._eeprom_load,
            "probe": self._probe,
        }

    def speed_of(self, name: str, speed: Fraction) -> Fraction:
        """A download runs on the part's own clock, unless `speed` is one that it can have."""
        if name != Kind.EEPROM_LOAD.value or not self._part.eeprom:
            return speed
        least, typical, most = self._part.eeprom.clock
        return speed if least <= speed <= most else Fraction(typical)

    def _write(self, name: str, words: list[str]) -> Messages:
        register, fields = self._register(words), list[dict[str, Any]]()
        for word in words:
            if word.lower() == "latch" and fields:
                fields[-1]["latch"] = True
            else:
                fields.append({"code": number(word, CODES, "a code")})
        if not fields:
            raise BustraceError("write needs a code: write CHANNEL CODE... [latch]")
        return [self._sent(register, words=fields)]

    def _otp_write(self, name: str, words: list[str]) -> Messages:
        self._require(bool(self._part.otp), name)
        register = self._register(words)
        if len(words) != 1:
            raise BustraceError("otp-write takes one code: otp-write CHANNEL CODE")
        word = {"program": True, "code": number(words[0], CODES, "a code")}
        return [self._sent(register, words=[word])]

    def _read(self, name: str, words: list[str]) -> Messages:
        register = self._register(words)
        if not words:
            raise BustraceError("read needs the codes that the chip answers: read CHANNEL CODE...")
        fields = [{"code": number(word, CODES, "a code")} for word in words]
        return [self._sent(register), self._answered(grammar.STORED_WORD, fields)]

    def _pointer_only(self, name: str, words: list[str]) -> Messages:
        action = "access" if name == Kind.SET_POINTER.value else name
        self._require(action in grammar.actions(self._part.pointer), name)
        every_channel = name in (Kind.GENERAL_ACQUIRE.value, Kind.RESET_ALL.value)
        register = 0 if every_channel and not words else self._register(words)
        no_more(words)
        return [self._sent(register, action)]

    def _special(self, name: str, words: list[str]) -> Messages:
        found = [(n, it) for n, it in self._part.specials.items() if it.kind == name]
        self._require(bool(found), name)
        ((register, special),) = found
        value = {Kind.DIE_ID.value: self._part.die_id or 0, Kind.READ_AGAIN.value: 1}.get(name, 0)
        if words:
            width = grammar.bit_fields(special.word, bytes(2))[-1][1]
            value = number(words.pop(0), 1 << width, special.name)
        no_more(words)
        if special.writable:
            return [self._sent(register, words=[{"value": value}], layout=special.word)]
        return [self._sent(register), self._answered(special.word, [{"value": value}])]

    def _eeprom_load(self, name: str, words: list[str]) -> Messages:
        self._require(bool(self._part.eeprom), name)
        pins = {"ea0": False, "ea1": False}
        while words and (pin := words[0].lower().partition("="))[0] in pins:
            pins[pin[0]] = bool(number(pin[2], 2, "a level"))
            del words[0]
        codes = [{"code": number(word, CODES, "a code")} for word in words]
        size = len(self._part.channels)
        if len(codes) != 2 * size:
            raise BustraceError(f"eeprom-load needs {2 * size} codes, not {len(codes)}")
        image = grammar.eeprom_image(pins["ea1"]).build(
            {"bank0": codes[:size], "bank1": codes[size:]}
        )
        messages = []
        for start in grammar.EEPROM_BANK_STARTS[pins["ea1"]]:
            seek, header = grammar.eeprom_access(pins["ea0"], start)
            bank = image[start : start + grammar.EEPROM_BANK.sizeof()]
            messages += [bits(seek), bits(header + bank, ack_last=False)]
        return messages

    def _probe(self, name: str, words: list[str]) -> Messages:
        no_more(words)
        return [bits(grammar.ADDRESS.build({"address": self._chip.address}))]

    def _require(self, condition: bool, name: str) -> None:
        if not condition:
            raise BustraceError(f"the {self._part.name} has no {name}; send it with raw")

    def _register(self, words: list[str]) -> int:
        """Takes `[bank0|bank1] CHANNEL` off the front of the words."""
        part, bank = self._part, None
        if words and words[0].lower() in ("bank0", "bank1"):
            bank = int(words.pop(0)[-1])
        name = words.pop(0) if words else ""
        channel = part.channel_index(name)
        if channel is None:
            remedy = suggestion(name, [it.name for it in part.channels])
            raise BustraceError(f"the {part.name} has no channel {quoted(name)}; {remedy}")
        for register, burst in part.bursts.items():
            if burst[0] and burst[0].channel == channel and bank in (None, burst[0].bank):
                return register
        raise BustraceError(f"the {part.name}'s pointer cannot pick bank {bank}; remove the word")

    def _sent(
        self,
        register: int,
        action: str = "access",
        words: list[dict[str, Any]] | None = None,
        layout: Grammar = None,
    ) -> list[int]:
        frame = grammar.write_frame(self._part.pointer, layout or self._part.word)
        header, pointer = {"address": self._chip.address}, {"action": action, "register": register}
        return bits(frame.build({"header": header, "pointer": pointer, "words": words or []}))

    def _answered(self, layout: Grammar, words: list[dict[str, int]]) -> list[int]:
        header = {"address": self._chip.address, "read": True}
        return bits(grammar.read_frame(layout).build({"header": header, "words": words}), False)
