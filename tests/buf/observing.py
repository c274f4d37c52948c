"""Short ways to ask a model what it says, beyond its state."""

import bustrace
from bustrace.analysis.check import step_records
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.settings import Settings
from tests.analysis.degrading import Recording, sigrok_text
from tests.support import synthesised


def session(part, scenario, **options):
    return Session(str(synthesised(scenario)), Settings().updated({"part": part, **options}, "{}"))


def steps(part, scenario, **options):
    """The lines of `decode`: the commands, and also the ends of delays."""
    return list(step_records(session(part, scenario, **options)))


def untimed(part, scenario, stops=True, **options):
    """The same traffic as a list of bytes with no times."""
    path, _ = sigrok_text(Recording(scenario), acks=True, times=False, stops=stops)
    return bustrace.analyse(path, config=False, part=part, **options)


def is_noted(analysis, words):
    return any(words in note for note in analysis.check().notes)
