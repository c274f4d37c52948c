"""`decode --filter`: each step is tested as the one row of a timeline."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from bustrace.analysis.check import ShownStep
from bustrace.analysis.search.query import Query
from bustrace.analysis.search.row import row_of
from bustrace.buf.parts import Chip
from bustrace.buf.records import StepRecord
from bustrace.common.errors import BustraceError
from bustrace.common.units import counted


class StepFilter:
    def __init__(self, text: str, chips: list[Chip]) -> None:
        try:
            self._query = Query(chips, text)
        except BustraceError as error:
            raise BustraceError(f"--filter: {error}") from None
        self._commands = self._hidden_commands = self._findings = self._hidden_findings = 0

    def __str__(self) -> str:
        text = f"--filter hid {self._hidden_commands} of {counted(self._commands, 'command')}"
        if self._findings:
            text += f" and {self._hidden_findings} of {counted(self._findings, 'finding')}"
        return text

    def records(self, steps: Iterable[ShownStep], by_command: bool) -> Iterator[StepRecord]:
        """`by_command` keeps or hides a command together with all that follows until the next."""
        groups = _by_command(steps) if by_command else ([it] for it in steps)
        for group in groups:
            records = [record for _, record in group]
            commands = len([it for it in records if it.kind])
            findings = sum(len(it.findings) for it in records)
            self._commands += commands
            self._findings += findings
            if any(self._query.matches(row_of(step)) for step, _ in group):
                yield from records
            else:
                self._hidden_commands += commands
                self._hidden_findings += findings


def _by_command(steps: Iterable[ShownStep]) -> Iterator[list[ShownStep]]:
    """The steps before the first command go with that command."""
    commands = 0

    def number(shown: ShownStep) -> int:
        nonlocal commands
        if shown[0].command:
            commands += 1
        return max(commands, 1)

    return (list(group) for _, group in groupby(steps, number))
