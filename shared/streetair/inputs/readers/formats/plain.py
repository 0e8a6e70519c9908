"""streetair's own tables, under their usual headings or ordinary variations of them."""

import numpy as np

from streetair.core.readings import COLUMNS
from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.roles import TIME_ROLES, without_zone
from streetair.inputs.readers.sheet import Sheet, split_heading
from streetair.inputs.readers.stamps import parse_stamp
from streetair.inputs.readers.units import is_unit

PLAIN = Layout(
    name="plain table",
    columns={
        "start": "hour_start hour_beginning start start_time start_date begin",
        "hour": "hour",
        "end": "hour_end hour_ending end end_time end_date",
        "time": "time heure datetime date_time timestamp time_local local_time datetime_local",
        "date": "date",
        **{part: part for part in ("start_date", "end_date", "year", "month", "day", "minute")},
        "period": "aggtype averaging_time averaging_period sample_duration",
        "station": "station station_id site code",
        "counter": "counter counter_id",
        "name": "station_id site code",
        "pollutant": "pollutant parameter species component",
        "value": "value concentration",
        "temperature": "temperature temp air_temp air_temperature",
        "wind_speed": "wind_speed windspeed ws",
        "wind_direction": "wind_direction winddirection wind_dir wd",
        **{quantity: quantity for quantity in COLUMNS["counts"]},
    },
    is_plain=True,
)
_TIMES = {name for role in TIME_ROLES for name in PLAIN.columns[role].split()}


def find_sheet(grid: CellGrid) -> Sheet:
    """Headings are the first row to name a time among other things; failing that, the first full row."""
    filled = [sum(map(bool, cells)) for cells in grid.head]
    times = _TIMES | {split_heading(heading)[0] for heading in grid.settings.columns.values()}
    timed = (
        position
        for position, cells in enumerate(grid.head)
        if filled[position] >= min(max(filled), 3)
        and any(without_zone(split_heading(cell)[0]) in times for cell in cells)
        and not any(parse_stamp(cell) and not cell.isdigit() for cell in cells)
    )
    full = (
        position for position, count in enumerate(filled) if count >= min(max(filled), max(2, filled[-1]))
    )
    position = next(timed, None)
    if position is None and _has_unnamed_times(grid):
        sheet = Sheet.under(grid, 0)
        sheet.headings[0] = "time"
    else:
        sheet = Sheet.under(grid, next(full) if position is None else position)
    _take_in_a_row_of_units(sheet)
    return sheet


def _has_unnamed_times(grid: CellGrid) -> bool:
    """pandas and R leave the heading of a frame's index empty."""
    if len(grid) < 2 or grid.head[0][0]:
        return False
    return not grid.head[1][0].isdigit() and parse_stamp(grid.head[1][0]) is not None


def _take_in_a_row_of_units(sheet: Sheet) -> None:
    units = [column[0] for column in sheet.columns] if len(sheet) else []
    if any(cell[:1].isdigit() or parse_stamp(cell) for cell in units):
        return
    if any(is_unit(quantity, unit) for unit in units for columns in COLUMNS.values() for quantity in columns):
        sheet.headings = [
            f"{h} ({u.strip('()[]')})" if u else h for h, u in zip(sheet.headings, units, strict=True)
        ]
        sheet.keep(np.arange(len(sheet)) > 0)
