"""Holding the two sides of a diff against each other."""

from collections.abc import Iterator
from functools import partial

from bustrace.analysis.diff.align import align
from bustrace.analysis.diff.diff import Diff, Divergence, FindingDifference, StateDifference
from bustrace.analysis.diff.meaning import Meaning, changes_within
from bustrace.analysis.diff.side import Side, Tally
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import records
from bustrace.buf.state import State

#: Pairing takes quadratic time, so only the first commands of each divergence get a partner.
_MOST_PAIRED = 32
#: This cell stands for a value of a chip that only the other side has.
_ABSENT = records.Cell(code=None, volts=None, origin=None, written=None, origin_text="")


def compare(first: Session, second: Session) -> Diff:
    return compare_with_states(first, second)[0]


def compare_with_states(first: Session, second: Session) -> tuple[Diff, list[State], list[State]]:
    """With the differences come the final states of each side, which a page draws whole."""
    numbers: dict[object, int] = {}
    meanings: list[Meaning] = []
    a, b = (
        it.finder.run(partial(Side, it, numbers=numbers, meanings=meanings))
        for it in (first, second)
    )
    # Only the two replays needed the numbers, and the divergences need the room.
    numbers.clear()
    alignment = align(a.keys, b.keys)
    divergences = [
        Divergence(
            a=list(a.lines(old)),
            b=list(b.lines(new)),
            details=list(
                changes_within(a.meanings(old[:_MOST_PAIRED]), b.meanings(new[:_MOST_PAIRED]))
            ),
        )
        for old, new in alignment.hunks
    ]
    cut = alignment.cut_short_at
    diff = Diff(
        a=first.name,
        b=second.name,
        commands=(a.commands, b.commands),
        divergences=divergences,
        state=list(_state_differences(a.state, b.state)),
        findings=[it for it in _side_by_side(a.findings, b.findings) if it.a != it.b],
        error=a.error or b.error,
        alignment_cut_at=(int(a.positions[cut[0]]), int(b.positions[cut[1]])) if cut else None,
        not_compared=_side_by_side(a.not_compared, b.not_compared),
    )
    return diff, a.states, b.states


def _side_by_side(a: Tally, b: Tally) -> list[FindingDifference]:
    return [
        FindingDifference(rule=rule, address=address, a=a[rule, address], b=b[rule, address])
        for rule, address in {**a, **b}
    ]


def _state_differences(
    first: records.StateRecord, second: records.StateRecord
) -> Iterator[StateDifference]:
    a, b = ({row[:-1]: row[-1] for row in records.state_rows(it)} for it in (first, second))
    for key in {**a, **b}:
        old, new = a.get(key, _ABSENT), b.get(key, _ABSENT)
        if old.code != new.code:
            address, part, store, bank, channel = key
            yield StateDifference(
                address=address,
                store=store,
                bank=bank,
                channel=channel,
                a=old.code,
                b=new.code,
                part=part,
                a_volts=old.volts,
                b_volts=new.volts,
                a_origin_text=old.origin_text,
                b_origin_text=new.origin_text,
            )
