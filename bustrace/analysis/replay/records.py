"""Messages and states as results, under the same conventions as `buf/records.py`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bustrace.buf.commands import Command
from bustrace.buf.origins import origin_text, writer_of
from bustrace.buf.records import FindingRecord, StepRecord, volts
from bustrace.buf.state import State, Store, Value
from bustrace.bus import Ending, Message, Timebase


@dataclass(frozen=True, kw_only=True)
class MessageRecord:
    time: float
    #: The address has 7 bits. It is None if its byte is incomplete.
    address: int | None
    read: bool
    address_ack: bool | None
    #: The data is the bytes after the address byte, in hex.
    data: str
    acks: list[bool | None]
    #: None means that the format does not record whether STOP ends a message.
    stop: bool | None
    end: float
    #: This is the whole address where `address` is only the first byte of a 10-bit one.
    address10: int | None
    hs_code: bool
    #: A last byte was broken off after so many bits.
    stray_bits: int
    #: The START is not seen if the capture begins after the START.
    start_seen: bool
    #: The text says why the bytes cannot be trusted, or are not all there.
    unreadable: str | None
    #: A host's driver returned this for a transfer that failed at an unknown byte.
    failure: str | None


@dataclass(frozen=True, kw_only=True)
class Origin:
    kind: str
    time: float


@dataclass(frozen=True, kw_only=True)
class Cell:
    """A register or an output."""

    code: int | None
    volts: float | None
    #: This command put the code there. What held from the start has none.
    origin: Origin | None
    #: This command first brought the code into the chip, if the capture shows one.
    written: Origin | None
    #: The origin says both in words.
    origin_text: str


@dataclass(frozen=True, kw_only=True)
class OtpCell(Cell):
    writes: int | None
    fewest_writes: int
    most_writes: int


@dataclass(frozen=True, kw_only=True)
class DeviceState:
    part: str
    address: int
    #: BKSEL selects this bank.
    bank: int
    outputs: dict[str, Cell]
    registers: list[dict[str, Cell]]
    otp: list[dict[str, OtpCell]]
    pins: dict[str, bool | None]


@dataclass(frozen=True, kw_only=True)
class StateRecord:
    time: float
    devices: list[DeviceState]


def message_records(messages: Iterable[Message], timebase: Timebase) -> Iterator[MessageRecord]:
    address10 = None
    for message in messages:
        address10 = _ten_bit_address(message, address10)
        yield MessageRecord(
            time=timebase.seconds(message.start),
            address=message.address,
            read=message.read and not message.is_master_code,
            address_ack=message.acks[0] if message.acks else None,
            data=message.wire[1:].hex(),
            acks=list(message.acks[1:]),
            stop=None if message.ending is Ending.UNRECORDED else message.ending is Ending.STOP,
            end=timebase.seconds(message.end),
            address10=address10,
            hs_code=message.is_master_code,
            stray_bits=message.stray_bits,
            start_seen=message.start_seen,
            unreadable=message.loss.reason if message.loss else None,
            failure=message.failure or None,
        )


def _ten_bit_address(message: Message, previous: int | None) -> int | None:
    """A write gives all ten bits; the read that follows repeats only the upper two."""
    if message.address not in range(0x78, 0x7C):
        return None
    upper = message.wire[0] >> 1 & 3
    if message.read:
        return previous if previous is not None and previous >> 8 == upper else None
    return upper << 8 | message.wire[1] if len(message.wire) > 1 else None


def whole_commands(steps: Iterable[StepRecord]) -> Iterator[StepRecord]:
    """Each command, with the outputs and findings that came about before the next one."""
    held: StepRecord | None = None
    early: list[FindingRecord] = []
    for step in steps:
        if step.kind:
            if held:
                yield held
            held = step
            held.findings[:0], early = early, []
        elif held:
            held.outputs.extend(step.outputs)
            held.findings.extend(step.findings)
        else:
            early += step.findings
    if held:
        yield held


def state_record(time: int, states: Iterable[State], timebase: Timebase) -> StateRecord:
    return StateRecord(
        time=timebase.seconds(time), devices=[_device(it, timebase) for it in states]
    )


def _device(held: State, timebase: Timebase) -> DeviceState:
    chip = held.chip

    def origin(command: Command | None) -> Origin | None:
        if command is None:
            return None
        return Origin(kind=command.kind.value, time=timebase.seconds(command.time))

    def cell(value: Value) -> Cell:
        plain = Cell(
            code=value.code,
            volts=volts(chip, value.code),
            origin=origin(value.origin),
            written=origin(writer_of(value)),
            origin_text=origin_text(value, timebase),
        )
        if value.place.store is not Store.OTP:
            return plain
        fewest, most = held.writes(value.place.bank, value.place.channel)
        writes = fewest if fewest == most else None
        return OtpCell(**vars(plain), writes=writes, fewest_writes=fewest, most_writes=most)

    def row(values: list[Value]) -> dict[str, Any]:
        return {chip.part.channels[value.place.channel].name: cell(value) for value in values}

    return DeviceState(
        part=chip.part.name,
        address=chip.address,
        bank=held.bank,
        outputs=row(held.outputs),
        registers=list(map(row, held.registers)),
        otp=list(map(row, held.otp)),
        pins={pin.name: held.pin(pin) for pin in chip.part.pins},
    )


def state_rows(whole: StateRecord) -> Iterator[tuple[int, str, str, int | None, str, Cell]]:
    """Address, part, store, bank, channel and cell, for everything that the chips hold."""
    for device in whole.devices:
        rows: list[tuple[Store, int | None, Mapping[str, Cell]]] = [
            (Store.OUTPUT, None, device.outputs),
            *((Store.REGISTER, bank, row) for bank, row in enumerate(device.registers)),
            *((Store.OTP, bank, row) for bank, row in enumerate(device.otp)),
        ]
        for store, bank, row in rows:
            for channel, cell in row.items():
                yield device.address, device.part, store.value, bank, channel, cell
