"""Makes tui.png from a synthesised example. Needs Chromium and the DejaVu Sans Mono font.

Usage, from the repository's root: python docs/images/make_tui_screenshot.py [--light] [OUT.png]
"""

import argparse
import asyncio
import html
import subprocess
import tempfile
from pathlib import Path

from textual.geometry import Region

from bustrace.analysis.settings.config import load_settings
from bustrace.tui.app import BustraceApp
from bustrace.tui_model.loader import Loader

CAPTURE = "captures/firmware-bugs/capture.vcd"
#: To the write that swaps OUT3's bytes, with OUT3 selected.
KEYS = ["e", "e", "e", "right", "right"]
COLUMNS, LINES = 200, 50
CELL_WIDTH, CELL_HEIGHT, MARGIN = 9, 17, 12


async def draw(keys: list[str]) -> str:
    """Each character is placed by itself, so that one from another font cannot shift the rest."""
    app = BustraceApp(Loader(CAPTURE, load_settings(CAPTURE, {}, True)))
    async with app.run_test(size=(COLUMNS, LINES)) as pilot:
        while not app.is_settled:
            await pilot.pause()
        await pilot.press(*keys)
        await pilot.pause()
        cells = [f'<body style="background:{app.current_theme.background}">']
        for widget in app.screen.children:
            left, top, width, height = widget.region
            for y, strip in enumerate(widget.render_lines(Region(0, 0, width, height)), top):
                characters = [(it, segment.style) for segment in strip for it in segment.text]
                for x, (character, style) in enumerate(characters, left):
                    cells.append(
                        f'<div style="left:{MARGIN + x * CELL_WIDTH}px;'
                        f'top:{MARGIN + y * CELL_HEIGHT}px;{style.get_html_style()}">'
                        f"{html.escape(character)}</div>"
                    )
    return (
        '<meta charset="utf-8"><style>div{position:absolute;text-align:center;'
        f"width:{CELL_WIDTH}px;height:{CELL_HEIGHT}px;"
        f'font:15px/{CELL_HEIGHT}px "DejaVu Sans Mono",monospace}}</style>{"".join(cells)}'
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", nargs="?", type=Path, default=Path(__file__).with_name("tui.png"))
    parser.add_argument("--light", action="store_true")
    arguments = parser.parse_args()
    size = f"{COLUMNS * CELL_WIDTH + 2 * MARGIN},{LINES * CELL_HEIGHT + 2 * MARGIN}"
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "tui.html")
        page.write_text(asyncio.run(draw(KEYS + ["t"] * arguments.light)), "utf-8")
        options = ["--headless", "--no-sandbox", "--hide-scrollbars", f"--window-size={size}"]
        options += [f"--user-data-dir={folder}", f"--screenshot={arguments.output.absolute()}"]
        subprocess.run(["chromium", *options, page.as_uri()], check=True, capture_output=True)


if __name__ == "__main__":
    main()
