"""Airparif's exports. Both are in UTC, and stamp the END of the hour."""

import re
from pathlib import PurePath

import numpy as np

from streetair.core.pollutants import Pollutant
from streetair.core.readings import Readings
from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.readers.assembly import Format, assemble
from streetair.inputs.readers.grid import HEADER_WITHIN_ROWS, CellGrid
from streetair.inputs.readers.sheet import Sheet, find_headings, plain
from streetair.inputs.readers.stamps import join_day_and_hour, parse_stamp
from streetair.inputs.readers.times import read_times
from streetair.inputs.readers.units import read_quantity

CREDIT = "Airparif (ODbL)"
_SERIES = re.compile(r"([\w-]+) ?: ?(no[2x]?|pm[\d.]+|o3|co|so2|bc|c6h6)", re.IGNORECASE)  # PA18:NO2
_HEADER_ROWS = 6


def read_yearly(grid: CellGrid, pollutant: Pollutant) -> Readings | None:
    """A column per station and pollutant, under six rows of header of which the last gives the units."""
    head = [cells for _, cells in grid.rows[: HEADER_WITHIN_ROWS + _HEADER_ROWS]]
    position = next((i for i, cells in enumerate(head[:HEADER_WITHIN_ROWS]) if _is_series_row(cells)), None)
    if position is None:
        return None
    header = head[position : position + _HEADER_ROWS]
    header_rows = next((i for i, cells in enumerate(header) if parse_stamp(cells[0], True)), len(header))
    sheet = Sheet.under(grid, position, skip=header_rows - 1)
    series = {i: match for i, heading in enumerate(sheet.headings) if (match := _SERIES.fullmatch(heading))}
    stations = {i: match[1] for i, match in series.items() if match[2].upper() == pollutant.name}
    if not stations:
        held = ", ".join(sorted({match[2].upper() for match in series.values()}))
        raise OtherPollutantError(
            f"line {sheet.heading_line}: it holds {held}, which is not {pollutant.name}; "
            f"get the {pollutant.name} file"
        )
    units = header[-1] if header_rows == _HEADER_ROWS else []
    units = units + [""] * (len(sheet.headings) - len(units))
    values = np.concatenate([read_quantity(sheet, i, pollutant.key, units[i]) for i in stations])
    ids = [station for station in stations.values() for _ in sheet.rows]
    times = read_times(sheet, sheet.cells(0), sheet.cells(None), zone=grid.settings.timezone or "UTC")
    form = Format("Airparif yearly export", pollutant.key, "end", CREDIT)
    return assemble(sheet, form, times, ids, [values], units[min(stations)] or "µg/m³")


def _is_series_row(cells: list[str]) -> bool:
    series = [cell for cell in cells[1:] if cell]
    named = sum(bool(_SERIES.fullmatch(cell)) for cell in series)
    return named > len(series) / 2 and not parse_stamp(cells[0], True)


def read_old(grid: CellGrid, pollutant: Pollutant) -> Readings | None:
    """One station, named only by the file; hours 1 to 24; a row of units under the headings."""
    sheet = find_headings(grid, "date", "heure")
    if sheet is None:
        return None
    column, date, hour = sheet.find(pollutant.key), sheet.need("date"), sheet.need("heure")
    # Any French table may have these two headings, on any clock. Airparif's way with units marks its own.
    units = sheet.rows.pop(0)[1] if sheet.rows else []
    if (
        not any(plain(cell) == "microg_m3" for cell in units)
        or units[date]
        or sheet.find("station") is not None
    ):
        return None
    if column is None:
        raise OtherPollutantError(
            f"line {sheet.heading_line}: no {pollutant.name} column; export the station's {pollutant.name}"
        )
    unit = units[column]
    named = [
        word
        for word in re.findall(r"BP_EST|[A-Z][A-Z0-9]+", PurePath(grid.name).name)
        if word not in (pollutant.name, "CSV")
    ]
    if not grid.settings.station and len(named) != 1:
        raise InputError('the file does not say which station this is; set station = "CODE" (--station)')
    ids = [grid.settings.station or named[0]] * len(sheet.rows)
    cells = join_day_and_hour(sheet.cells(date), sheet.codes(hour))
    times = read_times(sheet, cells, ids, zone="UTC", dates="day-first")
    form = Format("Airparif date;heure export", pollutant.key, "end", CREDIT)
    return assemble(
        sheet, form, times, ids, [read_quantity(sheet, column, pollutant.key, unit)], unit or "µg/m³"
    )
