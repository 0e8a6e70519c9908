"""Fetches a city's history from its sources into its folder, as plain tables."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streetair.core.config import FileSettings
from streetair.core.hours import HOUR, DayRange
from streetair.core.pollutants import DEFAULT_POLLUTANT, POLLUTANTS
from streetair.core.readings import Kind
from streetair.errors import InputError, UnavailableError
from streetair.events.statements import tabulate
from streetair.inputs.folder.city_folder import FOLDERS, CityFolder
from streetair.inputs.folder.writing import write_table
from streetair.inputs.readers import read_file
from streetair.inputs.sources import sources_of
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import READINGS, Query, Source


class Part(NamedTuple):
    path: Path
    days: DayRange
    kind: Kind


def parts(folder: CityFolder, source: Source, days: DayRange) -> list[Part]:
    """A file's pollutants follow each other, so that it is still in the client's cache."""
    kinds = [source.kind]
    if source.kind == READINGS:
        kinds = [
            p.key
            for p in folder.pollutants
            if source.name in (s.name for s in sources_of(folder.config, p.key))
        ]
    step, found = source.days_per_file * 24 * HOUR, []
    for first in days.hours()[:: source.days_per_file * 24]:
        span = DayRange(first.date(), min((first + step - HOUR).date(), days.last))
        name = f"{source.name}_{span.first}_{span.last}.csv"
        found += [Part(folder.path / FOLDERS[kind] / name, span, kind) for kind in kinds]
    return found


def backfill(folder: CityFolder, source: Source, days: DayRange, key: str | None) -> Iterator[Part]:
    """Yields each part once it has been tried. The first failure is raised after the rest has been fetched."""
    refusal = None
    with closing(HttpClient(key, source.spacing_s)) as client:
        for part in parts(folder, source, days):
            try:
                _complete(part, folder, replace(source, kind=part.kind), client, key)
            except InputError as error:  # a spoilt day must not hold back the others
                refusal = refusal or error
            yield part
    if refusal:
        raise refusal


def _complete(part: Part, folder: CityFolder, source: Source, client: HttpClient, key: str | None) -> None:
    """Ask for the hours that the part's file has nothing for, since a provider may have filled them in since."""
    places, hours = folder.counters if source.kind == "counts" else folder.stations, part.days.hours()
    saved = [read_file(part.path, FileSettings(), source.kind)] if part.path.exists() else []
    has_value = np.isfinite(tabulate(source.kind, saved, places, hours[0], len(hours))).any(axis=(1, 2))
    if has_value.all():
        return
    holes, pollutant = np.flatnonzero(~has_value), POLLUTANTS.get(source.kind, DEFAULT_POLLUTANT)
    config = folder.config.sources[source.name].for_pollutant(pollutant)
    query = Query(hours[holes[0]], hours[holes[-1]] + HOUR, config, folder.stations.centre, key, pollutant)
    # What came before a failure is kept under another name, so that the next run still asks for all of it.
    incomplete = part.path.with_suffix(".incomplete.csv")
    tables = [read_file(incomplete, FileSettings(), source.kind)] if incomplete.exists() else []

    def write(path: Path) -> None:
        grid = tabulate(source.kind, tables + saved, places, hours[0], len(hours))
        if np.isfinite(grid).any():
            write_table(path, source.kind, hours, places.ids, grid)

    try:
        for delivery in source.fetch(client, query):
            tables += delivery.tables
    except (InputError, UnavailableError):
        write(part.path if saved else incomplete)
        raise
    write(part.path)
    incomplete.unlink(missing_ok=True)
