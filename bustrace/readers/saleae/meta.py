"""A .sal's meta.json, whose keys have moved from version to version."""

from collections.abc import Iterator
from typing import Any

KNOWN_VERSIONS = range(5, 23)


class Meta:
    """Whatever is absent, or of an unexpected type, counts as not said."""

    def __init__(self, document: object) -> None:
        self._document = document
        self._data = _at(document, "data") or _at(document, "session")
        self.version = _at(document, "version")

    def members(self, kind: str) -> dict[str, int | None]:
        """The file and the number of each `Digital` or `Analog` channel that was saved."""
        return {
            str(_at(entry, "file")).removeprefix("./"): _number(entry)
            for entry in _items(_at(self._document, "binData"))
            if _at(entry, "type") == kind
        }

    @property
    def names(self) -> dict[int | None, str]:
        """The names of the digital channels, by number."""
        rows = _items(_at(self._data, "rowsSettings") or _at(self._data, "channelSettings"))
        named = ((_at(row, "channel") or row, _at(row, "name")) for row in rows)
        return {
            _number(channel): name.strip()
            for channel, name in named
            if _at(channel, "type") == "Digital" and isinstance(name, str)
        }

    @property
    def start_time(self) -> tuple[object, object]:
        """Unix milliseconds, and the fraction of one."""
        owner = _at(self._document, "rapidDataStore") or self._data
        start = _at(owner, "captureStartTime")
        return _at(start, "unixTimeMilliseconds"), _at(start, "fractionalMilliseconds")

    @property
    def trigger(self) -> float | None:
        """The trigger's time, in seconds from the first sample that was recorded."""
        time = _at(self._data, "digitalTriggerTime")
        return time if type(time) in (int, float) and 0 <= time < 1e9 else None

    @property
    def counts_from_trigger(self) -> bool:
        return bool(_at(self._data, "timeManager", "t0", "type") == "trigger")

    def i2c_analyzers(self) -> Iterator[tuple[object, object]]:
        """The channel numbers that each saved analyzer has for SCL and SDA."""
        for analyzer in _items(_at(self._data, "analyzers")):
            if _at(analyzer, "type") == "I2C":
                settings = _items(_at(analyzer, "settings"))
                values = {str(_at(it, "title")): _at(it, "setting", "value") for it in settings}
                yield values.get("SCL"), values.get("SDA")

    @property
    def has_glitch_filter(self) -> bool:
        settings = _at(self._data, "legacySettings") or _at(self._data, "captureSettings")
        return _at(settings, "glitchFilter", "enabled") is True

    @property
    def is_demo(self) -> bool:
        device = _at(self._data, "legacyDevice")
        device = device or _at(self._data, "captureSettings", "connectedDevice")
        return _at(device, "isSimulation") is True


def _at(value: object, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _items(value: object) -> list[Any]:
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list) else []


def _number(channel: object) -> int | None:
    numbers = (_at(channel, key) for key in ("deviceChannel", "index"))
    return next((number for number in numbers if type(number) is int), None)
