"""Each field of `Settings` is an option, a key of bustrace.toml and a keyword of the API."""

# A declaration is a dataclass field, which Ruff cannot see.
# ruff: noqa: RUF009

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from bustrace.analysis.settings import requirements, values
from bustrace.analysis.settings.values import one_of, quantity
from bustrace.bus import Notes, Pin, Severity
from bustrace.common.errors import BustraceError, suggestion
from bustrace.common.units import parse_instant, parse_rate, parse_volts

BOARD, INPUT, WINDOW, CHECKS, OUTPUT = "Board", "Input", "Window", "Checks", "Output"
#: Only `run` and the virtual chips use the settings of this group.
VIRTUAL = "Virtual"
#: Each of these rules applies only with its option.
RULE_OPTIONS = {
    "expect-mismatch": "expect",
    "update-outside-blanking": "blanking",
    "curve-order": "curve",
    "output-limit": "limit",
}
_FORMATS = {name: name for name in ("text", "json", "jsonl", "csv", "junit")}
_VOLTS = quantity(parse_volts)
_INSTANT = quantity(parse_instant, signed=True)


class Declaration(NamedTuple):
    group: str
    parse: Callable[[object], Any]
    #: `--help` shows this text for the value. A flag has none.
    value: str
    help: str
    default: object


def _setting(
    group: str, parse: Callable[[object], Any], value: str, help: str, default: object = None
) -> Any:
    """A setting whose default is `()` can be given several times."""
    declaration = Declaration(group, parse, value, help, default)
    return field(default=default, metadata={"declaration": declaration})


@dataclass(frozen=True)
class Settings:
    # fmt: off
    part: tuple[values.PartChoice, ...] = _setting(
        BOARD, values.parse_parts, "NAME[@ADDRESS]", "The part on the bus.", ())
    pin: tuple[values.PinChoice, ...] = _setting(
        BOARD, values.parse_pins, "NAME=low|high|CH",
        "The level or the channel of LD, BKSEL, EN, EA0, EA1 or power.", ())
    power_on: bool = _setting(
        BOARD, values.parse_flag, "", "No traffic came between power-on and the capture.", False)
    #: True means that the OTP is blank, and False that it is unknown.
    otp: bool | Path = _setting(
        BOARD, values.parse_otp, "blank|TABLE",
        "The OTP has never been written, or starts with a table's words.", False)
    select: tuple[str, ...] = _setting(
        BOARD, lambda it: tuple(values.each(it)), "NAME",
        "The sheet, column, row or block with this title, in a table of several curves.", ())
    vs: float | None = _setting(BOARD, _VOLTS, "V", "The analog supply.")
    refh: float | None = _setting(BOARD, _VOLTS, "V", "The upper reference, if the part has one.")
    refl: float | None = _setting(BOARD, _VOLTS, "V", "The lower reference, if the part has one.")

    scl: str | None = _setting(
        INPUT, values.parse_text, "CH", "The clock channel; else found by name or traffic.")
    sda: str | None = _setting(
        INPUT, values.parse_text, "CH", "The data channel; else found by name or traffic.")
    samplerate: Fraction | None = _setting(
        INPUT, quantity(parse_rate), "RATE", "The sample rate, such as 4MHz, if the file lacks it.")
    glitch: Fraction | None = _setting(
        INPUT, quantity(values.parse_pulse_width), "TIME",
        "Filter out pulses shorter than this; 0 for none.")
    threshold: float | None = _setting(
        INPUT, quantity(parse_volts, signed=True), "V", "The logic threshold of analog channels.")
    address_bits: int | None = _setting(
        INPUT, one_of("address width", {"7": 7, "8": 8}), "7|8",
        "How a decoded export writes addresses.")
    bus: str | None = _setting(
        INPUT, values.parse_text, "NAME",
        "The adapter or analyzer to read, in a log of several. For run, the only /dev/i2c-N.")
    log_tag: str | None = _setting(
        INPUT, values.parse_text, "TEXT", "In a console's log, only lines with this text count.")

    from_: Fraction | None = _setting(
        WINDOW, _INSTANT, "TIME", "Before this, the state is kept but nothing is listed or judged.")
    to: Fraction | None = _setting(
        WINDOW, _INSTANT, "TIME",
        "The capture or the run ends here, after any message that is under way.")

    expect: tuple[Path, ...] = _setting(
        CHECKS, values.parse_paths, "TABLE", "The expected gamma table: CSV, .xlsx or TOML.", ())
    channels: tuple[tuple[str, str], ...] = _setting(
        CHECKS, values.parse_channel_names, "NAME=CHANNEL",
        "A name in the table, and the part's channel that it means.", ())
    expect_at: Fraction | None = _setting(
        CHECKS, _INSTANT, "TIME", "When the table should hold; else at the end.")
    expect_in: values.Target | None = _setting(
        CHECKS, values.parse_target, "WHAT", "outputs (default), registers[:BANK] or otp[:BANK].")
    tolerance: float | None = _setting(
        CHECKS, _VOLTS, "V", "For a table in volts; else half a code.")
    blanking: values.Blanking | None = _setting(
        CHECKS, values.parse_blanking, "CH[:low|:high]",
        "Outputs may move only during this signal.")
    curve: tuple[requirements.CurveChoice, ...] = _setting(
        CHECKS, requirements.parse_curves, "OUT1..OUT8[:falling|:rising]",
        "Outputs that must always run one way: a range or a list.", ())
    limit: tuple[requirements.LimitChoice, ...] = _setting(
        CHECKS, requirements.parse_limits, "CHANNEL=LOW..HIGH",
        "Bounds that an output must always keep, in volts or codes.", ())
    ignore: tuple[str, ...] = _setting(
        CHECKS, values.parse_rules, "RULE", "Leave out a rule's findings.", ())
    require: tuple[str, ...] = _setting(
        CHECKS, values.parse_rules, "RULE", "Fail if this rule cannot be checked.", ())
    severity: tuple[tuple[str, Severity], ...] = _setting(
        CHECKS, values.parse_severities, "RULE=error|warning|note",
        "Give a rule's findings another severity.", ())
    fail_on: Severity = _setting(
        CHECKS, values.parse_severity, "SEVERITY",
        "The least that fails: error (default), warning, note.", Severity.ERROR)

    other: tuple[int, ...] = _setting(
        VIRTUAL, values.parse_addresses, "ADDRESS",
        "Another chip, which answers as a plain register memory.", ())
    eeprom: Path | bytes | None = _setting(
        VIRTUAL, values.parse_image, "IMAGE", "What the EEPROM of a BUF12840 holds.")
    cold_start: bool = _setting(
        VIRTUAL, values.parse_flag, "", "The program starts at the instant of power-on.", False)

    #: Each command declares the option itself, with the formats that it has.
    format: str | None = _setting(OUTPUT, one_of("format", _FORMATS), "", "")
    #: Some of these settings, the ones in `from_config`, came from this bustrace.toml.
    config: Path | None = None
    from_config: frozenset[str] = frozenset()
    #: The working folder has this bustrace.toml, but it does not apply to the capture.
    unused_config: Path | None = None
    #: The user has answered that no chip on the bus is one of the parts.
    no_part: bool = False
    #: The capture is a run of a virtual bus.
    is_virtual: bool = False
    #: The user's EEPROM image has a bad word in a bank that the board can need.
    has_bad_image: bool = False
    # fmt: on

    @property
    def addresses(self) -> frozenset[int]:
        """The addresses at which a part is, or can be."""
        from bustrace.buf.parts import STANDARD_ADDRESSES

        given = [choice.address for choice in self.part]
        return frozenset(
            filter(None, given if given and all(given) else [*given, *STANDARD_ADDRESSES])
        )

    @property
    def files(self) -> list[Path]:
        """These files are read beside the capture, and so must not be written over."""
        named = self.config, self.otp, self.eeprom, *self.expect
        return [it for it in named if isinstance(it, Path)]

    def pin_source(self, pin: Pin, address: int) -> bool | str | None:
        """The level or channel of a chip's pin. The chip's own entry outranks a shared one."""
        sources = {it.address: it.source for it in self.pin if it.pin == pin}
        return sources.get(address, sources.get(None))

    def require_chips_for_pins(self, addresses: Collection[int]) -> None:
        for pin, address, _ in self.pin:
            if address is not None and address not in addresses:
                raise BustraceError(
                    f"--pin {pin}@0x{address:02X}: no part has that address; check it"
                )

    @property
    def missed_config(self) -> Path | None:
        """The working folder's bustrace.toml, if the capture lies outside and so goes without it.

        Only a `config` outside the working folder has an absolute path.
        """
        return self.unused_config if self.config is None or self.config.is_absolute() else None

    def note_config(self, notes: Notes, subject: str) -> None:
        """Say which bustrace.toml applies to the subject, such as a capture, and which does not."""
        if self.config:
            notes.add_fact(f"settings come from {self.config}")
        if unused := self.unused_config:
            text = f"the {unused} in the working folder is not used for this {subject}"
            notes.add(text, f"--config {unused} uses it")

    def updated(self, options: Mapping[str, object], label: str = "--{}") -> "Settings":
        """Returns the settings with the options on top. An error names a key as `label` does."""
        changes: dict[str, Any] = {}
        for key, value in options.items():
            name = field_name(key)
            if name not in DECLARATIONS:
                remedy = suggestion(option_name(name), list(map(option_name, DECLARATIONS)))
                raise BustraceError(f"{label.format(key)}: there is no such setting; {remedy}")
            if value is not None and value != ():
                try:
                    changes[name] = DECLARATIONS[name].parse(value)
                except BustraceError as error:
                    raise BustraceError(f"{label.format(option_name(name))}: {error}") from None
        required, ignored = changes.get("require", ()), changes.get("ignore", ())
        if both := [rule for rule in required if rule in ignored]:
            option = label.format("require")
            raise BustraceError(f"{option}: {both[0]} is also ignored; choose one of the two")
        return replace(self, **changes | self._merged(changes))

    def _merged(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Returns the lists that grow. A new entry replaces an old one about the same thing."""
        merged: dict[str, Any] = {"from_config": self.from_config - changes.keys()}
        merged["channels"] = (*self.channels, *changes.get("channels", ()))
        merged["severity"] = tuple(dict((*self.severity, *changes.get("severity", ()))).items())
        pins = (*self.pin, *changes.get("pin", ()))
        merged["pin"] = tuple({(it.pin, it.address): it for it in pins}.values())
        # A new question outranks an old `ignore`, and the other way round.
        asked = [rule for rule, option in RULE_OPTIONS.items() if changes.get(option)]
        outranked = {
            "ignore": [*asked, *changes.get("require", ())],
            "require": changes.get("ignore", ()),
        }
        for name, dropped in outranked.items():
            rules = (it for it in getattr(self, name) if it not in dropped)
            merged[name] = tuple(dict.fromkeys((*rules, *changes.get(name, ()))))
        for name in ("curve", "limit"):
            given = changes.get(name, ())
            named = {it.channels for it in given}
            kept = (it for it in getattr(self, name) if it.channels not in named)
            merged[name] = tuple(dict.fromkeys((*kept, *given)))
        return merged


def field_name(key: str) -> str:
    """Returns the field for a key in any spelling. Python reserves `from`, so it is `from_`."""
    name = key.lower().replace("-", "_").removesuffix("_")
    return "from_" if name == "from" else name


def option_name(name: str) -> str:
    """Returns a field's name as the user writes it, such as `power-on`."""
    return name.removesuffix("_").replace("_", "-")


DECLARATIONS: dict[str, Declaration] = {
    it.name: it.metadata["declaration"] for it in fields(Settings) if it.metadata
}
