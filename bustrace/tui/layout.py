"""Where each panel goes, for a terminal of any size."""

from textual.geometry import Region

from bustrace.buf.parts import Part
from bustrace.tui import device, waveform

VIEWS = ("device", "command", "wave", "curve", "history", "mark", "assumptions")

_WIDE, _TALL = (150, 37), 32
_LEAST_TIMELINE = 6
#: The two plots need this width side by side, and a command's details seldom need more height.
_PLOTS_WIDTH, _COMMAND_HEIGHT = 88, 16


def arrange(
    area: Region, view: str, part: Part | None, table_width: int, wires: int, has_mark: bool
) -> dict[str, Region]:
    """The timeline and the chosen view always show, and the others as there is room."""
    if area.width >= _WIDE[0] and area.height >= _WIDE[1]:
        return _wide(area, view, part, table_width, wires, has_mark)
    wanted = device.height_needed(part, cramped=area.height < _TALL + 6)
    if area.height >= _TALL:
        rest, lower = area.split_horizontal(-((area.height - wanted) * 3 // 5))
        timeline, middle = rest.split_horizontal(-wanted)
        return {
            "timeline": timeline,
            "device": middle,
            VIEWS[1] if view == VIEWS[0] else view: lower,
        }
    wanted = {"device": wanted, "wave": waveform.height_needed(wires)}.get(
        view, area.height * 2 // 3
    )
    timeline, lower = area.split_horizontal(max(area.height - wanted, _LEAST_TIMELINE))
    return {"timeline": timeline, view: lower}


def _wide(
    area: Region, view: str, part: Part | None, table_width: int, wires: int, has_mark: bool
) -> dict[str, Region]:
    """The other panels take what they need, and the timeline gets the rest."""
    table_height = device.height_needed(part, cramped=False)
    middle = max(area.width - max(table_width, _PLOTS_WIDTH), area.width // 2)
    if view != "device":
        upper, lower = area.split_horizontal(max(table_height, area.height // 3))
        timeline, table = upper.split_vertical(middle)
        return {"timeline": timeline, "device": table, view: lower}
    at = {}
    upper, at["wave"] = area.split_horizontal(-waveform.height_needed(wires))
    left, right = upper.split_vertical(middle)
    command_height = min(left.height * 9 // 20, _COMMAND_HEIGHT)
    at["timeline"], at["command"] = left.split_horizontal(-command_height)
    at["device"], right = right.split_horizontal(table_height)
    if has_mark:
        at["timeline"], at["mark"] = at["timeline"].split_horizontal(-(left.height // 5))
    plots, at["assumptions"] = right.split_horizontal(-max(right.height // 4, 4))
    at["curve"], at["history"] = plots.split_vertical(plots.width // 2)
    return at
