"""One capture, reduced to what is compared."""

from array import array
from collections import Counter
from collections.abc import Iterator

import numpy as np

from bustrace.analysis.check import CheckedReplay
from bustrace.analysis.diff.diff import DiffLine
from bustrace.analysis.diff.meaning import Meaning, identity_of, meaning_of
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import records
from bustrace.buf.parser import is_refused_probe
from bustrace.buf.parts import Chip
from bustrace.buf.state import Step
from bustrace.bus import Finding, Severity
from bustrace.common.errors import BustraceError

#: A tally counts findings by their rule and their chip's address.
Tally = Counter[tuple[str, int | None]]
#: A refused probe has its position among the commands, and its number of `_NACK` findings.
_Poll = tuple[int, int]
_NACK = "address-nack"


class Side:
    def __init__(
        self,
        session: Session,
        chips: list[Chip],
        numbers: dict[object, int],
        meanings: list[Meaning],
    ) -> None:
        """Both sides share `numbers`, which gives each identity its place in `meanings`."""
        session.require_chips()
        self._timebase, self._meanings = session.timebase, meanings
        self._keys, self._times = array("q"), array("q")
        self.findings: Tally = Counter()
        self.not_compared: Tally = Counter()
        #: For each chip and boot, the refused probes so far. None means that the chip has answered.
        self._waits: dict[tuple[Chip, int | None], list[_Poll] | None] = {}
        self._polls: set[int] = set()
        replay = CheckedReplay(session, chips)
        for step in replay:
            address = step.chip.address if step.chip else None
            for finding in step.findings:
                tally = self.findings if _is_compared(finding) else self.not_compared
                tally[finding.rule, address] += 1
            if step.command:
                self._find_polls(step)
                key = numbers.setdefault(identity_of(step), len(numbers))
                if key == len(meanings):
                    meanings.append(meaning_of(step))
                self._keys.append(key)
                self._times.append(step.time)
        self.commands = len(self._keys)
        #: The positions of the commands that are compared, and a key for the meaning of each.
        self.positions = np.delete(np.arange(self.commands), list(self._polls))
        self.keys = np.array(self._keys)[self.positions]
        if replay.board.silent_chips == chips:
            names = " or ".join(map(str, chips))
            suspects = f"the window {session.window}" if str(session.window) else "--scl and --sda"
            raise BustraceError(
                f"{session.name}: nothing is written to {names} or read from it, so nothing was "
                f"compared; check --part, and {suspects}"
            )
        #: Why some of the capture's commands cannot be compared.
        self.error = session.damage
        if any(rule == "unreadable" for rule, _ in self.findings):
            self.error = (
                f"{session.name}: has traffic that cannot be read; `bustrace check` says why"
            )
        self.states = replay.states
        self.state = records.state_record(replay.end, replay.states, session.timebase)

    def _find_polls(self, step: Step) -> None:
        """Refused probes before a chip's first ACK in a boot only show its time to start."""
        chip, message = step.chip, step.command.message if step.command else None
        if not (chip and message and message.address == chip.address):
            return
        if (wait := self._waits.setdefault((chip, step.boot), [])) is None:
            return
        if is_refused_probe(message):
            wait.append((len(self._keys), sum(it.rule == _NACK for it in step.findings)))
        elif message.acks[0]:
            self._waits[chip, step.boot] = None
            self._polls.update(position for position, _ in wait)
            excused: Tally = Counter({(_NACK, chip.address): sum(nacks for _, nacks in wait)})
            self.findings -= excused
            self.not_compared += excused

    def meanings(self, stretch: range) -> list[Meaning]:
        """A stretch counts only the commands that are compared."""
        return [self._meanings[self.keys[it]] for it in stretch]

    def lines(self, stretch: range) -> Iterator[DiffLine]:
        for index in self.positions[stretch.start : stretch.stop].tolist():
            meaning = self._meanings[self._keys[index]]
            address = meaning.chip.address if meaning.chip else None
            time = self._timebase.seconds(self._times[index])
            yield DiffLine(index=index, time=time, address=address, text=meaning.text)


def _is_compared(finding: Finding) -> bool:
    if finding.rule == "stuck-line":
        # The notes are for another chip's clock stretching, and for the supply going off.
        return finding.severity is not Severity.NOTE
    return finding.rule not in ("message-cut", "undersampled")
