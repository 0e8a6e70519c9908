"""Airparif's exports. Both are in UTC, and stamp the END of the hour."""

import re
from pathlib import PurePath

import numpy as np

from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.sheet import Sheet, find_headings, plain
from streetair.inputs.readers.stamps import parse_stamp
from streetair.inputs.readers.vocabulary import meaning

CREDIT = "Airparif (ODbL)"
_SERIES = re.compile(r"([\w-]+) ?: ?(no[2x]?|pm[\d.]+|o3|co|so2|bc|c6h6)", re.IGNORECASE)  # PA18:NO2
_HEADER_ROWS = 6


def _recognise_yearly(grid: CellGrid) -> Sheet | None:
    """A column per station and pollutant, under six rows of header of which the last gives the units."""
    position = next((i for i, cells in enumerate(grid.head) if _is_series_row(cells)), None)
    if position is None:
        return None
    header = [grid.row(i) for i in range(position, min(position + _HEADER_ROWS, len(grid)))]
    header_rows = next((i for i, cells in enumerate(header) if parse_stamp(cells[0])), len(header))
    sheet = Sheet.under(grid, position, skip=header_rows - 1)
    units = dict(enumerate(header[-1] if header_rows == _HEADER_ROWS else ()))
    series = {i: match for i, heading in enumerate(sheet.headings) if (match := _SERIES.fullmatch(heading))}
    sheet.stations = {column: match[1] for column, match in series.items()}
    sheet.headings = ["time"] + [
        f"{series[i][2]} ({units.get(i, '')})" if i in series else "" for i in range(1, len(sheet.headings))
    ]
    return sheet


def _is_series_row(cells: list[str]) -> bool:
    series = [cell for cell in cells[1:] if cell]
    named = sum(bool(_SERIES.fullmatch(cell)) for cell in series)
    return named > len(series) / 2 and not parse_stamp(cells[0])


def _recognise_old(grid: CellGrid) -> Sheet | None:
    """One station, named only by the file; hours 1 to 24; a row of units under the headings."""
    sheet = find_headings(grid, "date", "heure")
    if sheet is None or not len(sheet) or sheet.find("station") is not None:
        return None
    # Any French table may have these two headings, on any clock. Airparif's way with units marks its own.
    units = [column[0] for column in sheet.columns]
    if "microg_m3" not in map(plain, units) or units[sheet.need("date")]:
        return None
    sheet.headings = [f"{h} ({unit})" if unit else h for h, unit in zip(sheet.headings, units, strict=True)]
    sheet.keep(np.arange(len(sheet)) > 0)
    words = re.findall(r"BP_EST|[A-Z][A-Z0-9]+", PurePath(grid.name).name)
    if len(named := [word for word in words if word != "CSV" and not meaning(word).substance]) == 1:
        sheet.stations = dict.fromkeys(range(len(units)), named[0])
    return sheet


YEARLY = Layout(
    name="Airparif yearly export",
    credit=CREDIT,
    recognise=_recognise_yearly,
    columns={"end": "time"},
    timezone="UTC",
)
OLD = Layout(
    name="Airparif date;heure export",
    credit=CREDIT,
    recognise=_recognise_old,
    columns={"date": "date", "end": "heure"},
    timezone="UTC",
    is_clock_certain=True,
    dates="day-first",
)
