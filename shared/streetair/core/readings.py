"""What every reader returns: a plain table, and an account of how the file was understood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from streetair.core.arrays import Array
from streetair.core.city.places import Places
from streetair.core.pollutants import POLLUTANTS

Kind = str  # of a table: a pollutant's key, "weather" or "counts"

COLUMNS: dict[Kind, tuple[str, ...]] = {
    **{key: (key,) for key in POLLUTANTS},  # µg/m³
    "weather": ("temperature", "wind_speed", "wind_direction"),  # °C, m/s, degrees that it blows from
    "counts": ("flow", "speed", "occupancy"),  # vehicles an hour, km/h, percent
}


@dataclass(frozen=True, eq=False)
class Readings:
    """One row per hour and station or counter, sorted by both, with no repeats and no row that is all NaN."""

    kind: Kind
    hours: Array  # (n,) datetime64[h]: the start of the hour, UTC
    ids: Array  # (n,) str, as the file spells them; "" for weather
    values: Array  # (n, len(COLUMNS[kind])); NaN where missing
    format: str = ""
    clock: str = ""
    units: str = ""
    credit: str = ""  # whom a map made from these data must name, where the format tells
    problems: tuple[str, ...] = ()  # rows left out, each with its file and line, and other warnings
    blank: "Readings | None" = None  # the rows that are there with no value, or with one marked invalid
    other_ids: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # what else the file calls a place

    def positions_in(self, places: Places, ids: Array) -> Array:
        """The place that each of these ids means, or -1."""
        codes, inverse = np.unique(ids, return_inverse=True)
        found = [places.find(code, *self.other_ids.get(code, ())) for code in codes.tolist()]
        return np.array([-1 if position is None else position for position in found], dtype=int)[inverse]

    def renamed(self, names: Mapping[str, str]) -> "Readings":
        """Under other ids. Where two come to share an id and an hour, the later value counts."""
        codes, inverse = np.unique(self.ids, return_inverse=True)
        ids = np.array([names.get(code, code) for code in codes.tolist()], dtype=str)[inverse]
        return self._with_rows(self.hours, ids, self.values)

    def followed_by(self, others: Sequence["Readings"]) -> "Readings":
        """With the rows of other tables of its kind. Of two values for one place and hour, the later counts."""
        tables = (self, *others)
        rows = (
            np.concatenate([getattr(table, name) for table in tables]) for name in ("hours", "ids", "values")
        )
        said: dict[str, Any] = {
            name: "; ".join(dict.fromkeys(filter(None, (getattr(table, name) for table in tables))))
            for name in ("format", "clock", "units", "credit")
        }
        blanks = [table.blank for table in tables if table.blank]
        return replace(
            self._with_rows(*rows),
            **said,
            problems=tuple(problem for table in tables for problem in table.problems),
            blank=blanks[0].followed_by(blanks[1:]) if blanks else None,
            other_ids={code: names for table in tables for code, names in table.other_ids.items()},
        )

    def _with_rows(self, hours: Array, ids: Array, values: Array) -> "Readings":
        order = np.lexsort((ids, hours))
        hours, ids, values = hours[order], ids[order], values[order]
        is_first = np.append(True, (hours[1:] != hours[:-1]) | (ids[1:] != ids[:-1]))[: len(ids)]
        merged = np.full((is_first.sum(), values.shape[1]), np.nan)
        row, column = np.nonzero(np.isfinite(values))
        merged[(np.cumsum(is_first) - 1)[row], column] = values[row, column]  # the last assignment stays
        return replace(self, hours=hours[is_first], ids=ids[is_first], values=merged)


class Withdrawal(NamedTuple):
    station: str
    first: datetime
    last: datetime  # included
    pollutant: str | None = None  # its key; None for all


def withdrawn_at(withdrawals: Sequence[Withdrawal], hour: datetime) -> tuple[str, ...]:
    return tuple(sorted({each.station for each in withdrawals if each.first <= hour <= each.last}))
