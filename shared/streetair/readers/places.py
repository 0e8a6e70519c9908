"""Reads ``stations.csv`` and ``traffic/counters.csv``."""

from pathlib import Path

import numpy as np

from streetair.city.config import FileSettings
from streetair.city.places import Places
from streetair.errors import InputError
from streetair.readers import text
from streetair.readers.grid import read_grid
from streetair.readers.numbers import read_numbers
from streetair.readers.sheet import Sheet, find_headings

NO_PLACES = Places((), (), np.empty((0, 2)), (), ())


def read_places(path: Path, what: str, settings: FileSettings) -> Places:
    """``what`` is the heading of the ids: "station" or "counter". Only a counter may lack a position."""
    data = text.load(path)
    try:
        grid = read_grid(text.decompress(data), str(path), settings)
        return _places(find_headings(grid, what) or Sheet.under(grid, 0), what)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _places(sheet: Sheet, what: str) -> Places:
    sheet.keep(sum(map(bool, cells)) > 1 or " " not in "".join(cells) for _, cells in sheet.rows)  # footnotes
    ids = sheet.cells(sheet.need(what, "id", "code"))
    lat = read_numbers(sheet, sheet.need("lat", "latitude"))
    lon = read_numbers(sheet, sheet.need("lon", "longitude", "lng", "long"))
    if sheet.problems:
        line, why = min(sheet.problems)
        raise InputError(f"line {line}: {why}; mend that row")
    aliases = sheet.cells(sheet.find("alias"))
    seen: dict[str, int] = {}
    for row, code in enumerate(ids):
        if not code:
            raise InputError(f"{sheet.where(row)}: the {what} has no id; give it one")
        for name in filter(None, (code, aliases[row])):
            if seen.setdefault(name.casefold(), row) != row:
                raise InputError(
                    f"{sheet.where(row)}: {name} is also on {sheet.where(seen[name.casefold()])}; keep one"
                )
        unplaced = np.isnan([lat[row], lon[row]]).any()
        if abs(lat[row]) > 90 or abs(lon[row]) > 180 or (unplaced and what == "station"):
            raise InputError(f"{sheet.where(row)}: {code} has no valid position; give lat and lon in degrees")
    names = [name or code for name, code in zip(sheet.cells(sheet.find("name")), ids, strict=True)]
    kinds = [kind.lower() for kind in sheet.cells(sheet.find("kind"))]
    return Places(tuple(ids), tuple(names), np.column_stack([lon, lat]), tuple(aliases), tuple(kinds))
