"""When each row was measured: which columns tell it, in which zone, and which end of the hour they mark."""

import re
import statistics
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
from streetair.inputs.readers.sheet import Sheet, plain
from streetair.inputs.readers.stamps import join_day_and_hour, parse_stamp
from streetair.inputs.readers.times import Stamps, order_of_dates, to_utc
from streetair.inputs.readers.zones import zone_in_heading

_LONGEST_S = 3660
_ORDERS = ("day-first", "month-first")
_RANGE = re.compile(r"(?P<day>.+ )(?P<start>\d\d?(:\d\d)?) ?[-–] ?(?P<end>\d\d?(:\d\d)?)")
NOT_HOURLY = "daily means are not hourly, so export hours"


class Clock(NamedTuple):
    seconds: Array  # each row's, since 1970 in UTC; NaN for a row that is left out
    zone: str
    marks: Marks


def time_role(roles: Roles) -> str | None:
    """Claims every column that tells the time, and gives the role of the main one."""
    present = roles.settle(*TIME_ROLES)
    roles.settle("start_date", "end_date", "year", "month", "day", "minute")
    if declared := [role for role in present if role in roles.declared and role != "date"]:
        return declared[0]
    if len(present) < 2 or (present[0] == "hour" and _holds_stamps(roles.sheet.codes(roles["hour"]))):
        return next(iter(present), None)
    # An hour of the day may be counted from 0 or from 1, so a start is the safer of the two.
    counts = {role: _count_times(roles, role) for role in sorted(present, key=lambda role: role != "start")}
    # A column such as start_date may hold the day on which the station opened, and then has few times.
    return next((role for role, count in counts.items() if 2 * count > max(counts.values())), present[0])


def _holds_stamps(cells: Column) -> bool:
    """Whether the column has dates, and not times of day alone."""
    return any(parse_stamp(cell, order) for cell in cells.texts[:20] for order in _ORDERS)


def _count_times(roles: Roles, role: str) -> int:
    """How many different times the role's column gives; 0 if it has days alone, or no dates."""
    cells = _starts_of_ranges(roles, role) or _stamp_cells(roles, role)
    stamps = (parse_stamp(cell, order) for cell in cells.texts[:50] for order in _ORDERS)
    return len(cells.texts) if any(stamp and stamp.has_clock for stamp in stamps) else 0


def read_clock(roles: Roles, role: str, layout: Layout, kind: Kind, ids: Column) -> Clock:
    sheet, starts = roles.sheet, _starts_of_ranges(roles, role)
    cells, heading = starts or _stamp_cells(roles, role), sheet.headings[roles[role] or 0]
    order = order_of_dates(sheet, cells, layout.dates)
    marks = "start" if starts else _marks_in(heading) or _marks(sheet, layout, kind, role, cells)
    stamps = Stamps.of(cells, order)
    is_bare = (np.isfinite(stamps.wall) & np.isnan(stamps.offset)).any()
    headings = (sheet.headings[column] for column in (roles[role], roles["date"]) if column is not None)
    stated = (zone_in_heading(sheet, each) for each in dict.fromkeys(headings))
    zone = (next(filter(None, stated), None) or _zone(sheet, layout)) if is_bare else None
    if zone is not None and layout.is_plain:
        _warn_of_other_zones(roles, zone)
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
    has_ends = roles["end"] is not None and (
        role == "start" or 2 * _count_times(roles, "end") > len(cells.texts)
    )
    if marks == "start" and has_ends:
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
    if role == "date" or _holds_stamps(cells):
        return cells
    if roles[f"{role}_date"] is not None:
        days = sheet.cells(roles[f"{role}_date"])
    elif roles["date"] is not None:
        days = sheet.cells(roles["date"])
    elif None not in (roles["year"], roles["month"], roles["day"]):
        year, month, day = (sheet.codes(roles[part], numeric=True) for part in ("year", "month", "day"))
        year = year.rewritten(lambda text: f"20{text}" if len(text) == 2 and text < "70" else text)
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


def _starts_of_ranges(roles: Roles, role: str) -> Column | None:
    """Each row's start, where the times are written as 08:00-09:00.

    That is also how 08:00 is written nine hours behind UTC. But a range's end moves with its start, and an
    offset does not.
    """
    sheet, written = roles.sheet, roles.sheet.cells(roles[role])
    if not any(re.search(r"[-–] ?\d\d?(:\d\d)?$", text) for text in written.texts[:20]):
        return None
    cells = _stamp_cells(roles, role)
    ranges = [match for text in cells.texts if (match := _RANGE.fullmatch(text[:80]))]
    if not ranges:
        return None
    lengths = [(_minutes(match["end"]) - _minutes(match["start"])) % (24 * 60) for match in ranges]
    usual = statistics.median_low(lengths)
    ends = [match["end"] for match, length in zip(ranges, lengths, strict=True) if length == usual]
    # When the clocks go back, 01:00-04:00 and 02:00-05:00 look like two long ranges, so those need a third.
    moves = len(set(ends)) > (1 if 0 < usual <= 60 else 2) and 2 * len(ends) > len(ranges)
    # With a single time to go by, it is a range unless it is also a whole stamp with an offset.
    is_lone = len(ends) == len(ranges) and 0 < usual <= 60 and parse_stamp(written[0]) is None
    if not (moves or is_lone):
        return None
    if not 0 < usual <= 60:
        raise InputError(f"{sheet.where(0)}: its periods are longer than an hour; {NOT_HOURLY}")
    starts = {match[0]: match["day"] + match["start"] for match in ranges}
    return cells.rewritten(lambda text: starts.get(text, text))


def _minutes(time: str) -> int:
    hour, _, minute = time.partition(":")
    return 60 * int(hour) + int(minute or 0)


def _warn_of_other_zones(roles: Roles, zone: tzinfo) -> None:
    sheet = roles.sheet
    for column in roles.named("timezone time_zone tz utc_offset gmt_offset"):
        if sheet.columns[column].texts != [str(zone)]:
            sheet.warn(
                f"{sheet.headings[column]!r} is not used, and times are read as {zone}; "
                "check timezone (--timezone), or list the column under ignore (--ignore)"
            )


def _marks_in(heading: str) -> Marks | None:
    """As ``time (end)`` or ``hour (UTC, beginning)`` says."""
    words = set(plain(heading.partition("(")[2]).split("_"))
    is_start, is_end = bool(words & {"start", "beginning"}), bool(words & {"end", "ending"})
    return None if is_start == is_end else "start" if is_start else "end"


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
