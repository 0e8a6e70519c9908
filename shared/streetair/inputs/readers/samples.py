"""Reads a file of ``samplers/``: each row is a site's mean over whole days."""

from pathlib import Path

import numpy as np

from streetair.core.arrays import Array
from streetair.core.city.samples import Samples
from streetair.core.config import FileSettings
from streetair.core.pollutants import Pollutant
from streetair.errors import InputError
from streetair.inputs.readers import series, text
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.companions import Companions
from streetair.inputs.readers.containers import read_grid
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.places import POSITIONS, positions, sheet_of_places
from streetair.inputs.readers.roles import Roles
from streetair.inputs.readers.sheet import Sheet
from streetair.inputs.readers.times import Stamps, order_of_dates
from streetair.inputs.readers.units import checked_units, read_quantity

_LAYOUT = Layout(
    name="samplers",
    columns={
        "site": "site site_id station id code tube sampler location name",
        "start": "start start_date from date_on begin",
        "end": "end end_date to date_off",
        "kind": "kind site_type type",
        "pollutant": "pollutant parameter species",
        "value": "value concentration",
        **POSITIONS,
    },
    is_plain=True,
)


def read_samples(path: Path, settings: FileSettings, pollutant: Pollutant) -> tuple[Samples, list[str]]:
    """And a line for each row that is left out."""
    data = text.load(path)
    try:
        data = text.decompress(data)
        sheet = sheet_of_places(read_grid(data, str(path), settings), "site")
        samples = _samples(sheet, pollutant)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    problems = [f"{sheet.place} {line}: {why}" for line, why in sorted({*sheet.problems, *sheet.notes})]
    doubt = text.encoding_doubt(data, settings, samples.site)
    return samples, [f"{path}: {problem}" for problem in filter(None, (doubt, *problems))]


def _samples(sheet: Sheet, pollutant: Pollutant) -> Samples:
    roles = Roles(sheet, _LAYOUT)
    for role in ("site", "start", "end"):
        if roles[role] is None:
            raise InputError(f"{sheet.lacks(role)}; add or rename it, or declare it under columns")
    roles.settle("kind", *POSITIONS)
    if not (found := series.pollutant_series(roles, _LAYOUT, pollutant)):
        series.refuse_other_substances(roles, pollutant)
        raise InputError(f"{sheet.lacks(pollutant.key)}; add or rename it, or declare it under columns")
    sites, cells, companions = (
        sheet.codes(roles["site"]),
        sheet.cells(found[0].column),
        Companions(roles, _LAYOUT, found),
    )
    units = checked_units(sheet, cells, companions.units(found[0]), Column.constant("the file", len(sheet)))
    value = np.where(companions.invalid(found[0]), np.nan, read_quantity(sheet, cells, pollutant.key, units))
    companions.warn_of_unused()
    lonlat, (first, last) = (
        positions(roles),
        _days(sheet, sheet.cells(roles["start"]), sheet.cells(roles["end"])),
    )
    usable = np.isfinite(value) & ~np.isnat(first) & ~np.isnat(last)
    for bad, why in (
        (
            ~(np.abs(lonlat) <= (180, 90)).all(axis=1),
            'it has no position in degrees; for a grid, set crs = "EPSG:…"',
        ),
        (last < first, "it ends before it starts"),
        (sites.where(lambda site: not 0 < len(site) <= 100), "its site has no id, or one that is too long"),
    ):
        sheet.report(bad & usable, None, why)
        usable &= ~bad
    if sheet.problems and not usable.any():
        line, why = min(sheet.problems)
        raise InputError(f"no row is usable; {sheet.place} {line}: {why}")
    kinds = sheet.cells(roles["kind"]).take(usable).map(lambda kind: kind[:40].lower(), str)
    columns = (part[usable] for part in (lonlat, first, last, value, np.zeros(len(sheet), dtype=int)))
    return Samples(sites.take(usable).map(str, str), kinds, *columns)


def _days(sheet: Sheet, starts: Column, ends: Column) -> list[Array]:
    """Any time of day is dropped. Both columns together show whether the day or the month comes first."""
    both = Column.end_to_end([starts, ends])
    wall = Stamps.of(both, order_of_dates(sheet, both, None)).wall[both.codes]
    sheet.report(np.isnan(wall), both, "is not a date")
    days = np.where(
        np.isnan(wall), np.datetime64("NaT"), (np.nan_to_num(wall) // 86_400).astype("datetime64[D]")
    )
    return np.split(days, 2)
