"""The time zone that a heading names, and a zone's offsets through both clock changes."""

import contextlib
import re
from collections import defaultdict
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from streetair.core.arrays import Array
from streetair.errors import InputError
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.sheet import Sheet

# Hours ahead of UTC. None marks an abbreviation that several zones share.
_ABBREVIATIONS: dict[str, int | None] = {
    "wet": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10,
    "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8,
    "cst": None, "ist": None, "ast": None,
}  # fmt: skip
ZONE_WORDS = "|".join(("utc", "gmt", *_ABBREVIATIONS))
_OFFSET = r"([-+]) ?(0?\d|1[0-4])(?::?([0-5]\d))?"
_AT_THE_END = re.compile(rf"(?<![a-z])({ZONE_WORDS}) ?(?:{_OFFSET})?[)\] ]*$")
_WINTER_AND_SUMMER = re.compile(rf"(?<![a-z])({ZONE_WORDS}) ?/ ?({ZONE_WORDS})(?![a-z])")


def zone_in_heading(sheet: Sheet, heading: str) -> tzinfo | None:
    """As in ``hour_utc``, ``time (GMT+1)``, ``hour (CET)`` or ``time (Europe/Paris)``."""
    if named := re.search(r"[A-Z][a-z]+/[A-Z][\w/-]+", heading[:200]):
        with contextlib.suppress(KeyError, ValueError, OSError):
            return ZoneInfo(named[0])
    words = re.sub(r"[ ,]+(hour )?(start|beginning|end|ending)\b", "", heading[:200].lower())
    words = re.sub(r"\((?=[-+]\d)", "(utc", words)
    setting = ZoneInfo(sheet.settings.timezone) if sheet.settings.timezone else None
    if (match := _AT_THE_END.search(words)) is None:
        unknown = re.search(r"\(([A-Z]{2,4}[TK])\)", heading)
        if unknown and setting and not _is_called(setting, unknown[1]):
            sheet.warn(f"{heading!r} is read as {setting}, which is not called {unknown[1]}; check timezone")
        return None
    word, sign, hours, minutes = match.groups()
    if word in ("utc", "gmt"):
        return timezone(int(f"{sign or ''}1") * timedelta(hours=int(hours or 0), minutes=int(minutes or 0)))
    # People also write CET for the civil time that is CEST in summer. Only they can tell.
    if setting and _is_called(setting, {"mez": "CET", "mesz": "CEST"}.get(word, word.upper())):
        sheet.warn(
            f"{heading!r} is read as {setting}, with any summer time; if it has none, name a fixed zone"
        )
        return setting
    pair = _WINTER_AND_SUMMER.search(words)
    if pair and _ABBREVIATIONS.get(pair[1], 0) != _ABBREVIATIONS[word]:
        raise InputError(
            f"line {sheet.heading_line}: {heading!r} changes with summer time; "
            'set timezone to its zone, a name like "Europe/Berlin" (--timezone)'
        )
    if (ahead := _ABBREVIATIONS[word]) is None:
        raise InputError(
            f"line {sheet.heading_line}: several zones are called {word.upper()}; "
            'set timezone to a name like "America/Chicago" (--timezone)'
        )
    sheet.warn(
        f"{heading!r} is read as UTC{ahead:+d} all year; if it has summer time, set timezone (--timezone)"
    )
    return timezone(timedelta(hours=ahead))


def _is_called(zone: tzinfo, abbreviation: str) -> bool:
    return abbreviation in (datetime(2024, month, 1, tzinfo=zone).tzname() for month in (1, 7))


def offsets_around(wall: Array, zone: tzinfo) -> tuple[Array, Array]:
    """The zone's offset in seconds before and after any change of the clocks that these wall times fall in."""
    moments = [datetime.fromtimestamp(seconds, UTC).replace(tzinfo=zone) for seconds in np.nan_to_num(wall)]
    before, after = (
        np.array([(m.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for m in moments])
        for fold in (0, 1)
    )
    return before, after


def local_offsets(
    sheet: Sheet, cells: Column, ids: Column, wall: Array, zone: tzinfo, marks_end: bool
) -> Array:
    """Each row's offset; NaN where a change of the clocks leaves it in doubt. ``wall`` is by distinct cell."""
    before, after = offsets_around(wall, zone)
    offset = before[cells.codes]
    if not marks_end:  # an hour may well end at the moment that the clocks go forward
        skipped = (before < after)[cells.codes]
        sheet.report(skipped, cells, f"does not exist in {zone}: the clocks went forward")
        offset[skipped] = np.nan
    is_repeated = before > after
    # Some write an hour's end as its start plus one, so that the night's stamps run 02:00, 03:00, 03:00, 04:00.
    early_before, early_after = offsets_around(wall - 3600, zone) if marks_end else (before, after)
    follows_repeat = (early_before > early_after) & ~is_repeated
    rows_at: dict[tuple[int, float], list[int]] = defaultdict(list)
    for row in np.flatnonzero((is_repeated | follows_repeat)[cells.codes]).tolist():
        rows_at[ids.codes[row], wall[cells.codes[row]]].append(row)
    if not rows_at:
        return offset
    step = -1 if np.nansum(np.sign(np.diff(wall[cells.codes]))) < 0 else 1  # whether the newest come first
    unclear = np.zeros(len(cells), dtype=bool)
    for (station, moment), rows in rows_at.items():
        code = cells.codes[rows[0]]
        if len(rows) == 2:
            offsets = (before[code], after[code]) if is_repeated[code] else (early_before[code], after[code])
            offset[rows[::step]] = offsets
        elif is_repeated[code] and (len(rows) > 2 or len(rows_at.get((station, moment + 3600), ())) != 2):
            unclear[rows] = True
    sheet.report(unclear, cells, f"happened twice in {zone}, and the file does not tell which this is")
    offset[unclear] = np.nan
    return offset
