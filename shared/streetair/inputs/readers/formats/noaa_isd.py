"""NOAA's Integrated Surface Database as CSV. A cell packs a number in tenths with its quality code."""

import re

from streetair.core.readings import COLUMNS
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet

_REJECTED = ("2", "3", "6", "7")  # the quality codes for suspect and erroneous


def _part(cell: str, position: int, missing: str, scale: float) -> str:
    number, quality, *_ = *cell.split(",")[position : position + 2], "", ""
    if number.lstrip("+") == missing or quality in _REJECTED:
        return ""
    return f"{int(number) * scale:.1f}" if re.fullmatch(r"[-+]?\d{1,4}", number) else number


def _unpack(sheet: Sheet) -> None:
    """WND is the direction, its quality, the kind of report (C is calm), the speed and its quality."""
    wind, temperature = sheet.cells(sheet.find("wnd")), sheet.cells(sheet.find("tmp"))
    sheet.put("temperature", temperature.rewritten(lambda cell: _part(cell, 0, "9999", 0.1)))
    sheet.put(
        "wind_speed", wind.rewritten(lambda cell: "0" if ",C," in cell else _part(cell, 3, "9999", 0.1))
    )
    sheet.put("wind_direction", wind.rewritten(lambda cell: _part(cell, 0, "999", 1)))


HOURLY = Layout(
    name="NOAA ISD",
    credit="NOAA",
    recognise=with_headings("station date wnd", "station date report_type tmp"),
    prepare=_unpack,
    columns={"time": "date", "station": "station", **{quantity: quantity for quantity in COLUMNS["weather"]}},
    timezone="UTC",
    stamp="instant",
    is_clock_certain=True,
    has_repeats=True,
)
