"""A row for each time that an output takes another code, or what is known of it changes."""

import csv
from pathlib import Path

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import Replay, Unlisted
from bustrace.analysis.replay.instants import noting_findings
from bustrace.analysis.replay.order import chronological
from bustrace.buf.describe import title
from bustrace.buf.state import Step, Store, Value


def write_changes(session: Session, path: Path) -> None:
    """No cell holds text from the capture, so none can be a formula."""
    replay, timebase = Replay(session), session.timebase
    with path.open("w", newline="", encoding="utf-8") as file:
        write = csv.writer(file, lineterminator="\n").writerow
        axis = "sample" if timebase.tick is None else "time"
        write((axis, "chip", "channel", "code", "volts", "cause"))

        def row(step: Step, value: Value, cause: str) -> None:
            chip = step.chip
            assert chip
            time = None if value.time is None else timebase.seconds(value.time)
            channel = chip.part.channels[value.place.channel].name
            volts = chip.volts(value.code)
            name = str(chip)
            write((time, name, channel, value.code, "" if volts is None else f"{volts:.4f}", cause))

        def opening_rows() -> None:
            for state in states.values():
                for value in state.outputs:
                    if value.code is not None:
                        row(Step(0, state.chip), value._replace(time=None), "initial")
            states.clear()

        # The first rows give what holds when the window opens.
        states = {state.chip: state for state in replay.initial_states}
        for step, value in chronological(noting_findings(replay, session)):
            if states and step.chip and isinstance(step, Unlisted):
                states[step.chip].apply(value)
                continue
            opening_rows()
            if value.place.store is Store.OUTPUT and value.code != value.was:
                row(step, value, _cause(step, value))
        opening_rows()


def _cause(step: Step, value: Value) -> str:
    if step.command:
        return step.command.pin.pin if step.command.pin else title(step)
    if origin := value.origin:
        return origin.pin.pin if origin.pin else origin.kind.value
    return "initial"
