"""What every reader returns: a plain table, and an account of how the file was understood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array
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

    def renamed(self, names: Mapping[str, str]) -> "Readings":
        """Under other ids. Where two come to share an id and an hour, the later row counts."""
        ids = np.array([names.get(code, code) for code in self.ids.tolist()], dtype=str)
        order = np.lexsort((ids, self.hours))
        hours, ids = self.hours[order], ids[order]
        last = np.append((hours[1:] != hours[:-1]) | (ids[1:] != ids[:-1]), True)[: len(ids)]
        return replace(self, hours=hours[last], ids=ids[last], values=self.values[order][last])


class Withdrawal(NamedTuple):
    station: str
    first: datetime
    last: datetime  # included


def withdrawn_at(withdrawals: Sequence[Withdrawal], hour: datetime) -> tuple[str, ...]:
    return tuple(sorted({each.station for each in withdrawals if each.first <= hour <= each.last}))
