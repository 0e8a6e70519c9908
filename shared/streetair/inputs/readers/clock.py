"""When each row was measured: which columns tell it, in which zone, and which end of the hour they mark."""

from datetime import UTC, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from streetair.core.arrays import Array
from streetair.core.readings import Kind
from streetair.errors import InputError
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.layout import Layout, Marks
from streetair.inputs.readers.roles import TIME_ROLES, Roles
from streetair.inputs.readers.sheet import Sheet
from streetair.inputs.readers.stamps import join_day_and_hour, parse_stamp
from streetair.inputs.readers.times import Stamps, order_of_dates, to_utc
from streetair.inputs.readers.zones import zone_in_heading

_LONGEST_S = 3660
NOT_HOURLY = "daily means are not hourly, so export hours"


class Clock(NamedTuple):
    seconds: Array  # each row's, since 1970 in UTC; NaN for a row that is left out
    zone: str
    marks: Marks


def time_role(roles: Roles) -> str | None:
    """Claims every column that tells the time, and gives the role of the main one."""
    present = roles.settle(*TIME_ROLES, "year", "month", "day", "minute")
    declared = [role for role in TIME_ROLES[:-1] if role in roles.declared]
    return next((role for role in (*declared, *present) if role in TIME_ROLES), None)


def read_clock(roles: Roles, role: str, layout: Layout, kind: Kind, ids: Column) -> Clock:
    sheet, cells = roles.sheet, _stamp_cells(roles, role)
    heading = sheet.headings[roles[role] or 0]
    order, marks = (
        order_of_dates(sheet, cells, layout.dates),
        _marks(sheet, layout, kind, role, cells),
    )
    stamps = Stamps.of(cells, order)
    is_bare = (np.isfinite(stamps.wall) & np.isnan(stamps.offset)).any()
    headings = (sheet.headings[column] for column in (roles[role], roles["date"]) if column is not None)
    stated = (zone_in_heading(sheet, each) for each in dict.fromkeys(headings))
    zone = (next(filter(None, stated), None) or _zone(sheet, layout)) if is_bare else None
    seconds, said = to_utc(sheet, stamps, ids, zone, marks == "end")
    if marks is None:
        late = cells.where(_is_hour_24)
        what = (
            f"{sheet.where(int(late.argmax()))}: hour 24"
            if late.any()
            else f"line {sheet.heading_line}: {heading!r}"
        )
        raise InputError(
            f'{what} may mark the start or the end of the hour; set stamp = "start" or "end" (--stamp)'
        )
    if marks == "start" and roles["end"] is not None:
        ends = Stamps.of(_stamp_cells(roles, "end"), order)
        # On the night when the clocks go back, an hour's two ends can seem two hours apart.
        span = np.minimum(
            ends.roughly_in_utc(zone) - stamps.roughly_in_utc(zone),
            ends.wall[ends.cells.codes] - stamps.wall[cells.codes] if is_bare else np.inf,
        )
        if (too_long := span > _LONGEST_S).all() and len(sheet):
            raise InputError(f"{sheet.where(0)}: its periods are longer than an hour; {NOT_HOURLY}")
        sheet.report(too_long, cells, "starts a period of more than an hour")
        seconds[too_long] = np.nan
    return Clock(seconds, said, marks)


def _stamp_cells(roles: Roles, role: str) -> Column:
    """The role's column; with the day and the minute joined to it, if it holds the time of day alone."""
    sheet = roles.sheet
    cells = sheet.codes(roles[role])
    if role == "date" or any(parse_stamp(cell) for cell in cells.texts[:20]):
        return cells
    if roles["date"] is not None:
        days = sheet.cells(roles["date"])
    elif None not in (roles["year"], roles["month"], roles["day"]):
        year, month, day = (sheet.codes(roles[part], numeric=True) for part in ("year", "month", "day"))
        days = year.joined(month, "{}-{}".format).joined(day, "{}-{}".format)
    elif roles["day"] is not None:
        days = sheet.cells(roles["day"])
    else:
        return cells
    if roles["minute"] is not None:
        cells = cells.joined(
            sheet.codes(roles["minute"]), lambda hour, minute: hour and f"{hour}:{minute:0>2}"
        )
    return join_day_and_hour(days, cells)


def _zone(sheet: Sheet, layout: Layout) -> tzinfo | None:
    usual, setting = layout.timezone, sheet.settings.timezone
    if usual and (layout.is_clock_certain or not setting):
        return UTC if usual == "UTC" else ZoneInfo(usual)
    if usual not in (None, setting):
        sheet.warn(f"such files are usually in {usual}, but timezone is set, so it is read as {setting}")
    return ZoneInfo(setting) if setting else None


def _marks(sheet: Sheet, layout: Layout, kind: Kind, role: str, cells: Column) -> Marks | None:
    """What the file itself says comes before a setting, which may be meant for the folder's other files."""
    setting = sheet.settings.stamp
    if role in ("start", "end"):
        return "start" if role == "start" else "end"
    if layout.stamp and (layout.is_clock_certain or layout.stamp == "instant" or not setting):
        return layout.stamp
    if setting:
        if layout.stamp not in (None, setting):
            sheet.warn(
                f"such files usually stamp the {layout.stamp} of the hour, but stamp is set to {setting}"
            )
        return setting
    if kind == "weather":
        return "instant"
    # A day whose hours run to 24 counts them by their ends, or else has midnight spelt oddly.
    return "start" if role == "hour" and not cells.where(_is_hour_24).any() else None


def _is_hour_24(cell: str) -> bool:
    return cell.endswith(" 24") or " 24:" in cell or "T24:" in cell
