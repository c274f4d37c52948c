"""Which series of a section are used. A series is a column, or a row if the channels run across."""

from typing import NamedTuple

from bustrace.analysis.gamma_tables.cells import looks_like_value
from bustrace.analysis.gamma_tables.entry import are_volts
from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.analysis.gamma_tables.selection import Selection
from bustrace.analysis.gamma_tables.titles import (
    BOUNDS,
    VALUE_FIELDS,
    Title,
    is_a_remark,
    is_an_observation,
)


class Series(NamedTuple):
    title: Title
    texts: list[str]

    @property
    def may_be_names(self) -> bool:
        """A column such as `Model` names its rows. Numbers do so only if they repeat."""
        numbers = list(filter(looks_like_value, self.texts))
        is_titled = self.title.text and not is_a_remark(self.title.text)
        return bool(is_titled) and len(set(numbers)) < len(self.texts)

    @property
    def may_be_values(self) -> bool:
        title = self.title
        is_unknown = title.text and not title.field and not is_an_observation(title.text)
        return bool(is_unknown) and any(map(looks_like_value, self.texts))


def _is_picked(series: Series, selection: Selection) -> bool:
    return bool(selection.has_any([series.title.text, *series.title.names[-1:]]))


def used_titles(
    series: list[Series], kind: str, leftovers: Leftovers, selection: Selection
) -> list[Title]:
    """The title by which each series is read. One that is not read has no field."""
    values = [it.title for it in series if it.title.field in VALUE_FIELDS]
    strong = [it for it in values if not it.is_weak]
    has_typical = any(it.is_typical for it in strong or values)
    # `V` beside `Code` under one title is of the same curve.
    curves = {it.names for it in values if it.names}
    picked = {it.title.names for it in series if it.may_be_values and _is_picked(it, selection)}
    titles, lost = [], False
    for it in series:
        title = it.title
        is_known = title.names in curves | picked
        is_outranked = (picked and title.names not in picked) or (title.is_weak and strong)
        is_idle_bound = title.field in BOUNDS and not has_typical
        if it.may_be_values and (is_known or not values):
            title = title.as_values()._replace(is_untitled=not is_known)
        elif is_idle_bound or (title.field in VALUE_FIELDS and is_outranked):
            title, lost = title._replace(field=""), True
        elif it.may_be_values and not selection.has_any([*it.texts, *title.names[-1:]]):
            lost = True
        if title.field:
            leftovers.check_brackets(title)
        titles.append(title._replace(in_volts=title.field == "value" and are_volts(it.texts)))
    # The user knows that --select leaves out the other curves.
    is_chosen = any(selection.has_any(it.names[-1:]) for it in titles)
    leftovers.note_titles(kind, [it.text for it in titles if not it.field], lost and not is_chosen)
    return titles
