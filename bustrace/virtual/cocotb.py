"""The chips as a cocotb component, on the SCL, SDA and pins of a simulated design."""

import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from bustrace.analysis.opened_capture.virtual_runs import POWER_CHANNEL
from bustrace.api import Analysis, StrPath
from bustrace.bus import LINES, Pin
from bustrace.common.errors import BustraceError
from bustrace.virtual.bench import Bench
from bustrace.virtual.board_plan import BoardPlan, board_settings
from bustrace.virtual.recording import RunRecorder
from bustrace.virtual.waveform import analyse_run
from bustrace.writers.text.style import PLAIN
from bustrace.writers.text.verdict import report_lines

try:
    import cocotb
    from cocotb.simtime import convert, get_sim_time
    from cocotb.triggers import Timer
except ImportError:
    raise ImportError("this needs cocotb 2; run pip install 'bustrace[cocotb]'") from None

_log = logging.getLogger("cocotb.bustrace")
_SAMPLERATE = 10**9
_PIN_LEVELS = {"0": False, "L": False, "1": True, "H": True}
#: A bus line has a pull-up.
_LINE_LEVELS = _PIN_LEVELS | {"Z": True}


def _join(line: str) -> str:
    wire = line.lower()
    return f"give it a signal of its own, and join that: assign {wire} = chip_{wire} ? 1'bz : 1'b0"


class VirtualChip:
    """The chip answers inside an `async with` block, whose end fails the test on a finding.

    `scl` and `sda` are the wires. `sda_o` and `scl_o` are signals that the chip sets to 0 to pull
    them low, and to 1 to let go. `pins` has the design's signal for each pin that it drives.
    The rest is as for `VirtualBus`, except that warnings fail too unless `fail_on` is given.
    """

    def __init__(
        self,
        part: str | Sequence[str] | None = None,
        *,
        scl: Any,
        sda: Any,
        sda_o: Any,
        scl_o: Any = None,
        pins: Mapping[str, Any] | None = None,
        eeprom: bytes | StrPath | None = None,
        config: StrPath | bool = False,
        **settings: Any,
    ) -> None:
        options = {"part": part, "eeprom": eeprom, **settings}
        given = board_settings(options, config)
        if not (options.get("fail_on") or "fail_on" in given.from_config):
            given = given.updated({"fail_on": "warning"})
        self._plan = plan = BoardPlan(given, _SAMPLERATE, wired=list(pins or ()))
        self._inputs = {"SCL": scl, "SDA": sda}
        self._inputs |= {plan.channel_of(name): it for name, it in (pins or {}).items()}
        can_download = Pin.EN in plan.pins and (Pin.EN in self._inputs or plan.pins[Pin.EN].level)
        if can_download and scl_o is None:
            raise BustraceError("with EN high the part drives the clock too; give scl_o")
        self._outputs = {"SDA": sda_o} | ({} if scl_o is None else {"SCL": scl_o})
        for line, output in self._outputs.items():
            if any(output is it for it in self._inputs.values()):
                raise BustraceError(f"{line.lower()}_o is one of the chip's inputs; {_join(line)}")
        has_load = any(chip.part.otp or chip.part.eeprom for chip in plan.chips)
        if has_load and POWER_CHANNEL not in self._inputs and not given.cold_start:
            plan.notes.add(
                "the supply is not wired, so a message too soon after power-on may go unseen",
                'pins={"power": SIGNAL} gives its instant',
            )
        self._steps_per_second = int(convert(1, "sec", to="step"))
        self._bench: Bench | None = None
        self._is_live = self._was_idle = False
        self._driven = dict.fromkeys(LINES, True)
        self._due = math.inf
        #: The last sample was taken at this time, and these channels had no level in it.
        self._sampled, self._unknown = 0, list[str]()
        #: The test bench's first fault is kept, such as an unknown level that lasted.
        self._fault = ""

    async def __aenter__(self) -> Self:
        for signal in self._outputs.values():
            signal.value = 1
        # The wires settle first, so that a START right at the top of the block is seen.
        await self._timer(self._now() + 1)
        self._is_live = True
        for signal in self._inputs.values():
            cocotb.start_soon(self._watch(signal))
        self._react()
        return self

    async def __aexit__(self, kind: object, error: BaseException | None, _: object) -> None:
        if error is None:
            # An edge of this very time step belongs to the run.
            await self._timer(self._now() + 1)
            self._react()
            self._drive(scl=True, sda=True)
        self._is_live = False
        if error and (self._fault or not self._bench):
            _log.error(self._complaint())
            return
        self._refuse_missed_start(error)
        analysis = self.analyse()
        report = analysis.check()
        if error is None and not report:
            analysis.assert_clean()
        # If the test fails by itself, the findings may well say why.
        _log.info("\n".join(report_lines(report, PLAIN)))

    def analyse(self) -> Analysis:
        """Judge the run as if it ended here, when the chips have finished."""
        return analyse_run(self._recording())

    def save(self, path: StrPath) -> None:
        """Write the run that `analyse` judges as a .vcd, .csv or .sr capture."""
        self._recording().save(Path(path))

    def _refuse_missed_start(self, error: BaseException | None) -> None:
        if self._bench and (text := self._bench.missed_start):
            if error is None:
                raise AssertionError(text)
            _log.error(text)

    def _recording(self) -> RunRecorder:
        if self._fault or not self._bench:
            raise AssertionError(self._complaint())
        return self._bench.finished_run(self._now())

    def _complaint(self) -> str:
        why = f"{self._unknown[0]} is neither 0 nor 1" if self._unknown else "SCL or SDA is low"
        return self._fault or f"the chip has not started, since {why}"

    async def _watch(self, signal: Any) -> None:
        while self._is_live:
            await signal.value_change
            self._react()

    async def _wake_at(self, tick: int) -> None:
        await self._timer(tick)
        self._react()

    def _react(self) -> None:
        if not self._is_live:
            return
        now, bench = max(self._now(), self._sampled), self._bench
        # A level that is unknown only within one time step is no fault.
        if bench and self._unknown and self._sampled < now and not self._fault:
            when = bench.timebase.format_time(self._sampled)
            self._fault = f"{self._unknown[0]} is neither 0 nor 1 at {when}; find what drives it"
        levels = {name: level for name, level in self._sample().items() if level is not None}
        self._sampled, self._unknown = now, [name for name in self._inputs if name not in levels]
        if bench:
            self._check_pull(bench, levels)
            bench.advance(now)
            bench.sense(now, levels)
            self._drive(bench.scl, bench.sda)
        else:
            self._start_if_known(now, levels)
        if (bench := self._bench) and bench.due != self._due:
            self._due = bench.due
            if self._due < math.inf:
                cocotb.start_soon(self._wake_at(int(self._due)))

    def _check_pull(self, bench: Bench, levels: dict[str, bool]) -> None:
        """By the end of a clock pulse, SDA must be low if the chip pulls it."""
        is_falling = bench.levels["SCL"] and levels.get("SCL") is False
        if is_falling and bench.levels["SDA"] and not self._driven["SDA"] and not self._fault:
            self._fault = f"sda stays high while the chip sets sda_o to 0; {_join('SDA')}"

    def _start_if_known(self, now: int, levels: dict[str, bool]) -> None:
        """A design's outputs are unknown until its reset, so the run begins only then."""
        scl, sda = levels.pop("SCL", None), levels.pop("SDA", None)
        if self._was_idle and False in (scl, sda):
            self._fault = self._complaint() + ", and the bus is in use already"
            self._was_idle = False
        elif scl and sda and self._unknown:
            self._was_idle = not self._fault
        elif scl and sda:
            self._bench = bench = Bench(self._plan, levels)
            # This sample holds the opening levels.
            self._sampled = now + 1
            if bench.awaits_power:
                bench.sense(self._sampled, {POWER_CHANNEL: True})

    def _drive(self, scl: bool, sda: bool) -> None:
        for line, level in (("SCL", scl), ("SDA", sda)):
            if level != self._driven[line]:
                self._driven[line], self._outputs[line].value = level, int(level)

    def _sample(self) -> dict[str, bool | None]:
        return {
            name: (_LINE_LEVELS if name in LINES else _PIN_LEVELS).get(str(signal.value).upper())
            for name, signal in self._inputs.items()
        }

    def _now(self) -> int:
        return int(get_sim_time("step")) * self._plan.samplerate // self._steps_per_second

    def _timer(self, tick: int) -> Timer:
        step = -(-tick * self._steps_per_second // self._plan.samplerate)
        return Timer(max(step - int(get_sim_time("step")), 1), "step")
