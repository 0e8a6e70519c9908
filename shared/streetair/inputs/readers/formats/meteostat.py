"""Meteostat's hourly export and bulk files: UTC, wind in km/h."""

import re

from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet

_BULK_FIELDS = (
    "date",
    "hour",
    "temp",
    "dwpt",
    "rhum",
    "prcp",
    "snow",
    "wdir",
    "wspd",
    "wpgt",
    "pres",
    "tsun",
    "coco",
)


def _recognise(grid: CellGrid) -> Sheet | None:
    cells = grid.head[0]  # the older bulk files have no headings
    if len(cells) == len(_BULK_FIELDS) and re.fullmatch(r"\d{4}-\d\d-\d\d \d\d?", " ".join(cells[:2])):
        return Sheet.with_no_headings(grid, _BULK_FIELDS)
    return with_headings("time wspd", "year month day hour wspd")(grid)


HOURLY = Layout(
    name="Meteostat hourly export",
    credit="Meteostat",
    recognise=_recognise,
    columns={
        **{part: part for part in ("date", "year", "month", "day", "station")},
        "time": "time hour",
        "temperature": "temp",
        "wind_speed": "wspd",
        "wind_direction": "wdir",
    },
    timezone="UTC",
    stamp="instant",
    units={"wind_speed": "km/h"},
    no_direction=(0,),  # north is 360
)
