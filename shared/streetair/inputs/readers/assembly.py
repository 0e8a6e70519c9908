"""The last step of every format: converted columns become one sorted row per hour and place."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from streetair.core import limits
from streetair.core.arrays import Array
from streetair.core.pollutants import POLLUTANTS
from streetair.core.readings import Kind, Readings
from streetair.errors import InputError
from streetair.inputs.readers.clock import Clock
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.sheet import MOST_REPORTS, Sheet

_MARKS = {"start": "the start of the hour", "end": "the end of the hour", "instant": "an instant"}
_DAY = 24 * 60


class _Rows:
    """Values with their times and places. A table with a column for each station gives several runs of its rows."""

    def __init__(self, sheet: Sheet, seconds: Array, ids: Column, values: Array) -> None:
        self._sheet = sheet
        # An array of text is as wide as its longest entry, and so is cut before it is made.
        names = np.array([code[: limits.ID_CHARACTERS + 1] for code in ids.texts], dtype=str)
        self.names, ranks = np.unique(names, return_inverse=True)
        self.place, self.values = ranks.astype(np.int32)[ids.codes], values
        self.number = np.arange(len(values), dtype=np.int32)
        self._count, runs = len(values), len(values) // max(len(sheet), 1)
        # Times are rounded to the minute, so that 23:59:59 is midnight.
        self.minute = np.tile(np.round(np.nan_to_num(seconds) / 60).astype(np.int32), runs)
        self.take(np.tile(np.isfinite(seconds), runs))

    def take(self, rows: Array) -> None:
        self.number, self.minute = self.number[rows], self.minute[rows]
        self.place, self.values = self.place[rows], self.values[rows]

    def leave_out(self, bad: Array, why: str) -> None:
        if bad.any():
            marked = np.zeros(self._count, dtype=bool)
            marked[self.number[bad]] = True
            self._sheet.report(marked, None, why)
            self.take(~bad)

    def of_places(self, condition: Callable[[str], object]) -> Array:
        return np.asarray(
            np.array([bool(condition(name)) for name in self.names.tolist()], dtype=bool)[self.place]
        )

    def count_by_place(self, pairs: Array) -> Array:
        """How many of each place's pairs of neighbouring rows are marked."""
        pairs = pairs & (self.place[1:] == self.place[:-1])
        return np.bincount(self.place[1:][pairs], minlength=len(self.names))

    def line(self, row: int) -> int:
        return int(self._sheet.lines[self.number[row] % len(self._sheet)])


def assemble(
    sheet: Sheet, kind: Kind, clock: Clock, ids: Column, values: Array, has_repeats: bool
) -> Readings:
    """``has_repeats``: several rows for one place and time are usual in this format, and no conflict."""
    rows = _Rows(sheet, clock.seconds, ids, values)
    has_value = np.asarray(np.isfinite(rows.values).any(axis=1))
    blank = _blank(kind, rows, ~has_value & (rows.minute % 60 == 0), clock.marks == "end")
    rows.take(has_value)
    _leave_out_bad_rows(kind, rows)
    if not len(rows.minute) and sheet.problems:
        line, why = min(sheet.problems)
        raise InputError(f"no row is usable; {sheet.place} {line}: {why}; docs/files.md lists the formats")
    rows.take(np.lexsort((rows.minute, rows.place)))
    if not has_repeats:
        _keep_the_later(sheet, rows)
    if clock.marks != "instant":
        _leave_out_daily(sheet, rows)
    steps = np.diff(rows.minute)
    is_finer = rows.count_by_place((steps > 0) & (steps < 60)) > 0
    if kind == "counts" and is_finer.any():
        line = rows.line(int((is_finer[rows.place] & (rows.minute % 60 > 0)).argmax()))
        raise InputError(f"{sheet.place} {line}: it has several times in one hour; sum the counts by hour")
    said = f"{clock.zone}; a stamp marks {_MARKS[clock.marks]}"
    if (rows.minute % 60).any():
        said += "; grouped by UTC hour"
    # A value goes to the hour in which it starts. That matters where a zone is half an hour off UTC's hours.
    # But a logger that ends its hour at 08:59 or 08:55 means the hour from 08:00.
    if clock.marks == "end":
        rows.minute -= np.where(is_finer[rows.place] | (rows.minute % 60 > 45), np.int32(1), np.int32(60))
    hours, place, values = _by_hour(kind, rows.minute // 60, rows.place, rows.values)
    problems = sorted({*sheet.problems, *sheet.notes})
    return replace(
        Readings(kind, hours.astype("datetime64[h]"), _narrowed(rows.names, place), values),
        clock=said,
        blank=blank,
        problems=tuple(f"{sheet.name}: {sheet.place} {line}: {why}" for line, why in problems),
    )


def _blank(kind: Kind, rows: _Rows, is_blank: Array, marks_end: bool) -> Readings:
    """The hours and places that the file lists with no value, by which a provider withdraws an earlier one."""
    hours = (rows.minute[is_blank] // 60 - marks_end).astype("datetime64[h]")
    return Readings(
        kind, hours, _narrowed(rows.names, rows.place[is_blank]), np.zeros(rows.values[is_blank].shape)
    )


def _narrowed(names: Array, place: Array) -> Array:
    """Each row's id, in an array no wider than the ids that it holds."""
    is_used = np.bincount(place, minlength=len(names)) > 0
    return np.asarray(np.array(np.where(is_used, names, "").tolist(), dtype=str)[place])


def _leave_out_bad_rows(kind: Kind, rows: _Rows) -> None:
    off_hour = rows.minute % 60 > 0
    if 0 < off_hour.sum() <= 0.2 * len(off_hour):
        # A station that reports by the quarter hour has many such rows in a day, and a slip of the hand has one.
        day = rows.minute[off_hour].astype(np.int64) // _DAY * len(rows.names) + rows.place[off_hour]
        _, inverse, counts = np.unique(day, return_inverse=True, return_counts=True)
        off_hour[off_hour] = counts[inverse] == 1
        rows.leave_out(off_hour, "its time is not on the hour, unlike the others")
    if kind != "weather":
        rows.leave_out(rows.of_places(lambda name: not name), "it names no station or counter")
    is_garbled = rows.of_places(
        lambda name: len(name) > limits.ID_CHARACTERS or re.search(r"[\0-\x1f]", name)
    )
    rows.leave_out(is_garbled, "its id is too long, or holds a control character")


def _keep_the_later(sheet: Sheet, rows: _Rows) -> None:
    same = (rows.minute[1:] == rows.minute[:-1]) & (rows.place[1:] == rows.place[:-1])
    if not same.any():
        return
    earlier, later = rows.values[:-1], rows.values[1:]
    differ = same & ((earlier != later) & ~(np.isnan(earlier) & np.isnan(later))).any(axis=1)
    for row in np.flatnonzero(differ)[:MOST_REPORTS].tolist():
        why = f"{sheet.place} {rows.line(row + 1)} gives another value for the same time, and is the one kept"
        sheet.problems.append((rows.line(row), why))
    rows.take(np.append(~same, True))


def _leave_out_daily(sheet: Sheet, rows: _Rows) -> None:
    gaps = np.diff(np.unique(rows.minute))
    if len(gaps) >= 3 and gaps.min() >= _DAY - 60:
        raise InputError(
            f"{sheet.where(0)}: it has one value a day; daily means are not hourly, so export hours"
        )
    steps = np.diff(rows.minute)
    # Whole days may be an hour longer or shorter, since the clocks may change in between.
    is_days = (steps >= _DAY - 60) & np.isin(steps % _DAY, (0, 60, _DAY - 60))
    is_daily = (rows.count_by_place(steps == _DAY) >= 3) & (rows.count_by_place(~is_days) == 0)
    rows.leave_out(is_daily[rows.place], "its station has one value a day, and daily means are not hourly")


def _by_hour(kind: Kind, hours: Array, place: Array, values: Array) -> tuple[Array, Array, Array]:
    """From rows in the order of place and time. A pollutant is averaged, and all else takes its first value."""
    is_first = np.append(True, (hours[1:] != hours[:-1]) | (place[1:] != place[:-1]))[: len(hours)]
    if not is_first.all():
        first = np.flatnonzero(is_first)
        if kind in POLLUTANTS:
            values = np.add.reduceat(values, first) / np.diff(first, append=len(hours))[:, None]
        else:
            last = len(hours) - 1
            given = np.minimum.reduceat(
                np.where(np.isfinite(values), np.arange(len(hours))[:, None], last + 1), first
            )
            values = np.where(
                given <= last, np.take_along_axis(values, np.minimum(given, last), axis=0), np.nan
            )
        hours, place = hours[first], place[first]
    order = np.argsort(hours, kind="stable")
    return hours[order], place[order], values[order]
