"""Who is on the bus: the addresses seen, the parts that fit them, and the chips to model."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import permutations

from bustrace.analysis.opened_capture.pointer_use import Candidate, PointerUse
from bustrace.analysis.settings import Settings
from bustrace.buf import parser
from bustrace.buf.attendance import is_command
from bustrace.buf.catalogue import PARTS
from bustrace.buf.inference import PartFit
from bustrace.buf.parts import STANDARD_ADDRESSES, Part
from bustrace.buf.relatives import not_modelled
from bustrace.buf.rules import severity_of
from bustrace.buf.signal_findings import aborted_byte
from bustrace.bus import Message, Notes, Severity, Timebase
from bustrace.common.errors import BustraceError

#: The replay can start after this many messages, if they show clearly which chips there are.
ENOUGH_MESSAGES = 200


class AmbiguousPart(BustraceError):
    def __init__(self, file: str, fit: PartFit, use: PointerUse) -> None:
        self.address, self.candidates = fit.address, fit.fitting
        names = ", ".join(part.name for part in self.candidates)
        relatives, remedy = ", ".join(fit.relatives), "name the part with --part"
        if fit.has_byte_registers:
            verdict = "is probably no BUF's, since every write has one data byte"
            remedy = "check the bus, or name the part and its address with --part NAME@ADDRESS"
        elif fit.dispute:
            verdict = f"fits the {names} and also {relatives}, and they differ: {fit.dispute}"
        elif len(self.candidates) > 1:
            verdict = _several_parts(use.ranked(self.candidates).values())
        elif self.candidates:
            verdict = f"rules out all but the {names}, yet does not look like one"
        elif fit.die_id:
            verdict = f"is not that of a modelled part ({fit.die_id})"
            remedy = (relatives and not_modelled(relatives)) or remedy
        elif relatives:
            verdict = f"fits only {relatives}, and no DieID tells which"
        else:
            verdict = "fits no known part (bustrace info says why)"
        super().__init__(f"{file}: the traffic at 0x{self.address:02X} {verdict}; {remedy}")


def _several_parts(ranked: Collection[Candidate]) -> str:
    good = ", ".join(it.part for it in ranked if not it.misfits)
    poor = ", ".join(it.part for it in ranked if it.misfits)
    if not good:
        return f"fits no part well, but the chip's answers allow {poor}"
    if poor:
        return f"fits {good} best, but the chip's answers also allow {poor} and other chips"
    return f"fits {good}, and perhaps other chips"


class AddressTally:
    def __init__(
        self, timebase: Timebase, also: Iterable[int] = (), weighs_data: bool = True
    ) -> None:
        """Without `weighs_data`, it looks only at the chips' answers, which is quicker."""
        self._weighs_data = weighs_data
        self.fits = {
            address: PartFit(address, timebase, weighs_data)
            for address in (*STANDARD_ADDRESSES, *also)
        }
        self.messages = 0
        self.sent: Counter[int] = Counter()
        self.acknowledged: Counter[int] = Counter()
        self.uses: defaultdict[int, PointerUse] = defaultdict(PointerUse)

    def see(self, message: Message) -> bool:
        """True if the message tells something new about which chips there are."""
        self.messages += 1
        address = message.address
        if address is None or message.is_master_code:
            return False
        self.sent[address] += 1
        if message.acks[0]:
            self.acknowledged[address] += 1
        if message.loss:
            return False
        if self._weighs_data:
            self.uses[address].see(message)
        return address in self.fits and self.fits[address].see(message)

    def present(self, taken: Sequence[int | None]) -> list[PartFit]:
        """The standard addresses that answer or are sent data; failing that, those only probed."""
        free = [self.fits[it] for it in STANDARD_ADDRESSES if it not in taken]
        return [it for it in free if it.is_in_use] or [it for it in free if it.messages]


class _Demands:
    """What the traffic at each address would ask of a part there."""

    def __init__(self, parts: Collection[Part]) -> None:
        self.has_command = False
        #: These parts would have had no command at that address.
        self._idle = {address: list(parts) for address in STANDARD_ADDRESSES}
        #: These would have had a finding there.
        self._faulty: set[tuple[Part, int]] = set()

    def see(self, message: Message) -> bool:
        """True if the message tells something new."""
        address = message.address
        if address is None or not (idle := self._idle.get(address)):
            return False
        if message.loss and not message.loss.readable:
            return False
        before = len(idle), len(self._faulty)
        for part in idle.copy():
            command = parser.parse_message(part, message, None)
            faults = (*command.faults, *aborted_byte(message))
            if is_command(command, message):
                idle.remove(part)
                self.has_command = True
            elif any(severity_of(it) > Severity.NOTE for it in faults):
                self._faulty.add((part, address))
        return before != (len(idle), len(self._faulty))

    def is_bystander(self, part: Part, address: int) -> bool:
        """A multiplexer, say: there is nothing to check at this address, but there is elsewhere."""
        idle = [it for it, parts in self._idle.items() if part in parts]
        return idle == [address] and (part, address) not in self._faulty


class Placement:
    """Finds each part's address, and with no --part the parts too. It sees each message once."""

    def __init__(self, file: str, settings: Settings, timebase: Timebase) -> None:
        self._file, choices = file, settings.part
        self._placed = [(part, address) for part, address in choices if address is not None]
        self._loose = [part for part, address in choices if address is None]
        self._taken = [address for _, address in self._placed]
        self._is_given = settings.no_part or bool(self._placed and not self._loose)
        self._is_complete = self._is_given
        self._seen_until = -math.inf, 0
        # Parts that are named need no proof, only their addresses.
        self.tally = AddressTally(timebase, weighs_data=not choices)
        self._demands = _Demands(self._loose or PARTS.values())

    def see(self, message: Message) -> bool:
        """True if the decision may have changed."""
        if self._is_complete or (message.start, message.end) < self._seen_until:
            return False
        self._seen_until = message.start, message.end
        # Both must see the message, whatever the first one says.
        return any([self.tally.see(message), self._demands.see(message)])

    def read(self, messages: Iterable[Message], until_clear: bool) -> None:
        for message in () if self._is_complete else messages:
            self.see(message)
            if until_clear and self.tally.messages >= ENOUGH_MESSAGES and self._is_clear():
                return
        self._is_complete = True

    def _is_clear(self) -> bool:
        in_use = [it for it in self._present() if it.is_in_use]
        if self._loose:
            return len(in_use) >= len(self._loose) and self._demands.has_command
        return bool(in_use) and all(it.proven for it in in_use)

    @property
    def has_bystander(self) -> bool:
        return self._present() != self.tally.present(self._taken)

    def _present(self) -> list[PartFit]:
        present = self.tally.present(self._taken)
        parts = self._loose or [it.proven for it in present if it.proven]
        if len(parts) != 1 or len(present) < 2:
            return present
        return [it for it in present if not self._demands.is_bystander(parts[0], it.address)]

    def decide(self, notes: Notes) -> list[tuple[Part, int]]:
        if self._is_given:
            return self._placed
        present = self._present()
        if not self._loose:
            return _infer(self._file, present, self.tally.uses, notes)
        return self._placed + _assign(self._file, self._loose, present, self._taken, notes)


def _infer(
    file: str, present: list[PartFit], uses: Mapping[int, PointerUse], notes: Notes
) -> list[tuple[Part, int]]:
    found = [(it.proven, it.address) for it in present if it.proven]
    for fit in present:
        where = f"0x{fit.address:02X}"
        if fit.identified:
            twins = [it.name for it in PARTS.values() if it.die_id == fit.identified.die_id][1:]
            remedy = "".join(f"a {it} reads the same, and needs --part {it}" for it in twins)
            notes.add(f"{where} is a {fit.identified.name}, by its DieID", remedy)
        elif fit.proven:
            text = f"{where} is taken as a {fit.proven.name}, which fits its traffic"
            if fit.relatives:
                text += f" (its answers also allow {', '.join(fit.relatives)})"
            notes.add(f"{text}, but it may also be another maker's chip", "--part settles it")
        elif found and fit.is_another_chip:
            notes.add(f"{where} fits no known part and is left out")
        else:
            raise AmbiguousPart(file, fit, uses[fit.address])
    return found


def _assign(
    file: str, parts: list[Part], present: list[PartFit], taken: list[int], notes: Notes
) -> list[tuple[Part, int]]:
    free = [address for address in STANDARD_ADDRESSES if address not in taken]
    if len(parts) == 1 and free:
        (part,) = parts
        # Even traffic that does not fit the part counts: that may be the very fault to report.
        addresses = [it.address for it in present] or free[:1]
        if len(addresses) > 1:
            notes.add(
                f"0x74 and 0x75 are both in use, and each is taken as a {part.name}",
                f"--part {part.name}@ADDRESS picks one",
            )
        return [(part, address) for address in addresses]
    ruled_out = {(part, it.address) for it in present for part in it.ruled_out}
    orders = permutations(free, len(parts))
    ways = {frozenset(zip(parts, order, strict=True)) for order in orders}
    ways = {way for way in ways if not way & ruled_out}
    if len(ways) != 1:
        raise BustraceError(
            f"{file}: the traffic does not show which part has which address; "
            "give each as --part NAME@ADDRESS"
        )
    return sorted(ways.pop(), key=lambda pair: pair[1])
