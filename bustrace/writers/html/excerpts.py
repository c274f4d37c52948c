"""A step with the commands before and after it."""

from collections import deque
from typing import NamedTuple

from bustrace.buf.state import Step

_AROUND = 2


class Excerpt(NamedTuple):
    before: list[Step]
    step: Step
    after: list[Step]

    @property
    def is_whole(self) -> bool:
        return len(self.after) == _AROUND


class Excerpts:
    def __init__(self) -> None:
        self._recent: deque[Excerpt] = deque(maxlen=_AROUND)

    def add(self, step: Step) -> Excerpt:
        """The excerpt of a command gets its `after` as later steps are added."""
        excerpt = Excerpt([it.step for it in self._recent], step, [])
        if step.command:
            for earlier in self._recent:
                earlier.after.append(step)
            self._recent.append(excerpt)
        return excerpt
