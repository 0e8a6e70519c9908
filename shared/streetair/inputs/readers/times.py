"""A column of times, brought to UTC. What the file leaves in doubt is asked for, never guessed."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from streetair.core.arrays import Array
from streetair.errors import InputError
from streetair.inputs.readers.sheet import Sheet
from streetair.inputs.readers.stamps import date_order, parse_stamp


def read_times(
    sheet: Sheet, cells: Sequence[str], ids: Sequence[str], zone: str | None = None, dates: str | None = None
) -> tuple[Array, str]:
    """Seconds since 1970 in UTC (NaN where unreadable), and a name for the clock.

    ``zone`` and ``dates`` are what the format itself prescribes.
    """
    day_first = _is_day_first(sheet, cells, sheet.settings.dates, dates)
    stamps = {cell: parse_stamp(cell, day_first) for cell in set(cells)}
    readable = [stamp for stamp in stamps.values() if stamp]
    if readable and not any(stamp.has_clock for stamp in readable):
        raise InputError(f"{sheet.where(0)}: it has days but no hours; daily means are not hourly values")
    pairs = {cell: stamp[:2] if stamp else (None, None) for cell, stamp in stamps.items()}
    wall, offset = np.array([pairs[cell] for cell in cells], dtype=float).reshape(-1, 2).T
    sheet.report(np.isnan(wall), cells, "is not a date and time")
    bare = np.isfinite(wall) & np.isnan(offset)
    if not bare.any():
        return wall - offset, "zone as written"
    zone = zone or sheet.settings.timezone
    if zone is None and bare.sum() < 0.1 * len(bare):
        sheet.report(bare, cells, "has no time zone, unlike the other rows")
        return wall - offset, "zone as written"
    if zone is None:
        row = int(bare.argmax())
        raise InputError(
            f"{sheet.where(row)}: {cells[row]!r} has no time zone; "
            'set timezone = "UTC" or a name like "Europe/Paris" (--timezone)'
        )
    offset[bare] = _local_offsets(sheet, cells, ids, wall, bare, ZoneInfo(zone))[bare]
    return wall - offset, zone


def _is_day_first(sheet: Sheet, cells: Sequence[str], setting: str | None, usual: str | None) -> bool:
    if setting:
        return setting == "day-first"
    shown = {cell: date_order(cell) for cell in set(cells)}
    certain = set(shown.values()) - {None, "either"}
    if len(certain) == 1:
        return "day-first" in certain
    if not certain and (usual or "either" not in shown.values()):
        return usual != "month-first"
    row = next(i for i, cell in enumerate(cells) if shown[cell])
    raise InputError(
        f"{sheet.where(row)}: in {cells[row]!r} the day or the month may come first; "
        'set dates = "day-first" or "month-first" (--dates)'
    )


def _local_offsets(
    sheet: Sheet, cells: Sequence[str], ids: Sequence[str], wall: Array, bare: Array, zone: ZoneInfo
) -> Array:
    """The zone's offset at each wall time, through both clock changes."""
    distinct, inverse = np.unique(np.where(bare, wall, 0), return_inverse=True)
    moments = [datetime.fromtimestamp(seconds, UTC).replace(tzinfo=zone) for seconds in distinct]
    before, after = (
        np.array([int(m.replace(fold=fold).strftime("%z")[:5]) for m in moments])[inverse] for fold in (0, 1)
    )
    before, after = (np.sign(z) * (abs(z) // 100 * 3600.0 + abs(z) % 100 * 60) for z in (before, after))
    offset = before.copy()
    skipped = bare & (before < after)
    if sheet.settings.stamp != "end":  # an hour may well end at the moment that the clocks go forward
        sheet.report(skipped, cells, f"does not exist in {zone.key}: the clocks went forward")
        offset[skipped] = np.nan
    repeated: dict[tuple[str, float], list[int]] = defaultdict(list)
    for row in np.flatnonzero(bare & (before > after)).tolist():
        repeated[ids[row], wall[row]].append(row)
    newest_first = np.sign(np.diff(wall[bare])).sum() < 0
    unclear = np.zeros(len(wall), dtype=bool)
    for rows in repeated.values():
        if len(rows) == 2:
            second = rows[0 if newest_first else 1]
            offset[second] = after[second]
        else:
            unclear[rows] = True
    sheet.report(unclear, cells, f"happened twice in {zone.key}, and the file does not tell which this is")
    return np.where(unclear, np.nan, offset)
