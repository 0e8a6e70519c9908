"""Open-Meteo's CSV export and JSON reply. Both state their units and one fixed offset from UTC."""

from typing import Any

import numpy as np

from streetair.core.config import FileSettings
from streetair.core.readings import Readings
from streetair.errors import InputError
from streetair.inputs.readers.assembly import Format, assemble
from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.numbers import read_numbers
from streetair.inputs.readers.sheet import Sheet, find_headings
from streetair.inputs.readers.times import read_times
from streetair.inputs.readers.units import read_quantity

OPEN_METEO = Format("Open-Meteo", "weather", "instant", "Open-Meteo (CC BY 4.0)")
VARIABLES = {
    "temperature": "temperature_2m",
    "wind_speed": "wind_speed_10m",
    "wind_direction": "wind_direction_10m",
}


def read_export(grid: CellGrid) -> Readings | None:
    sheet = find_headings(grid, "time", "temperature_2m") or find_headings(grid, "time", "wind_speed_10m")
    if sheet is None:
        return None
    above = [row for row in grid.rows if row[0] < sheet.heading_line]
    preamble = find_headings(CellGrid(grid.name, grid.settings, above), "utc_offset_seconds")
    if preamble is None:
        return _read(sheet, None)
    offsets = read_numbers(preamble, preamble.need("utc_offset_seconds"), thousands=False)
    if np.isfinite(offsets).sum() != 1:
        raise InputError(f"line {preamble.heading_line}: it must describe one location; export only the city")
    return _read(sheet, float(np.nanmax(offsets)))


def read_reply(document: Any, name: str, settings: FileSettings) -> Readings | None:
    if not isinstance(document, dict) or "hourly" not in document:
        return None
    hourly, units = document["hourly"], document.get("hourly_units", {})
    present = ["time", *(variable for variable in VARIABLES.values() if variable in hourly)]
    headings = [f"{variable} ({units.get(variable, '')})" for variable in present]
    sheet = Sheet.of_records(name, settings, headings, zip(*(hourly[v] for v in present), strict=True))
    return _read(sheet, float(document["utc_offset_seconds"]))


def _read(sheet: Sheet, offset_s: float | None) -> Readings:
    found = {q: sheet.find(v, v.replace("wind_", "wind")) for q, v in VARIABLES.items()}
    units = {quantity: "" if column is None else sheet.unit(column) for quantity, column in found.items()}
    units["wind_speed"] = units["wind_speed"] or sheet.settings.unit or "km/h"
    temperature, speed, direction = (read_quantity(sheet, found[q], q, units[q]) for q in VARIABLES)
    ids = sheet.cells(None)
    seconds, zone = read_times(
        sheet, sheet.cells(sheet.need("time")), ids, None if offset_s is None else "UTC"
    )
    if offset_s and zone == "UTC":
        seconds, zone = seconds - offset_s, f"UTC{offset_s / 3600:+g}"
    columns = [temperature, speed, np.where(speed == 0, np.nan, direction)]  # a dead calm is given as 270
    return assemble(sheet, OPEN_METEO, (seconds, zone), ids, columns, ", ".join(filter(None, units.values())))
