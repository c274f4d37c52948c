"""Drives the TUI from ordinary tests, and reads back what is on its screen."""

import asyncio
import re
import time
from contextlib import ExitStack

import pytest
from textual import events
from textual.geometry import Region
from textual.keys import _character_to_key

from bustrace.analysis.settings import Settings
from bustrace.tui.app import BustraceApp
from bustrace.tui_model.loader import Loader


class User:
    def __init__(self, run, app, pilot):
        self._run, self.app, self._pilot = run, app, pilot

    def wait_for(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, self.text()
            self._run(asyncio.sleep(0.01))
        self._run(self._pilot.pause(0))
        return self

    def loaded(self):
        return self.wait_for(lambda: self.app.is_settled)

    def asked(self, text):
        return self.wait_for(lambda: text in self.text() and self.app.focused)

    def press(self, *keys):
        """Textual's own pilot sleeps after each key until the CPU is idle."""
        for key in keys:
            self._post(key)
            self._run(self._pilot.pause(0))
            self._run(self._pilot.pause(0))
        return self

    def enter(self, text):
        """All at once, as a quick typist would."""
        for character in text:
            self._post(character)
        return self.press("enter")

    def _post(self, key):
        name, character = (_character_to_key(key), key) if len(key) == 1 else (key, None)
        self.app.post_message(events.Key(name, character))

    def click(self, panel, text, times=1):
        y, line = next(it for it in enumerate(self.text(panel).splitlines()) if text in it[1])
        self._run(self._pilot.click(f"#{panel}", (line.index(text), y), times=times))
        self._run(self._pilot.pause())
        return self

    def text(self, panel=None):
        if panel is None:
            return "\n".join(it.text for it in self.app.screen._compositor.render_strips())
        widget = self.app.workbench.query_one(f"#{panel}")
        assert widget.display, f"{panel} is not in view"
        return "\n".join(it.text for it in widget.render_lines(Region(0, 0, *widget.size)))

    @property
    def cursor(self):
        return next(line for line in self.text("timeline").splitlines() if "▶" in line)

    def channel(self, name):
        """The cells of a channel's row, each with its markers."""
        row = re.search(rf"[ ▶]{name} (.*?)(?=│|[ ▶](?:OUT|VCOM))", self.text("device"))[1]
        return re.sub(r"([●Δ≠=]) +", r"\1", row).split()


@pytest.fixture
def tui():
    with asyncio.Runner() as runner, ExitStack() as stack:

        def start(capture, size=(200, 50), follows=False, **options):
            app = BustraceApp(Loader(str(capture), Settings().updated(options), follows))
            context = app.run_test(size=size)
            pilot = runner.run(context.__aenter__())
            stack.callback(lambda: runner.run(context.__aexit__(None, None, None)))
            return User(runner.run, app, pilot)

        yield start
