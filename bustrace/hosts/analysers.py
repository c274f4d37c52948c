"""Finding logic analysers, and what they offer."""

import re
from fractions import Fraction
from typing import NamedTuple

from bustrace.common.errors import BustraceError
from bustrace.hosts import sigrok_cli

NO_DEVICE = "plug it in and close PulseView; `bustrace capture --scan` lists what is found"

#: This rate gives thirty samples to a 400 kHz clock, and the cheapest USB analysers can keep up.
_GOOD_RATE = Fraction(12_000_000)
_DEMO = "demo"
_RATE = r"([\d.]+) ([kMG]?)Hz"
_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9}


class Analyser(NamedTuple):
    driver: str
    description: str


class Offer(NamedTuple):
    #: The rate is the best of the analyser's rates for I2C.
    samplerate: Fraction | None = None
    #: The driver has options of these names.
    options: frozenset[str] = frozenset()
    #: The channels are in the order of their bits in a sample.
    channels: tuple[str, ...] = ()
    analog: frozenset[str] = frozenset()

    def for_a_vcd(self, wanted: str | None) -> str | None:
        """The channels to record: the wanted ones and all before them, or else all logic ones.

        libsigrok 0.5 writes the first bits of each sample into a VCD, whichever channels are
        enabled. With a gap, the lines would get the levels of other channels. The values of an
        analog channel would be printed among the lines of the VCD.
        """
        logic = [it for it in self.channels if it not in self.analog]
        if not wanted:
            return ",".join(logic) if self.analog else None
        names: set[str] = set()
        for item in wanted.split(","):
            if ends := re.fullmatch(r"(\d{1,3})-(\d{1,3})", item):
                names.update(map(str, range(int(ends[1]), int(ends[2]) + 1)))
            names.add(item.partition("=")[0])
        if analog := names & self.analog:
            raise BustraceError(
                f"--channels: {min(analog)} is analog, which --follow cannot record; "
                "leave out one of the two"
            )
        last = max((n for n, it in enumerate(logic) if it in names), default=0)
        return ",".join([*(it for it in logic[:last] if it not in names), wanted])


def scan(driver: str | None = None, timeout: float | None = None) -> list[Analyser]:
    arguments = ["--scan", *([f"--driver={driver}"] if driver else [])]
    printed, _ = sigrok_cli.run(arguments, "scanning for devices", timeout)
    return [Analyser(*found) for found in re.findall(r"^(\S+) - (.*)$", printed, re.MULTILINE)]


def only_driver(timeout: float | None = None) -> str:
    drivers = [device.driver for device in scan(timeout=timeout) if device.driver != _DEMO]
    if not drivers:
        raise BustraceError(f"no logic analyser is found; {NO_DEVICE}")
    if len(drivers) > 1:
        raise BustraceError(
            f"several analysers are found; pick one with --driver: {', '.join(drivers)}"
        )
    return drivers[0]


def offer(driver: str, timeout: float | None = None) -> Offer:
    """The offer is empty if the analyser does not answer. Recording then gives the true cause."""
    try:
        printed, _ = sigrok_cli.run([f"--driver={driver}", "--show"], "showing the device", timeout)
    except BustraceError:
        return Offer()
    options = frozenset(re.findall(r"^    (\w+)", printed, re.MULTILINE))
    listed = re.search(r" with \d+ channels?: (.*)", printed)
    channels = tuple(listed[1].split()) if listed else ()
    # A channel's type is not shown, but a driver with both types has a group of that name.
    logic = re.search(r"^    Logic: channels? (.*)", printed, re.MULTILINE)
    analog = frozenset(channels).difference(logic[1].split() if logic else channels)
    # The demo driver computes its samples, and at a high rate it falls ever further behind.
    rate = None if driver.partition(":")[0] == _DEMO else _best_rate(printed)
    return Offer(rate, options, channels, analog)


def _best_rate(shown: str) -> Fraction | None:
    """sigrok-cli shows the rates as a list with one to a line, or as a range with its step."""
    section = re.search(r"^    samplerate\b.*(\n      .*)*", shown, re.MULTILINE)
    if not section:
        return None
    rates = [Fraction(n) * _PREFIXES[prefix] for n, prefix in re.findall(_RATE, section[0])]
    if "in steps of" in section[0] and len(rates) == 3 and rates[2]:
        lowest, highest, step = rates
        return min(highest, max(lowest, _GOOD_RATE + (lowest - _GOOD_RATE) % step))
    return min((it for it in rates if it >= _GOOD_RATE), default=max(rates, default=None))
