"""Fetches a city's history from its sources into its folder, as plain tables."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streetair.core.hours import HOUR, DayRange
from streetair.events.statements import tabulate
from streetair.inputs.folder.city_folder import FOLDERS, CityFolder
from streetair.inputs.folder.writing import write_table
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Query, Source


class Part(NamedTuple):
    path: Path
    days: DayRange


def parts(folder: CityFolder, source: Source, days: DayRange) -> list[Part]:
    step, found = source.days_per_file * 24 * HOUR, []
    for first in days.hours()[:: source.days_per_file * 24]:
        span = DayRange(first.date(), min((first + step - HOUR).date(), days.last))
        found.append(
            Part(folder.path / FOLDERS[source.kind] / f"{source.name}_{span.first}_{span.last}.csv", span)
        )
    return found


def backfill(folder: CityFolder, source: Source, days: DayRange, key: str | None) -> Iterator[bool]:
    """For each part in turn, whether the folder now has it. One that the source lacks is tried again next time."""
    places = folder.counters if source.kind == "counts" else folder.stations
    with closing(HttpClient(key, source.spacing_s)) as client:
        for path, span in parts(folder, source, days):
            if not path.exists():
                query = Query(
                    span.start, span.end, folder.config.sources[source.name], folder.stations.centre, key
                )
                tables = [table for delivery in source.fetch(client, query) for table in delivery.tables]
                grid = tabulate(source.kind, tables, places, span.start, len(span.hours()))
                if np.isfinite(grid).any():
                    write_table(path, source.kind, span.hours(), places.ids, grid)
            yield path.exists()
