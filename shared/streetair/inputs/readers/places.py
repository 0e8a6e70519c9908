"""Reads ``stations.csv``, ``traffic/counters.csv`` and a user's own points."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from streetair.core.city.places import Places
from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers import text
from streetair.inputs.readers.grid import read_grid
from streetair.inputs.readers.numbers import read_numbers
from streetair.inputs.readers.sheet import Sheet, find_headings, plain

NO_PLACES = Places((), (), np.empty((0, 2)), (), ())


def read_places(
    path: Path, what: str, settings: FileSettings, warn: Callable[[str], object] = lambda message: None
) -> Places:
    """``what`` is the heading of the ids: "station", "counter" or "site". Only a counter may lack a position."""
    data = text.load(path)
    try:
        data = text.decompress(data)
        grid = read_grid(data, str(path), settings)
        headed = (find_headings(grid, heading) for heading in (what, "lat", "latitude"))
        places = _places(next(filter(None, headed), None) or Sheet.under(grid, 0), what)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if doubt := text.encoding_doubt(data, settings, (*places.ids, *places.names)):
        warn(f"{path}: {doubt}")
    return places


def _is_remark(cells: list[str]) -> bool:
    """A footnote, a rule, or a row of units under the headings."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 and " " in filled[0]:
        return True
    return all(plain(cell) in ("", "deg", "degrees") for cell in filled)


def _places(sheet: Sheet, what: str) -> Places:
    sheet.keep(not _is_remark(cells) for _, cells in sheet.rows)
    ids = sheet.codes(
        sheet.need(what, f"{what}_id", "id", "code", *(("station", "name") if what == "site" else ()))
    )
    lat = read_numbers(sheet, sheet.need("lat", "latitude"))
    lon = read_numbers(sheet, sheet.need("lon", "longitude", "lng", "long"))
    if sheet.problems:
        line, why = min(sheet.problems)
        raise InputError(f"line {line}: {why}; mend that row")
    aliases = sheet.codes(sheet.find("alias"))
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
        if abs(lat[row]) > 90 or abs(lon[row]) > 180 or (unplaced and what != "counter"):
            raise InputError(f"{sheet.where(row)}: {code} has no valid position; give lat and lon in degrees")
    names = [name or code for name, code in zip(sheet.cells(sheet.find("name")), ids, strict=True)]
    kinds = [kind.lower() for kind in sheet.cells(sheet.find("kind"))]
    return Places(tuple(ids), tuple(names), np.column_stack([lon, lat]), tuple(aliases), tuple(kinds))
