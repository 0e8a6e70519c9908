"""Airparif's exports. Both are in UTC, and stamp the END of the hour."""

import re
from pathlib import PurePath

import numpy as np

from streetair.errors import InputError, OtherPollutantError
from streetair.readers.assembly import Format, assemble
from streetair.readers.grid import Grid
from streetair.readers.readings import Readings
from streetair.readers.sheet import HEADER_WITHIN_ROWS, Sheet, find_headings
from streetair.readers.times import read_times
from streetair.readers.units import read_quantity

CREDIT = "Airparif (ODbL)"
YEARLY = Format("Airparif yearly export", "no2", "end", CREDIT)
OLD = Format("Airparif date;heure export", "no2", "end", CREDIT)
_SERIES = re.compile(r"([\w-]+) ?: ?([A-Za-z][\w.]*)")  # PA18:NO2


def read_yearly(grid: Grid) -> Readings | None:
    """A column per station and pollutant, under six rows of header of which the last gives the units."""
    head = [cells for _, cells in grid.rows[: HEADER_WITHIN_ROWS + 6]]
    position = next((i for i, cells in enumerate(head) if _is_series_row(cells)), None)
    if position is None:
        return None
    header_rows = next(
        (i for i, cells in enumerate(head[position:]) if cells[0][:1].isdigit()), len(head) - position
    )
    sheet = Sheet.under(grid, position, skip=header_rows - 1)
    series = {i: match for i, heading in enumerate(sheet.headings) if (match := _SERIES.fullmatch(heading))}
    stations = {i: match[1] for i, match in series.items() if match[2].upper() == "NO2"}
    if not stations:
        held = ", ".join(sorted({match[2].upper() for match in series.values()}))
        raise OtherPollutantError(
            f"line {sheet.heading_line}: it holds {held}, which is not NO2; get the NO2 file"
        )
    units = head[position + 5] if header_rows >= 6 else []
    units = units + [""] * (len(sheet.headings) - len(units))
    values = np.concatenate([read_quantity(sheet, i, "no2", units[i]) for i in stations])
    ids = [station for station in stations.values() for _ in sheet.rows]
    times = read_times(sheet, sheet.cells(0), sheet.cells(None), zone=grid.settings.timezone or "UTC")
    return assemble(sheet, YEARLY, times, ids, [values], units[min(stations)] or "µg/m³")


def _is_series_row(cells: list[str]) -> bool:
    series = [cell for cell in cells[1:] if cell]
    return bool(series) and sum(bool(_SERIES.fullmatch(cell)) for cell in series) > len(series) / 2


def read_old(grid: Grid) -> Readings | None:
    """One station, named only by the file; hours 1 to 24; a row of units under the headings."""
    sheet = find_headings(grid, "date", "heure")
    if sheet is None:
        return None
    column, date, hour = sheet.find("no2"), sheet.need("date"), sheet.need("heure")
    if column is None:
        raise OtherPollutantError(f"line {sheet.heading_line}: no NO2 column; export the station's NO2")
    unit = sheet.unit(column)
    if sheet.rows and not sheet.rows[0][1][date]:
        unit = sheet.rows.pop(0)[1][column]
    named = [
        word
        for word in re.findall(r"BP_EST|[A-Z][A-Z0-9]+", PurePath(grid.name).name)
        if word not in ("NO2", "CSV")
    ]
    if not grid.settings.station and len(named) != 1:
        raise InputError('the file does not say which station this is; set station = "CODE" (--station)')
    ids = [grid.settings.station or named[0]] * len(sheet.rows)
    cells = [f"{row[date].removesuffix('T00:00:00')} {row[hour]}" for _, row in sheet.rows]
    times = read_times(sheet, cells, ids, zone="UTC", dates="day-first")
    return assemble(sheet, OLD, times, ids, [read_quantity(sheet, column, "no2", unit)], unit or "µg/m³")
