"""The last step of every format: converted columns become one sorted row per hour and place."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from streetair.core import limits
from streetair.core.arrays import Array
from streetair.core.pollutants import POLLUTANTS
from streetair.core.readings import Kind, Readings
from streetair.errors import InputError
from streetair.inputs.readers.sheet import Sheet

Marks = Literal["start", "end", "instant"]
_MARKS = {"start": "the start of the hour", "end": "the end of the hour", "instant": "an instant"}


class Format(NamedTuple):
    name: str
    kind: Kind
    marks: Marks
    credit: str = ""


def assemble(
    sheet: Sheet,
    form: Format,
    times: tuple[Array, str],
    ids: Sequence[str],
    columns: Sequence[Array],
    units: str,
) -> Readings:
    """``ids`` and each column have one entry per row of the sheet, or several such runs end to end."""
    seconds, zone = times
    values = np.column_stack(columns)
    # An array of text is as wide as its longest entry, and so is cut before it is made.
    names = np.array([code[: limits.ID_CHARACTERS + 1] for code in ids], dtype=str)
    row = np.arange(len(values)) % max(len(seconds), 1)
    seconds = np.round(seconds[row] / 60) * 60  # 23:59:59 is midnight
    off_hour = seconds % 3600 > 0
    sub_hourly = off_hour.sum() > 0.2 * len(seconds)
    if sub_hourly and form.kind == "counts":
        raise InputError(
            f"{sheet.where(int(row[off_hour][0]))}: its times are not whole UTC hours; sum the counts by hour"
        )
    usable = np.isfinite(seconds) & np.isfinite(values).any(axis=1)
    is_blank = np.isfinite(seconds) & ~usable & ~off_hour
    blank_hours = (
        ((seconds[is_blank] - (form.marks == "end")) // 3600).astype(np.int64).astype("datetime64[h]")
    )
    blank = Readings(form.kind, blank_hours, names[is_blank], np.zeros(values[is_blank].shape))
    garbled = [c for c in set(names.tolist()) if len(c) > limits.ID_CHARACTERS or re.search(r"[\0-\x1f]", c)]
    for bad, why in (
        (off_hour & (not sub_hourly), "its time is not on the hour, unlike the others"),
        ((names == "") & (form.kind != "weather"), "it names no station or counter"),
        (np.isin(names, garbled), "its id is too long, or holds a control character"),
    ):
        sheet.problems += [(sheet.rows[i][0], why) for i in np.unique(row[bad & usable])]
        usable &= ~bad
    if not usable.any() and sheet.problems:
        line, why = min(sheet.problems)
        raise InputError(f"no row is usable; {sheet.place} {line}: {why}; docs/files.md lists the formats")
    row, seconds, names, values = row[usable], seconds[usable], names[usable], values[usable]
    _refuse_daily(sheet, form, seconds)
    hours = ((seconds - (form.marks == "end")) // 3600).astype(np.int64)

    order = np.lexsort((row, seconds, names, hours))
    row, seconds, names, values, hours = (a[order] for a in (row, seconds, names, values, hours))
    same = (seconds[1:] == seconds[:-1]) & (names[1:] == names[:-1])
    for i in np.flatnonzero(same):
        if not np.array_equal(values[i], values[i + 1], equal_nan=True):
            why = f"{sheet.where(row[i + 1])} gives another value for the same time, and is the one kept"
            sheet.problems.append((sheet.rows[row[i]][0], why))
    last = np.append(~same, True)[: len(row)]
    names, values, hours = names[last], values[last], hours[last]

    first = np.flatnonzero(
        np.append(True, (hours[1:] != hours[:-1]) | (names[1:] != names[:-1]))[: len(hours)]
    )
    if form.kind in POLLUTANTS and len(first):
        values = np.add.reduceat(values, first) / np.diff(first, append=len(hours))[:, None]
    else:
        values = values[first]
    return Readings(
        kind=form.kind,
        hours=hours[first].astype("datetime64[h]"),
        ids=names[first],
        values=values,
        format=form.name,
        clock=f"{zone}; a stamp marks {_MARKS[form.marks]}" + ("; grouped by UTC hour" if sub_hourly else ""),
        units=units,
        credit=form.credit,
        blank=blank,
        problems=tuple(f"{sheet.name}: {sheet.place} {n}: {why}" for n, why in sorted(set(sheet.problems))),
    )


def _refuse_daily(sheet: Sheet, form: Format, seconds: Array) -> None:
    gaps = np.diff(np.unique(seconds))
    if form.marks != "instant" and len(gaps) >= 3 and gaps.min() >= 23 * 3600:
        raise InputError(
            f"{sheet.where(0)}: it has one value a day; daily means are not hourly, so export hours"
        )
