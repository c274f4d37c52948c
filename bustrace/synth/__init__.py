"""Scenario text to a capture file, through the grammars' `build`."""

from pathlib import Path

from bustrace.common.output import atomic_path
from bustrace.common.text import read_document
from bustrace.synth.files import writer_for
from bustrace.synth.scenario import parse_scenario
from bustrace.synth.wave import ScenarioWave


def synthesise(scenario: Path, output: Path) -> None:
    write = writer_for(output)
    wave = ScenarioWave(parse_scenario(read_document(scenario), str(scenario)))
    with atomic_path(output, inputs=[scenario]) as scratch:
        write(wave, scratch)
