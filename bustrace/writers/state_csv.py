"""A state as a table that --expect reads. An unknown code is an empty cell."""

from collections.abc import Iterator

from bustrace.analysis.replay.records import StateRecord, state_rows


def state_csv(state: StateRecord) -> Iterator[str]:
    yield "address,part,store,bank,channel,code,volts"
    for address, part, store, bank, channel, cell in state_rows(state):
        volts = None if cell.volts is None else f"{cell.volts:.4f}"
        cells = (f"0x{address:02X}", part, store, bank, channel, cell.code, volts)
        yield ",".join("" if value is None else str(value) for value in cells)
