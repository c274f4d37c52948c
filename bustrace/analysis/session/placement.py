"""Who is on the bus: the addresses seen, the parts that fit them, and the chips to model."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import permutations

from bustrace.analysis.settings.values import PartChoice
from bustrace.buf.inference import PartFit
from bustrace.buf.parts import STANDARD_ADDRESSES, Part
from bustrace.bus import Message, Notes
from bustrace.common.errors import BustraceError

#: Once the answer is clear, this many messages are enough; a chip that turns up later is noted.
ENOUGH_MESSAGES = 200


class AmbiguousPart(BustraceError):
    def __init__(self, file: str, fit: PartFit) -> None:
        self.address, self.candidates = fit.address, fit.fitting
        names = ", ".join(part.name for part in self.candidates)
        if len(self.candidates) > 1:
            verdict = f"fits {names}, and perhaps other chips"
        elif self.candidates:
            verdict = f"rules out all but the {names}, yet does not look like one"
        else:
            verdict = f"fits none of the four parts ({fit.die_id or 'bustrace info says why'})"
        super().__init__(
            f"{file}: the traffic at 0x{self.address:02X} {verdict}; name the part with --part"
        )


class AddressTally:
    def __init__(self, also: Iterable[int] = ()) -> None:
        self.fits = {address: PartFit(address) for address in (*STANDARD_ADDRESSES, *also)}
        self.messages = 0
        self.sent: Counter[int] = Counter()
        self.acknowledged: Counter[int] = Counter()

    def see(self, message: Message) -> None:
        self.messages += 1
        address = message.address
        if address is not None and not message.is_master_code:
            self.sent[address] += 1
            self.acknowledged[address] += bool(message.acks[0])
            if address in self.fits:
                self.fits[address].see(message)

    def present(self, taken: Sequence[int | None]) -> list[PartFit]:
        """The standard addresses that answer, or failing that those that are called."""
        free = [self.fits[it] for it in STANDARD_ADDRESSES if it not in taken]
        return [it for it in free if it.acknowledged] or [it for it in free if it.messages]


def place_parts(
    file: str, choices: Sequence[PartChoice], messages: Iterable[Message], notes: Notes
) -> list[tuple[Part, int]]:
    """Each part with its address. The messages are read only as far as is needed."""
    placed = [(part, address) for part, address in choices if address is not None]
    loose = [part for part, address in choices if address is None]
    if placed and not loose:
        return placed
    tally, taken = AddressTally(), [address for _, address in placed]
    for message in messages:
        tally.see(message)
        if tally.messages >= ENOUGH_MESSAGES:
            answering = [it for it in tally.present(taken) if it.acknowledged]
            if len(answering) >= max(len(loose), 1) and (
                loose or all(it.proven for it in answering)
            ):
                break
    present = tally.present(taken)
    if not loose:
        return _infer(file, present, notes)
    return placed + _assign(file, loose, present, taken, notes)


def _infer(file: str, present: list[PartFit], notes: Notes) -> list[tuple[Part, int]]:
    found = [(it.proven, it.address) for it in present if it.proven]
    for fit in present:
        where = f"0x{fit.address:02X}"
        if fit.identified:
            notes.add(f"{where} is a {fit.identified.name}, by its DieID")
        elif fit.proven:
            notes.add(
                f"{where} is taken as a {fit.proven.name}, the only one of the four parts "
                "that fits its traffic",
                "--part settles it",
            )
        elif found and not fit.fitting:
            notes.add(f"{where} fits none of the four parts and is left out")
        else:
            raise AmbiguousPart(file, fit)
    return found


def _assign(
    file: str, parts: list[Part], present: list[PartFit], taken: list[int], notes: Notes
) -> list[tuple[Part, int]]:
    free = [address for address in STANDARD_ADDRESSES if address not in taken]
    if len(parts) == 1 and free:
        (part,) = parts
        fitting = [it.address for it in present if part in it.fitting]
        addresses = fitting or [it.address for it in present] or free[:1]
        if len(addresses) > 1:
            notes.add(
                f"0x74 and 0x75 both answer, and each is taken as a {part.name}",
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
