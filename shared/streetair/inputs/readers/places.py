"""Reads ``stations.csv``, ``traffic/counters.csv`` and a user's own points."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from streetair.core.arrays import Array
from streetair.core.city.places import Places
from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers import text
from streetair.inputs.readers.containers import read_grid
from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.numbers import read_numbers
from streetair.inputs.readers.roles import Roles
from streetair.inputs.readers.sheet import Sheet, find_headings, plain, split_heading

NO_PLACES = Places((), (), np.empty((0, 2)), (), ())
POSITIONS = {
    "lat": "lat latitude",
    "lon": "lon longitude lng long",
    "x": "x easting east",
    "y": "y northing north",
}


def read_places(
    path: Path, what: str, settings: FileSettings, warn: Callable[[str], object] = lambda message: None
) -> Places:
    """``what`` is the heading of the ids: "station", "counter" or "site". Only a counter may lack a position."""
    data = text.load(path)
    try:
        data = text.decompress(data)
        places = places_in(sheet_of_places(read_grid(data, str(path), settings), what), what)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if doubt := text.encoding_doubt(data, settings, (*places.ids, *places.names)):
        warn(f"{path}: {doubt}")
    return places


def sheet_of_places(grid: CellGrid, what: str) -> Sheet:
    """Without its remarks."""
    declared = (split_heading(heading)[0] for heading in grid.settings.columns.values())
    headed = (find_headings(grid, heading) for heading in (*declared, what, "lat", "latitude"))
    if (sheet := next((sheet for sheet in headed if sheet is not None), None)) is None:
        sheet = Sheet.under(grid, 0)
    sheet.keep(np.array([not _is_remark(cells) for cells in zip(*sheet.columns, strict=True)], dtype=bool))
    return sheet


def _is_remark(cells: Sequence[str]) -> bool:
    """A footnote, a rule, or a row of units under the headings."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 and " " in filled[0]:
        return True
    return all(plain(cell) in ("", "deg", "degrees") for cell in filled)


def places_in(sheet: Sheet, what: str) -> Places:
    roles = Roles(sheet, _layout(what))
    if roles[what] is None:
        raise InputError(f"{sheet.lacks(what)}; add or rename it, or declare it under columns")
    ids, lonlat = sheet.codes(roles[what]), positions(roles)
    if sheet.problems:
        line, why = min(sheet.problems)
        raise InputError(f"{sheet.place} {line}: {why}; mend that row")
    aliases, names, kinds = (
        sheet.codes(roles["alias"]),
        sheet.cells(roles["name"]),
        sheet.cells(roles["kind"]),
    )
    seen: dict[str, int] = {}
    kept = []
    for row, code in enumerate(ids):
        if not code:
            raise InputError(f"{sheet.where(row)}: the {what} has no id; give it one")
        first = seen.get(code.casefold(), row)
        # A network's list has a row for each station and pollutant. A user's points all come back, so are all kept.
        if (
            first != row
            and what != "site"
            and ids[first] == code
            and np.allclose(lonlat[first], lonlat[row], rtol=0, atol=1e-4)
        ):
            continue
        for name in filter(None, (code, aliases[row])):
            if seen.setdefault(name.casefold(), row) != row:
                raise InputError(
                    f"{sheet.where(row)}: {name} is also on {sheet.where(seen[name.casefold()])}; keep one"
                )
        if (np.abs(lonlat[row]) > (180, 90)).any() or (np.isnan(lonlat[row]).any() and what != "counter"):
            raise InputError(
                f"{sheet.where(row)}: {code} has no valid position; give lat and lon in degrees, "
                'or name their grid, like crs = "EPSG:25833"'
            )
        kept.append(row)
    return Places(
        tuple(ids[row] for row in kept),
        tuple(names[row] or ids[row] for row in kept),
        lonlat[kept],
        tuple(aliases[row] for row in kept),
        tuple(_kind(kinds[row]) for row in kept),
    )


def _layout(what: str) -> Layout:
    columns = {
        what: f"{what} {what}_id id code {what}_code" + " station name" * (what == "site"),
        "name": f"name {what}_name site",
        "kind": "kind site_type station_type",
        "alias": "alias",
        **POSITIONS,
    }
    return Layout(name="places", columns=columns)


def positions(roles: Roles) -> Array:
    """(n, 2) longitude and latitude: from degrees, or else from x and y in the grid that the settings name."""
    sheet, crs = roles.sheet, roles.sheet.settings.crs
    axes = ("x", "y") if not roles.settle("lon", "lat") and roles.settle("x", "y") else ("lon", "lat")
    for axis in reversed(axes):
        if roles[axis] is None:
            raise InputError(f"{sheet.lacks(axis)}; add or rename it, or declare it under columns")
    x, y = (read_numbers(sheet, sheet.cells(roles[axis])) for axis in axes)
    if crs and axes == ("x", "y"):
        import pyproj

        try:
            x, y = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
        except pyproj.exceptions.ProjError:
            raise InputError(f'unknown crs {crs!r}; use a code like "EPSG:25833"') from None
    return np.column_stack([x, y])


def _kind(text: str) -> str:
    """Of "Urban Background", the word that reports group by."""
    return next((kind for kind in ("traffic", "background") if kind in text.lower()), text.lower())
