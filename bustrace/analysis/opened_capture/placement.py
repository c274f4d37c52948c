"""Who is on the bus: the addresses seen, the parts that fit them, and the chips to model."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import permutations

from bustrace.analysis.opened_capture.pointer_use import Candidate, PointerUse
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.addresses import with_addresses
from bustrace.buf import grammar, parser
from bustrace.buf.catalogue import PARTS
from bustrace.buf.inference import PartFit
from bustrace.buf.parts import GENERAL_CALL_ADDRESS, STANDARD_ADDRESSES, Chip, Part, Supplies
from bustrace.buf.refusals import Refusals, is_refused
from bustrace.buf.relatives import not_modelled
from bustrace.bus import Ending, Message, NoteKind, Notes, Timebase
from bustrace.common.errors import BustraceError

#: No part uses these bits of a word's high byte.
_UNUSED_BITS = 0x3C


class AmbiguousAddress(BustraceError):
    def __init__(self, file: str, part: Part, doubtful: int, has_rival: bool) -> None:
        self.part = part
        problem = f"0x{doubtful:02X} gets too few whole words to be surely a {part.name}"
        if has_rival:
            problem = f"0x74 and 0x75 are both addressed, and {problem}"
        choices = " or ".join(f"--part {part.name}@0x{it:02X}" for it in STANDARD_ADDRESSES)
        super().__init__(f"{file}: {problem}; name each chip as NAME@ADDRESS, as in {choices}")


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
        """Without `weighs_data`, the tally looks only at the chips' answers, which is quicker."""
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


class _Traffic:
    """The shape of the traffic at one standard address. A BUF's registers take whole words."""

    def __init__(self) -> None:
        self.has_answered = self._has_trouble = self._has_read_words = False
        #: A misfit is half a word, or a lone word that holds no code, as an expander may get.
        self._words = self._misfits = 0

    def see(self, message: Message) -> bool:
        """The result is whether the shape has changed."""
        data = message.wire[1 if message.read else parser.HEADER_BYTES :]
        is_answered = not is_refused(message)
        is_misfit = len(data) % 2 or (len(data) == 2 and data[0] & _UNUSED_BITS)
        if is_answered and not is_misfit and self._words > self._misfits:
            # Nearly all messages end here, since more words change nothing.
            self._words += 0 if message.read else len(data) // 2
            return False
        before = self._shape
        self.has_answered |= is_answered
        if not (is_answered and data):
            self._has_trouble |= not is_answered or False in message.acks or message.stray_bits > 0
        elif message.read:
            self._has_read_words |= len(data) > 1
        elif len(data) == 2 and is_misfit:
            self._misfits += 1
        else:
            self._words += len(data) // 2
            if is_misfit and message.ending is not Ending.CUT:
                self._misfits += 1
        return self._shape != before

    @property
    def _shape(self) -> tuple[bool, bool, bool]:
        return self.has_answered, self.gets_words, self.is_like_a_multiplexer

    @property
    def gets_words(self) -> bool:
        return self._words > self._misfits or (self._has_read_words and not self._misfits)

    @property
    def is_like_a_multiplexer(self) -> bool:
        """Whether the address takes all that it is sent, which is never more than one byte."""
        return not (self._words or self._misfits or self._has_read_words or self._has_trouble)


class Placement:
    """Finds each part's address, and with no --part the parts too."""

    def __init__(self, file: str, settings: Settings, timebase: Timebase) -> None:
        self._file, self._choices = file, settings.part
        self._supplies = Supplies(settings.vs, settings.refh, settings.refl)
        self._loose = [part for part, address in settings.part if address is None]
        self._taken = [address for _, address in settings.part if address is not None]
        self.is_given = settings.no_part or bool(self._taken and not self._loose)
        #: No further message can change the decision.
        self.is_complete = self.is_given
        # Parts that are named need no proof, only their addresses.
        self.tally = AddressTally(timebase, weighs_data=not settings.part)
        self._traffic = {address: _Traffic() for address in STANDARD_ADDRESSES}
        self._refusals = Refusals()

    def see(self, number: int, message: Message) -> bool:
        """Take the message with that number, unless an earlier pass has brought it.

        The result is whether the decision may have changed.
        """
        if self.is_complete or number < self.tally.messages:
            return False
        if not message.wire:
            return self.tally.see(message)
        self._refusals.see(message)
        traffic = self._traffic.get(message.wire[0] >> 1)
        if traffic and len(self._loose) == 1 and traffic.gets_words:
            # The part is named and this is an address of it, so the chip's answers tell nothing.
            self.tally.messages += 1
            return traffic.see(message)
        # Both must see the message, whatever the first one says.
        return any([self.tally.see(message), traffic and traffic.see(message)])

    @property
    def is_clear(self) -> bool:
        """Whether the messages so far leave no doubt, so that a job can start."""
        in_use = [it for it in self.tally.present(self._taken) if it.is_in_use]
        if not in_use or len(self._loose) > 1:
            return False
        if self._loose:
            return all(self._traffic[it.address].gets_words for it in in_use)
        return all(it.proven for it in in_use)

    def decide(self, notes: Notes, may_ask: bool) -> list[Chip]:
        """Without `may_ask`, a part is taken to be at each address that is in doubt."""
        placed = [(part, address) for part, address in self._choices if address is not None]
        present = self._without_others(self.tally.present(self._taken))
        if len(self._loose) == 1:
            addresses = [it.address for it in present]
            if may_ask:
                self._require_sure_addresses(self._loose[0], present)
            if len(addresses) > 1:
                name = self._loose[0].name
                text = f"0x74 and 0x75 are both in use, and each is taken as a {name}"
                notes.add(text, f"--part {name}@ADDRESS picks one")
            choices = sorted(self._choices, key=lambda choice: choice.address is None)
            placed = with_addresses(choices, lambda _: addresses)
        elif self._loose:
            placed += _paired(self._file, self._loose, present, self._taken)
        elif not self.is_given:
            placed = _infer(self._file, present, self.tally.uses, notes)
        return [Chip(part, address, self._supplies) for part, address in placed]

    def _without_others(self, present: list[PartFit]) -> list[PartFit]:
        """Beside a chip that gets words, a multiplexer or a dead address is no second chip.

        The messages to a dead address become a finding of the chip that answers.
        """
        traffic = self._traffic
        if len(self._loose) > 1 or not any(traffic[it.address].gets_words for it in present):
            return present
        answering = (it for it in present if traffic[it.address].has_answered)
        return [it for it in answering if not traffic[it.address].is_like_a_multiplexer]

    def _require_sure_addresses(self, part: Part, present: list[PartFit]) -> None:
        """An address that gets no words is the part's only if no other reading is possible."""
        addresses = [it.address for it in present]
        for fit in present:
            if fit.is_in_use and not self._traffic[fit.address].gets_words:
                rivals = {*addresses, *self._refusals.counted} - {fit.address, *self._taken}
                if rivals or self._may_select_a_port(part, fit):
                    raise AmbiguousAddress(self._file, part, fit.address, bool(rivals))

    def _may_select_a_port(self, part: Part, fit: PartFit) -> bool:
        """An acquire or a reset is one byte, and so is a multiplexer's way to other chips."""
        has_others = any(it not in (fit.address, GENERAL_CALL_ADDRESS) for it in self.tally.sent)
        if self._taken or not (has_others and self._traffic[fit.address].is_like_a_multiplexer):
            return False
        pointers = [grammar.parse_pointer(part.pointer, byte) for byte in fit.pointer_bytes]
        return any(it.action != "access" and parser.is_valid(part, it) for it in pointers)


def _infer(
    file: str, present: list[PartFit], uses: Mapping[int, PointerUse], notes: Notes
) -> list[tuple[Part, int]]:
    found = [(it.proven, it.address) for it in present if it.proven]
    for fit in present:
        where = f"0x{fit.address:02X}"
        if fit.identified:
            twins = [it.name for it in PARTS.values() if it.die_id == fit.identified.die_id][1:]
            remedy = "".join(f"a {it} reads the same, and needs --part {it}" for it in twins)
            kind = NoteKind.GUESS if twins else NoteKind.FACT
            notes.add(f"{where} is a {fit.identified.name}, by its DieID", remedy, kind)
        elif fit.proven:
            text = f"{where} is taken as a {fit.proven.name}, which fits its traffic"
            if fit.relatives:
                text += f" (its answers also allow {', '.join(fit.relatives)})"
            notes.add(f"{text}, but it may also be another maker's chip", "--part settles it")
        elif found and fit.is_another_chip:
            notes.add_warning(f"{where} fits no known part and is left out")
        else:
            raise AmbiguousPart(file, fit, uses[fit.address])
    return found


def _paired(
    file: str, parts: list[Part], present: list[PartFit], taken: list[int]
) -> list[tuple[Part, int]]:
    """Several parts have no address, so the chips' answers must tell them apart."""
    free = [address for address in STANDARD_ADDRESSES if address not in taken]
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
