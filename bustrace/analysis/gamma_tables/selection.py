"""One curve out of several, by the titles in its path."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from bustrace.analysis.gamma_tables.channel_names import ChannelNames, spelling
from bustrace.analysis.gamma_tables.entry import Entry
from bustrace.analysis.gamma_tables.headings import own_words
from bustrace.analysis.gamma_tables.record import Record
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError, quoted

_MOST_LISTED = 40


class Selection:
    """The names of --select. Letter case and spaces make no difference."""

    def __init__(self, file: Path, wanted: Sequence[str]) -> None:
        self._file, self._wanted = file, {spelling(it): it for it in wanted}
        #: The paths of all values that were read are here.
        self._seen: list[tuple[str, ...]] = []

    def has_any(self, path: Iterable[str]) -> frozenset[str]:
        return frozenset(self._wanted.keys() & map(spelling, path))

    def missing(self, entries: list[Entry]) -> list[str]:
        found = self.has_any({title for it in entries for title in it.path})
        return [name for key, name in self._wanted.items() if key not in found]

    def among_records(self, records: list[Record], notes: Notes) -> list[Record]:
        """A record is left out if another has all of its selected titles, and more."""
        self._seen += [it.path for it in records]
        matches = {self.has_any(it.path) for it in records}
        best = {it for it in matches if not any(it < other for other in matches)}
        kept = [it for it in records if self.has_any(it.path) in best]
        if untitled := [it for record in kept for it in record.cells if it.title.is_untitled]:
            header = ", ".join(dict.fromkeys(it.title.text for it in untitled))
            raise self.choose(
                f"{untitled[0].place}: has {quoted(header)}, but no title 'code' or 'volts'; "
                "add one, or pick the values",
                ((it.title.text, *it.title.names)[-1] for it in untitled),
            )
        given = [it.channel for it in kept]
        shared = {title for it in kept for title in it.path}
        lost = defaultdict(list)
        for record in (it for it in records if it.has_value):
            lost[_own_title(record.path, shared)].append(record.channel)
        for title, channels in lost.items():
            self.note_lost(channels, given, title, notes)
        return kept

    def note_lost(self, channels: list[str], given: list[str], title: str, notes: Notes) -> None:
        known = set(map(spelling, given))
        if lost := ", ".join(dict.fromkeys(it for it in channels if spelling(it) not in known)):
            text = f"{self._file}: --select leaves out {quoted(title)}, and with it {lost}"
            notes.add_warning(text, "select that title too if it belongs to this curve")

    def choose(self, request: str, titles: Iterable[str]) -> BustraceError:
        seen = self.has_any(title for path in self._seen for title in path)
        if misspelt := [name for key, name in self._wanted.items() if key not in seen]:
            return self.no_such_title(misspelt[0], titles)
        return BustraceError(f"{request} with --select: {_listed(titles)}")

    def no_such_title(self, name: str, titles: Iterable[str] = ()) -> BustraceError:
        listed = _listed(titles or own_words(self._seen))
        return BustraceError(
            f"{self._file}: no sheet, column, row or block of values is titled {quoted(name)}; "
            + (f"--select can pick {listed}" if listed else "leave out --select")
        )


def rivals(entries: list[Entry], names: ChannelNames) -> list[str]:
    """The titles of the curves that give one channel different values. Tolerances do not count."""
    by_register = defaultdict(list)
    for it in entries:
        field, value = ("volts", it.volts) if it.code is None else ("code", it.code)
        if value is not None:
            key = names.mapped(it.channel), it.address, it.part, it.target, it.at, field
            by_register[key].append((round(value, 6), it.path))
    titles = []
    for found in by_register.values():
        paths = dict.fromkeys(path for _, path in found)
        if len(paths) > 1 and len({value for value, _ in found}) > 1:
            shared = set.intersection(*map(set, paths))
            titles += [_own_title(it, shared) for it in paths]
    return list(filter(None, titles))


def _own_title(path: Sequence[str], shared: set[str]) -> str:
    return next((it for it in path if it not in shared), "")


def _listed(titles: Iterable[str]) -> str:
    shown = [quoted(it, limit=200) for it in dict.fromkeys(titles)]
    return ", ".join(shown[:_MOST_LISTED]) + (", ..." if len(shown) > _MOST_LISTED else "")
