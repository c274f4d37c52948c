"""A row for each time that an output takes another code, or what is known of it changes."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import Replay, Unlisted
from bustrace.analysis.replay.instants import noting_findings
from bustrace.analysis.replay.order import chronological
from bustrace.buf.describe import title
from bustrace.buf.parts import Chip
from bustrace.buf.state import State, Step, Store, Value


def write_changes(session: Session, chips: list[Chip], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        file.writelines(line + "\n" for line in change_lines(session, chips))


def change_lines(session: Session, chips: list[Chip] | None = None) -> Iterator[str]:
    """No cell holds text from the capture, so none needs quotes or can be a formula."""
    replay, timebase = Replay(session, chips), session.timebase
    yield f"{'sample' if timebase.tick is None else 'time'},chip,channel,code,volts,cause"
    # The first rows give what holds when the window opens.
    opening = {state.chip: state for state in replay.initial_states}
    for step, value in chronological(noting_findings(replay, session)):
        assert step.chip
        if opening and isinstance(step, Unlisted):
            opening[step.chip].apply(value)
            continue
        if opening:
            yield from _opening_rows(opening.values())
            opening.clear()
        if value.place.store is Store.OUTPUT and value.code != value.was:
            time = "" if value.time is None else timebase.seconds(value.time)
            yield _row(time, step.chip, value, _cause(step, value))
    yield from _opening_rows(opening.values())


def _opening_rows(states: Iterable[State]) -> Iterator[str]:
    for state in states:
        known = (value for value in state.outputs if value.code is not None)
        yield from (_row("", state.chip, value, "initial") for value in known)


def _row(time: float | str, chip: Chip, value: Value, cause: str) -> str:
    channel, volts = chip.part.channels[value.place.channel].name, chip.volts(value.code)
    code = "" if value.code is None else value.code
    return f"{time},{chip},{channel},{code},{'' if volts is None else f'{volts:.4f}'},{cause}"


def _cause(step: Step, value: Value) -> str:
    if step.command:
        return step.command.pin.pin.name if step.command.pin else title(step)
    if origin := value.origin:
        return origin.pin.pin.name if origin.pin else origin.kind.value
    return "initial"
