"""Any log with a row for each START, byte or STOP. A format only turns its rows into symbols."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from bustrace.bus import Evidence, Message
from bustrace.readers.capture import ReadOptions, Transcript
from bustrace.readers.logs.addresses import (
    address_byte,
    choose_address_bits,
    choose_bus,
    require_few_buses,
)
from bustrace.readers.logs.saleae_radix import Radix
from bustrace.readers.logs.symbols import Symbol, SymbolKind, assemble


@dataclass
class SymbolSurvey:
    """What the symbols of one bus show. All lengths of time are in ticks."""

    #: Each address as the file writes it, and whether it is read from.
    addresses: set[tuple[str, bool]] = field(default_factory=set)
    kinds: set[SymbolKind] = field(default_factory=set)
    has_reads: bool = False
    has_times: bool = True
    is_sorted: bool = True
    #: The longest time from an address's first bit to its eighth.
    longest_address: int = 0
    #: The longest time from any symbol to a data byte, and from a byte to its ACK.
    longest_to_data: int = 0
    longest_to_ack: int = 0
    latest: Symbol | None = None

    def add(self, symbol: Symbol) -> None:
        kind, before, self.latest = symbol.kind, self.latest or symbol, symbol
        step = symbol.time - before.time
        self.kinds.add(kind)
        self.has_reads |= symbol.read
        self.has_times &= symbol.has_time
        self.is_sorted &= step >= 0
        if kind is SymbolKind.DATA:
            self.longest_to_data = max(self.longest_to_data, step)
        elif kind is SymbolKind.ACK and before.byte:
            self.longest_to_ack = max(self.longest_to_ack, step)
        elif kind is SymbolKind.ADDRESS:
            self.addresses.add((symbol.byte, symbol.read))
            self.longest_address = max(self.longest_address, symbol.last_bit - symbol.time)


class SymbolLog(Transcript):
    shows = Evidence.WIRES

    def __init__(self, name: str, format_name: str) -> None:
        super().__init__(name, format_name)
        self._radixes: defaultdict[str, Radix] = defaultdict(Radix)

    def _take_survey(
        self, symbols: Iterable[Symbol], options: ReadOptions, usually_seven_bits: bool = False
    ) -> SymbolSurvey:
        """The first pass, over the symbols of every bus. It chooses the bus and the width."""
        surveys: defaultdict[str, SymbolSurvey] = defaultdict(SymbolSurvey)
        for symbol in symbols:
            surveys[symbol.bus].add(symbol)
            require_few_buses(self, len(surveys))
        buses = {
            name: self._radixes[name].addresses(survey.addresses)
            for name, survey in surveys.items()
            if survey.addresses
        }
        self._bus = bus = choose_bus(self, options, buses)
        self._radixes[bus].disclose(self.notes)
        self._address_bits = choose_address_bits(self, options, buses[bus], usually_seven_bits)
        if SymbolKind.STOP not in surveys[bus].kinds:
            self.shows &= ~Evidence.STOPS
        return surveys[bus]

    @abstractmethod
    def _symbols(self) -> Iterable[Symbol]:
        """The symbols of the chosen bus in order of time, each byte with its ACK."""

    def messages(self) -> Iterator[Message]:
        return assemble(self._symbols(), self._on_wire, Evidence.STOPS in self.shows, self.notes)

    def _on_wire(self, symbol: Symbol) -> int:
        value = self._radixes[self._bus].value(symbol.byte)
        if symbol.kind is SymbolKind.ADDRESS:
            return address_byte(value, symbol.read, self._address_bits)
        return value
