"""Open-Meteo's CSV export and JSON reply. Both state their units and one fixed offset from UTC."""

from typing import Any

from streetair.core.config import FileSettings
from streetair.core.readings import COLUMNS
from streetair.errors import InputError
from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.numbers import lone_number
from streetair.inputs.readers.sheet import Sheet, find_headings

VARIABLES = {
    "temperature": "temperature_2m",
    "wind_speed": "wind_speed_10m",
    "wind_direction": "wind_direction_10m",
}


def _recognise(grid: CellGrid) -> Sheet | None:
    sheet = with_headings("time temperature_2m", "time wind_speed_10m")(grid)
    if (
        sheet is not None
        and (above := find_headings(grid.take(grid.lines < sheet.heading_line), "utc_offset_seconds"))
        is not None
    ):
        offsets = [lone_number(cell) for cell in above.cells(above.need("utc_offset_seconds")) if cell]
        if len(offsets) != 1 or offsets[0] is None or not abs(offsets[0]) <= 14 * 3600:
            raise InputError(
                f"line {above.heading_line}: it must describe one location; export only the city"
            )
        _state_offset(sheet, offsets[0])
    return sheet


def _state_offset(sheet: Sheet, seconds: float) -> None:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    sheet.headings[sheet.need("time")] = f"time (UTC{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02})"


def _prepare(sheet: Sheet) -> None:
    speed, direction = (
        sheet.find(*OPEN_METEO.columns[quantity].split()) for quantity in COLUMNS["weather"][1:]
    )
    if speed is not None and not sheet.unit(speed):
        sheet.headings[speed] = f"{sheet.names[speed]} ({sheet.settings.unit or 'km/h'})"
    if direction is not None:  # a dead calm is given as 270
        is_calm = sheet.cells(speed).rewritten(lambda cell: "calm" * (lone_number(cell) == 0))
        sheet.columns[direction] = sheet.columns[direction].joined(is_calm, lambda cell, calm: calm or cell)


OPEN_METEO = Layout(
    name="Open-Meteo",
    credit="Open-Meteo (CC BY 4.0)",
    recognise=_recognise,
    prepare=_prepare,
    columns={"time": "time", **{q: f"{v} {v.replace('wind_', 'wind')}" for q, v in VARIABLES.items()}},
    stamp="instant",
)


def reply_sheet(document: Any, name: str, settings: FileSettings) -> Sheet | None:
    if not isinstance(document, dict) or "hourly" not in document:
        return None
    hourly, units = document["hourly"], document.get("hourly_units", {})
    present = ["time", *(variable for variable in VARIABLES.values() if variable in hourly)]
    headings = [f"{variable} ({units.get(variable, '')})" for variable in present]
    sheet = Sheet.of_records(name, settings, headings, zip(*(hourly[v] for v in present), strict=True))
    _state_offset(sheet, float(document["utc_offset_seconds"]))
    return sheet
