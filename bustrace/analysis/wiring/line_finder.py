"""Which channels are SCL and SDA: the given ones, else the named ones, else by their traffic.

Among hundreds of signals, some pair always looks a little like I2C. So a pair without names needs
more evidence the more pairs there are, and much more to replace named lines. If no pair has
enough, the user is asked.
"""

import math

from bustrace.analysis.settings import Settings
from bustrace.analysis.wiring.names import Naming, Standing, naming, standings
from bustrace.analysis.wiring.refusals import MOST_SEARCHED, LinesNotFound, SeveralBuses, swapped
from bustrace.analysis.wiring.search import Pair, Search
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError
from bustrace.readers import Waveform

#: A pair needs this much `Trial.evidence` beyond log2 of the number of pairs.
_MARGIN = 3
#: A pair needs this much more to replace named lines that move.
_TO_REPLACE_NAMES = 40
_OVERRIDE = "--scl and --sda override"


class LineFinder:
    def __init__(self, capture: Waveform, settings: Settings, notes: Notes) -> None:
        self._capture, self._channels, self._notes = capture, capture.channels, notes
        self._wanted, self._is_virtual = settings.addresses, settings.is_virtual
        self._search = Search(capture, self._wanted, settings.glitch)
        self._standing = standings(self._channels)
        self._given_scl = capture.require(settings.scl, "--scl") if settings.scl else []
        self._given_sda = capture.require(settings.sda, "--sda") if settings.sda else []
        if self._given_scl and self._given_scl == self._given_sda:
            raise BustraceError(f"{capture.name}: --scl and --sda are one channel; name two")

    def find(self) -> Pair:
        clocks, datas = self._given_scl or self._named("scl"), self._given_sda or self._named("sda")
        named = self._ranked(self._search.pairs(clocks, datas, every=True))
        if self._given_scl and self._given_sda:
            self._refuse_if_swapped(named[0])
            return self._announce(named[0], "as given")
        named = self._without_lookalikes(named, named)
        if good := [it for it in named if it.trial.is_well_formed]:
            return self._announce(self._only_bus(good), "by name")
        # Of named lines with no good traffic, the likeliest are a wire that moves.
        named.sort(key=self._is_wire, reverse=True)
        hinted = self._hinted()
        found, tried = self._by_traffic(named, hinted)
        if found:
            best = self._only_bus(found)
            hint = " and the saved I2C analyzer" if self._is_hinted(best) else ""
            self._announce(best, f"by their traffic{hint}")
            if named:
                self._warn_of_names(named[0], best)
            return best
        if named:
            return self._announce(named[0], "by name")
        if moving := self._ranked([it for it in hinted if it.trial.moves]):
            return self._announce(self._only_bus(moving), "by the saved I2C analyzer")
        raise LinesNotFound(self._capture, tried)

    def is_driver_only(self, pair: Pair) -> bool:
        """Whether the SDA that was found is one device's output, and so has no answers on it."""
        return not self._given_sda and self._standing(pair.sda) is Standing.DRIVER

    def _named(self, role: str) -> list[int]:
        channels = self._channels
        found = [n for n, it in enumerate(channels) if naming(it, role) is not Naming.NONE]
        found = [index for index in found if not channels[index].secondary] or found
        return sorted(found, key=lambda index: -naming(channels[index], role))[:MOST_SEARCHED]

    def _refuse_if_swapped(self, pair: Pair) -> None:
        if not pair.trial.is_well_formed:
            (other,) = self._search.pairs([pair.sda], [pair.scl], every=True)
            if other.trial.is_well_formed and other.evidence > pair.evidence + _MARGIN:
                raise swapped(self._capture, other)

    def _by_traffic(self, named: list[Pair], hinted: list[Pair]) -> tuple[list[Pair], list[Pair]]:
        """The pairs with enough evidence, the best first, and all that were tried."""
        pool, tried = list[int](), list[Pair]()
        wire = next(filter(self._is_wire, named), None)
        for is_secondary in (False, True):
            group = [n for n, it in enumerate(self._channels) if it.secondary == is_secondary]
            if not group:
                continue
            pool += group[:MOST_SEARCHED]
            clocks, datas = self._given_scl or pool, self._given_sda or pool
            # The search ends with the first sure bus, and a hinted one may begin later.
            pairs = [*self._search.pairs(clocks, datas), *hinted]
            tried = self._ranked(self._without_lookalikes(pairs, named))
            count = len(clocks) * len(datas)
            if found := [it for it in tried if it.evidence >= self._needed(it, wire, count)]:
                self._refuse_if_ours_may_be_missed(found, tried)
                return found, tried
        return [], tried

    def _needed(self, pair: Pair, wire: Pair | None, count: int) -> float:
        """The evidence that one of `count` pairs needs."""
        enough = _MARGIN + (0 if self._is_hinted(pair) else math.log2(count))
        if wire is None:
            return enough
        return _MARGIN if _is_swap(pair, wire) else enough + _TO_REPLACE_NAMES

    def _refuse_if_ours_may_be_missed(self, found: list[Pair], tried: list[Pair]) -> None:
        """A dirty bus with the part on it is wanted more than a clean one without."""
        ours = [it for it in tried if it.is_for_us and it.evidence]
        if ours and not any(it.is_for_us or _is_same_bus(it, ours[0]) for it in found):
            raise SeveralBuses(self._capture, [ours[0], found[0]])

    def _hinted(self) -> list[Pair]:
        """The pairs of the I2C analyzers that were saved with the capture."""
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
        return data >= Naming.PREFIXED and clock >= Naming.COPY and pair.trial.moves

    def _without_lookalikes(self, pairs: list[Pair], named: list[Pair]) -> list[Pair]:
        """Beside the real name, `sda_o` or `scl_toggle` is never used, however well it decodes."""
        if any(self._is_wire(it) for it in named):
            pairs = [it for it in pairs if not self.is_driver_only(it)]
        if any(self._namings(it)[0] is Naming.WIRE and it.trial.clock_moves for it in named):
            pairs = [it for it in pairs if self._namings(it)[0] is not Naming.MENTION]
        return pairs

    def _ranked(self, pairs: list[Pair]) -> list[Pair]:
        """First the best bus, and then the best of the names that a simulator gives one bus."""

        def rank(pair: Pair) -> tuple[object, ...]:
            has_data = any(any(message.wire) for message in pair.trial.messages)
            bus = pair.trial.is_well_formed, has_data, pair.is_for_us, self._is_hinted(pair)
            return bus, self._standing(pair.sda), pair.trial.size, self._namings(pair)[::-1]

        return sorted(pairs, key=rank, reverse=True)

    def _only_bus(self, pairs: list[Pair]) -> Pair:
        buses: list[Pair] = []
        for pair in pairs:
            if not any(_is_same_bus(pair, bus) for bus in buses):
                buses.append(pair)
        ours = [it for it in buses if it.is_for_us]
        if len(ours) > 1:
            if len(hinted := list(filter(self._is_hinted, ours))) != 1:
                raise SeveralBuses(self._capture, ours)
            ours = hinted
        best = (ours or buses)[0]
        for other in buses:
            if other is not best:
                text = f"{self._names(other)} carry another I2C bus, which is not read"
                self._notes.add(text, "--scl and --sda pick it")
        return best

    def _announce(self, pair: Pair, how: str) -> Pair:
        scl, sda = (self._channels[line].name for line in pair[:2])
        text, trial = f"SCL is {scl} and SDA is {sda}, {how}", pair.trial
        is_scl, is_sda = (it is Naming.WIRE for it in self._namings(pair))
        if not ((self._given_scl or is_scl) and (self._given_sda or is_sda)):
            self._notes.add(text, _OVERRIDE)
        elif not self._is_virtual:
            self._notes.add_fact(text)
        is_bus = trial.is_well_formed or any(it.address in self._wanted for it in trial.messages)
        if trial.spike:
            self._notes.add_warning(trial.spike.describe(self._capture.timebase))
        elif trial.messages and not is_bus and pair.evidence < _MARGIN:
            text = f"the first messages on {self._names(pair)} are not well-formed I2C"
            self._notes.add(text, "check --scl and --sda")
        if self.is_driver_only(pair):
            self._notes.add_warning(
                f"{sda} is one device's output and not the wire, so its ACKs and reads "
                "are not real",
                f"dump the wire, or give --sda {sda} if it is the wire",
            )
        return pair

    def _warn_of_names(self, named: Pair, used: Pair) -> None:
        is_swap = _is_swap(used, named)
        problem = "look swapped" if is_swap else "carry no I2C, so other lines are read"
        self._notes.add_warning(f"the labels {self._names(named)} {problem}", _OVERRIDE)

    def _names(self, pair: Pair) -> str:
        return " and ".join(self._channels[line].name for line in pair[:2])


def _is_swap(one: Pair, other: Pair) -> bool:
    return (one.scl, one.sda) == (other.sda, other.scl)


def _is_same_bus(one: Pair, other: Pair) -> bool:
    """A simulator shows one bus under many names, some of them a few of its clocks late."""
    return bool({one.scl, one.sda} & {other.scl, other.sda}) or any(
        a.start == b.start or (a.wire == b.wire and a.start < b.end and b.start < a.end)
        for a in one.trial.clean[:20]
        for b in other.trial.clean[:20]
    )
