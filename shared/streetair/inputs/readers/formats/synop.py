"""Météo-France's SYNOP files: every three hours, UTC, kelvin."""

import numpy as np

from streetair.core.readings import Readings
from streetair.errors import InputError
from streetair.inputs.readers.assembly import Format, assemble
from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.sheet import find_headings
from streetair.inputs.readers.times import read_times
from streetair.inputs.readers.units import read_quantity

SYNOP = Format("Météo-France SYNOP", "weather", "instant", "Météo-France")


def read(grid: CellGrid) -> Readings | None:
    sheet = find_headings(grid, "numer_sta", "date")
    if sheet is None:
        return None
    stations = [cell.lstrip("0") for cell in sheet.codes(sheet.need("numer_sta"), numeric=True)]
    held = sorted({station for station in stations if station.isdigit()})
    if not held:
        raise InputError(f"line {sheet.heading_line}: no row has a number under numer_sta; export it again")
    wanted = (grid.settings.station or "").lstrip("0") or (held[0] if len(held) == 1 else None)
    if wanted not in held:
        raise InputError(
            f'it holds the stations {", ".join(held[:8])}; set station = "NUMBER" (--station) to one'
        )
    sheet.keep(station == wanted for station in stations)
    speed = read_quantity(sheet, sheet.need("ff"), "wind_speed")
    direction = read_quantity(sheet, sheet.need("dd"), "wind_direction")
    temperature = read_quantity(sheet, sheet.need("t"), "temperature", "K")
    ids = sheet.cells(None)
    times = read_times(sheet, sheet.cells(sheet.need("date")), ids, zone="UTC")
    columns = [temperature, speed, np.where(direction == 0, np.nan, direction)]  # 0 is calm
    return assemble(sheet, SYNOP, times, ids, columns, "K, m/s")
