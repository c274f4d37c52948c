"""Lines of styled text. There is no markup, so nothing in a file can be taken for it."""

import textwrap

from rich.cells import cell_len, set_cell_size

from bustrace.common.errors import printable

#: A span is some text with its roles in the palette.
Span = tuple[str, str]
Line = list[Span]


def length(line: Line) -> int:
    return cell_len(printable("".join([text for text, _ in line])))


def fit(line: Line, width: int, filler: Span = (" ", "")) -> Line:
    """Make the line exactly that wide and safe to print, with an ellipsis where it is cut."""
    whole = "".join([text for text, _ in line])
    if whole.isprintable() and (spare := width - cell_len(whole)) >= 0:
        return [*line, (filler[0] * spare, filler[1])]
    fitted: Line = []
    for text, roles in line:
        text = printable(text)
        if (size := cell_len(text)) > width:
            if width > 0:
                return [*fitted, (set_cell_size(text, width - 1) + "…", roles)]
            return fitted
        fitted.append((text, roles))
        width -= size
    return [*fitted, (filler[0] * width, filler[1])] if width else fitted


def spread(left: Line, right: Line, width: int, filler: Span = (" ", "")) -> Line:
    """Put one part at each end. The left one gives way."""
    return fit([*fit(left, max(width - length(right), 0), filler), *right], width)


def under(roles: str, line: Line) -> Line:
    return [(text, f"{roles} {own}") for text, own in line]


def wrap(label: Span, text: str, roles: str, width: int) -> list[Line]:
    """A paragraph that hangs from its label."""
    indent = len(label[0])
    pieces = textwrap.wrap(printable(text), max(width - indent, 10), break_on_hyphens=False)
    return [[(" " * indent, "") if n else label, (it, roles)] for n, it in enumerate(pieces)]


def flow(items: list[Line], width: int, gap: int = 3) -> list[Line]:
    """Put as many items on each line as fit."""
    lines: list[Line] = []
    used = width
    for item in items:
        if (used := used + gap + length(item)) > width:
            lines.append([*item])
            used = length(item)
        else:
            lines[-1] += [(" " * gap, ""), *item]
    return lines


def merged(cells: Line) -> Line:
    """Join neighbours of one style into one span, which is quicker to draw."""
    line: Line = []
    for text, roles in cells:
        if line and (line[-1][1] == roles or text == " "):
            line[-1] = line[-1][0] + text, line[-1][1]
        else:
            line.append((text, roles))
    return line
