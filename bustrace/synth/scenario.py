"""The scenario language: one statement a line. docs/reference/scenarios.md describes it."""

import re
from collections.abc import Callable
from fractions import Fraction

from bustrace.buf import grammar
from bustrace.buf.catalogue import BUF12800, PARTS, find_part
from bustrace.buf.parts import STANDARD_ADDRESSES, Chip
from bustrace.buf.relatives import not_modelled
from bustrace.common.errors import BustraceError, quoted, suggestion
from bustrace.common.units import parse_rate, parse_time
from bustrace.synth.actions import Action, Block, Scenario, SetPin, Transfer, Wait, bits
from bustrace.synth.frames import Frames, Messages, no_more, number

_RAW_BYTE = re.compile(r"(?:0x)?([0-9a-f]{2})([-+]?)", re.IGNORECASE)
_RAW_BITS = re.compile(r"bits:([01]+)", re.IGNORECASE)
_PIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")
_LEVELS = {"low": False, "high": True}
_DEEPEST_NESTING = 20
#: A clock period needs an SCL fall, an SDA change and an SCL rise.
_FEWEST_SAMPLES_PER_PERIOD = 3


def parse_scenario(text: str, name: str) -> Scenario:
    reader = _Reader(Scenario(name))
    statement: list[str] = []
    for line_number, line in enumerate([*text.split("\n"), ""], 1):
        statement += line.partition("#")[0].split()
        if statement[-1:] == ["\\"]:
            statement.pop()
        elif statement:
            try:
                reader.read(statement[0].lower(), statement[1:], line_number)
            except BustraceError as error:
                raise BustraceError(f"{name}: line {line_number}: {error}") from None
            statement = []
    if reader.blocks:
        raise BustraceError(
            f"{name}: line {reader.blocks[-1][0]}: the block is not closed; add end"
        )
    if not reader.scenario.actions:
        raise BustraceError(f"{name}: the scenario is empty; add a command such as 'probe'")
    return reader.scenario


class _Reader:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        #: Each open block is kept with its line and the speed before it.
        self.blocks: list[tuple[int, Block, Fraction]] = []
        self._line = 0
        self._speed = Fraction(400_000)
        self._frames: Frames | None = None
        self._statements: dict[str, Callable[[list[str]], None]] = {
            "part": self._part,
            "samplerate": self._samplerate,
            "speed": self._set_speed,
            "wait": self._wait,
            "pin": self._pin,
            "raw": self._raw,
            "general-call-reset": self._general_call_reset,
            "repeat": self._repeat,
            "hs": self._hs,
            "end": self._end,
        }

    def read(self, keyword: str, words: list[str], line: int) -> None:
        self._line = line
        commands = (self._frames or Frames(Chip(BUF12800, 0))).commands
        if keyword in self._statements:
            self._statements[keyword](words)
        elif keyword not in commands:
            remedy = suggestion(keyword, [*self._statements, *commands])
            raise BustraceError(f"{quoted(keyword)} is no statement; {remedy}")
        elif self._frames is None:
            raise BustraceError(
                f"{keyword} needs a part; put a line like 'part BUF08821' before it"
            )
        else:
            transfer = self._transfer(commands[keyword](keyword, words))
            self._add(transfer._replace(speed=self._frames.speed_of(keyword, self._speed)))

    def _add(self, action: Action) -> None:
        (self.blocks[-1][1].actions if self.blocks else self.scenario.actions).append(action)

    def _transfer(self, messages: Messages) -> Transfer:
        if self.scenario.samplerate < _FEWEST_SAMPLES_PER_PERIOD * self._speed:
            raise BustraceError("the bus is too fast for the sample rate; raise samplerate")
        return Transfer(messages, self._speed)

    def _part(self, words: list[str]) -> None:
        name, _, address = "".join(words).partition("@")
        if (part := find_part(name)) is None:
            if not_modelled(name):
                raise BustraceError(f"bustrace has no model of the {name}; send its bytes with raw")
            raise BustraceError(f"there is no part {quoted(name)}; {suggestion(name, PARTS)}")
        at = number(address, 0x80, "an address") if address else STANDARD_ADDRESSES[0]
        self._frames = Frames(Chip(part, at))

    def _samplerate(self, words: list[str]) -> None:
        rate = parse_rate(" ".join(words))
        if self.scenario.actions:
            raise BustraceError("samplerate holds for the whole capture; move it to the top")
        if rate.denominator != 1 or not 10**3 <= rate <= 10**9:
            raise BustraceError("samplerate must be a whole number of hertz from 1kHz to 1GHz")
        self.scenario.samplerate = rate

    def _set_speed(self, words: list[str]) -> None:
        self._speed = parse_rate(" ".join(words))

    def _wait(self, words: list[str]) -> None:
        self._add(Wait(_duration(words)))

    def _pin(self, words: list[str]) -> None:
        name, level, *rest = [*words, "", ""][: max(len(words), 2)]
        well_named = _PIN_NAME.fullmatch(name) and name.upper() not in ("SCL", "SDA")
        if not well_named or level.lower() not in _LEVELS or (rest and rest[0].lower() != "after"):
            raise BustraceError("write it as: pin NAME low|high [after TIME]")
        name, levels = name.upper(), self.scenario.opening_levels
        if not self.scenario.actions and not rest and name not in levels:
            levels[name] = _LEVELS[level.lower()]
        elif name in levels:
            delay = _duration(rest[1:]) if rest else Fraction(0)
            self._add(SetPin(name, _LEVELS[level.lower()], delay))
        else:
            raise BustraceError(
                f"{name} has no opening level; put 'pin {name} low|high' at the top"
            )

    def _raw(self, words: list[str]) -> None:
        messages: Messages = [[]]
        for word in words:
            if word.lower() == "sr":
                messages.append([])
            elif byte := _RAW_BYTE.fullmatch(word):
                messages[-1] += bits(bytes.fromhex(byte[1]), ack_last=byte[2] != "-")
            elif loose := _RAW_BITS.fullmatch(word):
                messages[-1] += map(int, loose[1])
            else:
                raise BustraceError(f"{quoted(word)} is no raw item; use E8, E8-, Sr or bits:101")
        self._add(self._transfer(messages))

    def _general_call_reset(self, words: list[str]) -> None:
        no_more(words)
        self._add(self._transfer([bits(grammar.GENERAL_CALL_RESET.build({}))]))

    def _repeat(self, words: list[str]) -> None:
        self._open(Block([], repeats=number("".join(words), 10**7, "a repeat count")))

    def _hs(self, words: list[str]) -> None:
        if any(block.master_code for _, block, _ in self.blocks):
            raise BustraceError("the bus is in Hs mode already; close that block with end")
        code = bits(grammar.HS_MASTER_CODE.build({"master": 0}), ack_last=False)
        self._open(Block([], master_code=self._transfer([code])))
        self._speed = parse_rate(" ".join(words) or "3.4MHz")

    def _open(self, block: Block) -> None:
        if len(self.blocks) == _DEEPEST_NESTING:
            raise BustraceError(f"blocks nest deeper than {_DEEPEST_NESTING}; close some with end")
        self._add(block)
        self.blocks.append((self._line, block, self._speed))

    def _end(self, words: list[str]) -> None:
        no_more(words)
        if not self.blocks:
            raise BustraceError("end closes no repeat or hs block; remove it")
        _, block, speed = self.blocks.pop()
        if block.master_code:
            self._speed = speed


def _duration(words: list[str]) -> Fraction:
    seconds = parse_time(" ".join(words))
    if not 0 <= seconds <= 10**5:
        raise BustraceError("the time must be from 0 to 100000 s")
    return seconds
