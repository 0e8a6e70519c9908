"""AirNow's hourly files: UTC, and the START of the hour."""

import re
from dataclasses import replace

from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet

CREDIT = "AirNow and its reporting agencies (preliminary data)"
_FIELDS = ("validdate", "validtime", "aqsid", "sitename", "offset", "parameter", "unit", "value", "agency")


def _recognise_hourly_data(grid: CellGrid) -> Sheet | None:
    cells = grid.head[0]
    is_own = len(cells) == len(_FIELDS) and re.fullmatch(r"\d\d/\d\d/\d\d \d\d:00", " ".join(cells[:2]))
    return Sheet.with_no_headings(grid, _FIELDS) if is_own and re.fullmatch(r"-?[\d.]+", cells[4]) else None


OBSERVATIONS = Layout(
    name="AirNow HourlyAQObs",
    credit=CREDIT,
    recognise=with_headings("aqsid validdate validtime"),
    columns={"date": "validdate", "start": "validtime", "station": "aqsid"},
    timezone="UTC",
    is_clock_certain=True,
    dates="month-first",
)
HOURLY_DATA = replace(
    OBSERVATIONS,
    name="AirNow HourlyData",
    recognise=_recognise_hourly_data,
    columns={**OBSERVATIONS.columns, "pollutant": "parameter", "value": "value", "unit": "unit"},
)
