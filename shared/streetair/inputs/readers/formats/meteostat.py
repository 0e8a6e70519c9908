"""Meteostat's hourly export: UTC, wind in km/h."""

import numpy as np

from streetair.core.readings import Readings
from streetair.inputs.readers.assembly import Format, assemble
from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.sheet import find_headings
from streetair.inputs.readers.times import read_times
from streetair.inputs.readers.units import read_quantity

HOURLY = Format("Meteostat hourly export", "weather", "instant", "Meteostat")


def read(grid: CellGrid) -> Readings | None:
    sheet = find_headings(grid, "time", "wspd")
    if sheet is None:
        return None
    direction = read_quantity(sheet, sheet.find("wdir"), "wind_direction")
    speed_unit = sheet.unit(sheet.need("wspd")) or "km/h"
    columns = [
        read_quantity(sheet, sheet.find("temp"), "temperature"),
        read_quantity(sheet, sheet.need("wspd"), "wind_speed", speed_unit),
        np.where(direction == 0, np.nan, direction),  # 0 is calm; north is 360
    ]
    ids = sheet.cells(None)
    times = read_times(sheet, sheet.cells(sheet.need("time")), ids, zone=grid.settings.timezone or "UTC")
    return assemble(sheet, HOURLY, times, ids, columns, f"°C, {speed_unit}")
