"""Putting the changes of steps that overlap into order of time."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain

from bustrace.buf.state import Step, Value


class Pause(Step):
    """A live replay has given all its steps up to this time, and the next may be long in coming."""


def chronological(steps: Iterable[Step]) -> Iterator[tuple[Step, Value]]:
    """Every change in order of time. The steps alone are not, where pins move in mid-burst."""
    return chain.from_iterable(map(changes_in_order, overlapping(steps)))


def overlapping(steps: Iterable[Step]) -> Iterator[list[Step]]:
    """Runs of steps, each of which is over before the next run begins. A pause stands alone."""
    run: list[Step] = []
    end = -math.inf
    for step in steps:
        is_pause = type(step) is Pause
        if run and (step.time >= end or is_pause):
            yield run
            run = []
        if is_pause:
            yield [step]
            continue
        run.append(step)
        end = max(end, step.end)
    if run:
        yield run


def changes_in_order(run: list[Step]) -> list[tuple[Step, Value]]:
    changes = [(step, value) for step in run for value in step.changes]
    if len(run) > 1:
        # At the same instant, the models take pins and delays before a message's word.
        changes.sort(key=lambda change: (change[1].time, change[0].end > change[0].time))
    return changes
