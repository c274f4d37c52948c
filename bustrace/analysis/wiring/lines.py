"""Which channels are SCL and SDA.

Names are strong evidence. Among hundreds of signals some pair always looks a little like I2C, so
a pair without names needs more traffic the more pairs there are, and much more to replace them.
Where no pair is sure, the likeliest is used with a warning. A decoder that was saved with the
capture is a hint: it gives way to any other pair that carries I2C, if its own lines do not.
"""

import math

from bustrace.analysis.settings import Settings
from bustrace.analysis.wiring.names import Naming, naming, split_scope
from bustrace.analysis.wiring.refusals import MOST_SEARCHED
from bustrace.analysis.wiring.refusals import LinesNotFound as LinesNotFound
from bustrace.analysis.wiring.refusals import SeveralBuses as SeveralBuses
from bustrace.analysis.wiring.search import Pair, Search
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError
from bustrace.readers import Waveform

#: In the units of `Trial.evidence`: what a pair needs beyond log2 of the number of pairs, and
#: what it needs to replace named lines that move.
_MARGIN, _TO_REPLACE_NAMES = 3, 40
#: A pair that is used with a warning needs only this margin, and only against busy channels.
_LIKELY_MARGIN = 2
_OVERRIDE = "--scl and --sda override"


class LineFinder:
    def __init__(self, capture: Waveform, settings: Settings, notes: Notes) -> None:
        self._capture, self._channels, self._notes = capture, capture.channels, notes
        self._wanted, self._is_virtual = settings.addresses, settings.is_virtual
        self._search = Search(capture, self._wanted, settings.glitch)
        #: The latest search by traffic tried these pairs.
        self._tried: list[Pair] = []
        self._register_names = {split_scope(it.name)[1] for it in self._channels if it.is_register}
        self._given_scl = capture.require(settings.scl, "--scl") if settings.scl else []
        self._given_sda = capture.require(settings.sda, "--sda") if settings.sda else []
        if self._given_scl and self._given_scl == self._given_sda:
            raise BustraceError(f"{capture.name}: --scl and --sda are one channel; name two")

    def find(self) -> Pair:
        clocks, datas = self._given_scl or self._named("scl"), self._given_sda or self._named("sda")
        named = sorted(self._search.pairs(clocks, datas, every=True), key=self._rank, reverse=True)
        if self._given_scl and self._given_sda:
            return self._announce(named[0], "as given")
        wire = next((it for it in named if self._is_wire(it) and _moves(it)), None)
        # Beside a wire that moves, a driver's own signal is never used, however well it decodes.
        usable = [it for it in named if not (wire and self._has_driver(it))]
        if good := [it for it in usable if it.trial.is_well_formed]:
            return self._announce(self._only_bus(good), "by name")
        if best := self._by_traffic(wire):
            if usable:
                self._warn_of_names(wire or usable[0], best)
            return best
        if not usable:
            nearest = max(self._tried, key=self._partial_evidence, default=None)
            is_near = nearest and self._partial_evidence(nearest)
            raise LinesNotFound(self._capture, nearest if is_near else None)
        return self._announce(wire or usable[0], "by name")

    def is_driver_only(self, pair: Pair) -> bool:
        """Whether the SDA that was found is one device's output, and so has no answers on it."""
        return not self._given_sda and self._has_driver(pair)

    def _named(self, role: str) -> list[int]:
        channels = self._channels
        found = [n for n, it in enumerate(channels) if naming(it, role) is not Naming.NONE]
        found = [index for index in found if not channels[index].secondary] or found
        return sorted(found, key=lambda index: -naming(channels[index], role))[:MOST_SEARCHED]

    def _by_traffic(self, wire: Pair | None) -> Pair | None:
        hinted = self._hinted()
        sure = self._sure(wire, [it for it in hinted if it.trial.is_well_formed])
        likely = [it for it in self._likely(wire) if not any(_is_same_bus(it, x) for x in sure)]
        if any(map(self._is_for_us, sure)):
            likely = []
        # A dirty bus with the part on it is wanted more than a clean one without.
        if found := sorted(sure + likely, key=self._is_for_us, reverse=True):
            best = self._only_bus(found)
        elif wire:
            return None
        elif doubtful := [it for it in self._tried if it.evidence and self._is_for_us(it)]:
            raise SeveralBuses(self._capture, sorted(doubtful, key=self._rank, reverse=True))
        elif moving := sorted(filter(_moves, hinted), key=self._rank, reverse=True):
            best = self._only_bus(moving)
        else:
            return None
        hint = " and the saved I2C analyzer" if self._is_hinted(best) else ""
        self._announce(best, f"by their traffic{hint}", _OVERRIDE)
        if not any(best is it for it in sure):
            self._notes.add(
                f"warning: {self._names(best)} are only the likeliest lines, since little on them "
                "is clean I2C",
                "--scl and --sda settle it",
            )
        return best

    def _sure(self, wire: Pair | None, hinted: list[Pair]) -> list[Pair]:
        """The pairs with enough evidence, the best first."""
        channels, pool = self._channels, list[int]()
        for is_secondary in (False, True):
            group = [n for n, it in enumerate(channels) if it.secondary == is_secondary]
            if not group:
                continue
            pool += group[:MOST_SEARCHED]
            clocks, datas = self._given_scl or pool, self._given_sda or pool
            pairs = self._search.pairs(clocks, datas)
            self._tried = [it for it in pairs if not (wire and self._has_driver(it))]
            enough = math.log2(len(clocks) * len(datas)) + _MARGIN
            found = [it for it in self._tried if it.evidence >= _needed(it, wire, enough)]
            # The search ends with the first sure bus, and a hinted one may begin later.
            if found := found + [it for it in hinted if it.evidence >= _needed(it, wire, 1)]:
                return sorted(found, key=self._rank, reverse=True)
        return []

    def _likely(self, wire: Pair | None) -> list[Pair]:
        """The pairs that have enough evidence in a part of their traffic, the best first."""
        found = []
        for pair in self._tried:
            enough = 1 if self._is_hinted(pair) else math.log2(pair.rivals) + _LIKELY_MARGIN
            if self._partial_evidence(pair) >= max(_needed(pair, wire, enough), enough):
                found.append(pair)
        return sorted(found, key=lambda it: (self._partial_evidence(it), self._rank(it)))[::-1]

    def _partial_evidence(self, pair: Pair) -> float:
        return pair.trial.partial_evidence(self._wanted)

    def _has_good_part(self, pair: Pair) -> bool:
        return self._partial_evidence(pair) >= _MARGIN

    def _hinted(self) -> list[Pair]:
        return [
            pair
            for scl, sda in dict.fromkeys(self._capture.hinted_buses)
            if scl in (self._given_scl or [scl]) and sda in (self._given_sda or [sda])
            for pair in self._search.pairs([scl], [sda])
        ]

    def _is_hinted(self, pair: Pair) -> bool:
        return (pair.scl, pair.sda) in self._capture.hinted_buses

    def _namings(self, pair: Pair) -> tuple[Naming, Naming]:
        return naming(self._channels[pair.scl], "scl"), naming(self._channels[pair.sda], "sda")

    def _is_wire(self, pair: Pair) -> bool:
        clock, data = self._namings(pair)
        return data >= Naming.PREFIXED and clock >= Naming.COPY

    def _has_driver(self, pair: Pair) -> bool:
        data = self._namings(pair)[1]
        return data is Naming.DRIVER or (data is Naming.MENTION and self._is_register(pair.sda))

    def _is_register(self, index: int) -> bool:
        """A register's port is a net of the same name, one scope up."""
        channel = self._channels[index]
        return channel.is_register or (
            naming(channel, "sda") not in (Naming.WIRE, Naming.INPUT)
            and split_scope(channel.name)[1] in self._register_names
        )

    def _is_for_us(self, pair: Pair) -> bool:
        """With or without an ACK: a chip that does not answer is what people come to debug."""
        return any(message.address in self._wanted for message in pair.trial.clean)

    def _rank(self, pair: Pair) -> tuple[object, ...]:
        clock, data = self._namings(pair)
        is_net = not self._is_register(pair.sda)
        # A driver with an enable of its own can rest low in the ACK clock, which looks like an ACK.
        is_surely_the_wire = data in (Naming.WIRE, Naming.INPUT)
        is_shared = not self._has_driver(pair)
        trial = pair.trial
        return (
            trial.is_well_formed,
            any(any(message.wire) for message in trial.messages),
            self._is_for_us(pair),
            self._is_hinted(pair),
            is_shared,
            is_net,
            is_surely_the_wire,
            trial.score,
            data,
            clock,
        )

    def _only_bus(self, pairs: list[Pair]) -> Pair:
        buses: list[Pair] = []
        for pair in pairs:
            if not any(_is_same_bus(pair, bus) for bus in buses):
                buses.append(pair)
        ours = list(filter(self._is_for_us, buses))
        if len(ours) > 1 and len(list(filter(self._is_hinted, ours))) != 1:
            raise SeveralBuses(self._capture, ours)
        for other in buses[1:]:
            self._notes.add(
                f"{self._names(other)} carry another I2C bus, which is not read",
                "--scl and --sda pick it",
            )
        return buses[0]

    def _announce(self, pair: Pair, how: str, remedy: str = "") -> Pair:
        scl, sda = (self._channels[line].name for line in pair[:2])
        if not self._is_virtual:
            self._notes.add(f"SCL is {scl} and SDA is {sda}, {how}", remedy)
        trial = pair.trial
        if trial.spike:
            self._notes.add(f"warning: {trial.spike.describe(self._capture.timebase)}")
        elif trial.messages and not (trial.is_well_formed or self._has_good_part(pair)):
            self._notes.add("their first messages are not well-formed I2C", "check --scl and --sda")
        if self.is_driver_only(pair):
            self._notes.add(
                f"warning: {sda} is one device's output and not the wire, so its ACKs and reads "
                "are not real",
                f"dump the wire, or give --sda {sda} if it is the wire",
            )
        return pair

    def _warn_of_names(self, named: Pair, used: Pair) -> None:
        swapped = (named.scl, named.sda) == (used.sda, used.scl)
        problem = "look swapped" if swapped else "carry no I2C, so other lines are read"
        self._notes.add(f"warning: the labels {self._names(named)} {problem}", _OVERRIDE)

    def _names(self, pair: Pair) -> str:
        return " and ".join(self._channels[line].name for line in pair[:2])


def _moves(pair: Pair) -> bool:
    """An opening x and the level after it are no movement."""
    return max(len(pair.trial.scl.times), len(pair.trial.sda.times)) > 3


def _needed(pair: Pair, wire: Pair | None, enough: float) -> float:
    if wire is None:
        return enough
    return 1 if (pair.scl, pair.sda) == (wire.sda, wire.scl) else enough + _TO_REPLACE_NAMES


def _is_same_bus(one: Pair, other: Pair) -> bool:
    """A simulator shows one bus under many names, some of them a few of its clocks late."""
    return bool({one.scl, one.sda} & {other.scl, other.sda}) or any(
        a.start == b.start or (a.wire == b.wire and a.start < b.end and b.start < a.end)
        for a in one.trial.clean[:20]
        for b in other.trial.clean[:20]
    )
