"""The addresses of the parts that the user names without one."""

from collections.abc import Callable, Iterable, Sequence

from bustrace.analysis.settings.values import PartChoice
from bustrace.buf.parts import STANDARD_ADDRESSES, Part
from bustrace.common.errors import BustraceError


def with_addresses(
    choices: Sequence[PartChoice], seen_at: Callable[[Part], Iterable[int]] = lambda _: ()
) -> list[tuple[Part, int]]:
    """Each part, in the given order, with its address.

    A part without one is at the free standard address where it was seen, or else at the first free
    one. If only one part lacks an address and it was seen at both, there are two such chips.
    """
    free = [it for it in STANDARD_ADDRESSES if all(it != choice.address for choice in choices)]
    without_address = sum(choice.address is None for choice in choices)
    if without_address > len(free):
        raise BustraceError("--part: there are only 0x74 and 0x75; give each as NAME@ADDRESS")
    placed = []
    for part, given in choices:
        if given is not None:
            addresses = [given]
        else:
            seen = [it for it in seen_at(part) if it in free]
            addresses = seen if seen and without_address == 1 else (seen or free)[:1]
            free = [it for it in free if it not in addresses]
        placed += [(part, address) for address in addresses]
    return placed
