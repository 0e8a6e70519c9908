"""A column of times, brought to UTC. What the file leaves in doubt is asked for, never guessed."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array
from streetair.errors import InputError
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.sheet import Sheet
from streetair.inputs.readers.stamps import date_order, has_short_year, parse_stamp
from streetair.inputs.readers.zones import local_offsets, offsets_around


class Stamps(NamedTuple):
    """A column's distinct cells, as they are written."""

    cells: Column
    wall: Array  # seconds since 1970 on the clock that is written; NaN where unreadable
    offset: Array  # seconds ahead of UTC; NaN where no zone is written
    has_clock: bool  # whether any gives a time of day

    @classmethod
    def of(cls, cells: Column, order: str) -> "Stamps":
        stamps = [parse_stamp(cell, order) for cell in cells.texts]
        wall, offset = np.array([s[:2] if s else (None, None) for s in stamps], dtype=float).reshape(-1, 2).T
        return cls(cells, wall, offset, any(stamp.has_clock for stamp in stamps if stamp))

    def roughly_in_utc(self, zone: tzinfo | None) -> Array:
        """Each row's time, which may be an hour off while the clocks change."""
        usual = offsets_around(self.wall, zone)[0] if zone else 0
        return np.asarray((self.wall - np.where(np.isnan(self.offset), usual, self.offset))[self.cells.codes])


def to_utc(
    sheet: Sheet, stamps: Stamps, ids: Column, zone: tzinfo | None, marks_end: bool
) -> tuple[Array, str]:
    """Each row's seconds since 1970 in UTC (NaN where unreadable), and a name for the clock."""
    cells, wall, offset, has_clock = stamps
    if np.isfinite(wall).any() and not has_clock:
        raise InputError(f"{sheet.where(0)}: it has days but no hours; daily means are not hourly values")
    sheet.report(np.isnan(wall)[cells.codes], cells, "is not a date and time")
    is_bare = np.isfinite(wall) & np.isnan(offset)
    seconds, bare = (wall - offset)[cells.codes], is_bare[cells.codes]
    if zone is None and bare.sum() >= max(0.1 * len(bare), 1):
        row = int(bare.argmax())
        raise InputError(
            f"{sheet.where(row)}: {cells[row]!r} has no time zone; "
            'set timezone = "UTC" or a name like "Europe/Paris" (--timezone)'
        )
    if zone is None or not bare.any():
        sheet.report(bare, cells, "has no time zone, unlike the other rows")
        return seconds, "zone as written"
    offsets = local_offsets(sheet, cells, ids, np.where(is_bare, wall, np.nan), zone, marks_end)
    return np.where(bare, wall[cells.codes] - offsets, seconds), str(zone)


def order_of_dates(sheet: Sheet, cells: Column, usual: str | None) -> str:
    """``usual`` is what the format itself prescribes."""
    if sheet.settings.dates:
        return sheet.settings.dates
    if not usual and any(map(has_short_year, cells.texts[:50])):
        _doubt_short_years(sheet, cells)
    shown = {date_order(cell) for cell in cells.texts}
    certain = shown - {None, "either"}
    if len(certain) == 1:
        return str(certain.pop())
    if not certain and (usual or "either" not in shown):
        return usual or "day-first"
    row = int(cells.where(date_order).argmax())
    raise InputError(
        f"{sheet.where(row)}: in {cells[row]!r} the day or the month may come first; "
        'set dates = "day-first" or "month-first" (--dates)'
    )


def _doubt_short_years(sheet: Sheet, cells: Column) -> None:
    """Hourly rows follow each other closely, so the likely order is the one that spreads them the least."""
    spans = {}
    for order in ("day-first", "month-first", "year-first"):
        wall = Stamps.of(cells, order).wall
        if np.isfinite(wall).mean() > 0.9:
            spans[order] = np.nanmax(wall) - np.nanmin(wall)
    if (year_first := spans.pop("year-first", None)) is None:
        return
    row = int(cells.where(has_short_year).argmax())
    doubt = f'in {cells[row]!r} the year may come first; set dates = "year-first" or "day-first" (--dates)'
    if year_first < min(spans.values(), default=np.inf):
        raise InputError(f"{sheet.where(row)}: {doubt}")
    if year_first == min(spans.values()) and "." not in cells[row][:3]:  # with points, the day comes first
        sheet.warn(doubt)
