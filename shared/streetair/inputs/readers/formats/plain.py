"""streetair's own tables, under their usual headings or ordinary variations of them."""

import difflib
import re
from dataclasses import replace

import msgspec

from streetair.core.pollutants import POLLUTANTS, Pollutant
from streetair.core.readings import COLUMNS, Kind, Readings
from streetair.core.spreadsheet import from_text
from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.readers.assembly import Format, Marks, assemble
from streetair.inputs.readers.grid import HEADER_WITHIN_ROWS, CellGrid
from streetair.inputs.readers.sheet import Sheet, plain, split_heading
from streetair.inputs.readers.stamps import join_day_and_hour, parse_stamp
from streetair.inputs.readers.times import read_times
from streetair.inputs.readers.units import conversion, read_quantity

_STARTS = ("hour", "hour_utc", "hour_start", "start", "start_time")
_ENDS = ("hour_end", "hour_ending", "end", "end_time")
_TIMES = (*_STARTS, *_ENDS, "time", "time_utc", "heure", "datetime", "date_time", "timestamp", "date")
_IDS = {
    **dict.fromkeys(POLLUTANTS, ("station", "station_id", "site", "code")),
    "counts": ("counter", "counter_id"),
}
_OTHER_POLLUTANTS = ("no2", "nox", "no", "o3", "pm10", "pm25", "pm2_5", "so2", "co")


def read(grid: CellGrid, pollutant: Pollutant) -> Readings:
    sheet = _sheet(grid, pollutant)
    time = sheet.need(*_TIMES)
    kind, found = _kind(sheet, pollutant)
    ids = _ids(sheet, kind)
    _refuse_misspelt(sheet, kind, found)
    units = {quantity: _unit(sheet, quantity, *place) for quantity, place in found.items()}
    if sheet.settings.unit and not any(conversion(quantity, sheet.settings.unit) for quantity in found):
        raise InputError(
            f"unit = {sheet.settings.unit!r} fits none of its columns; use one such as ppb or km/h"
        )
    columns = [
        read_quantity(sheet, found[q][0] if q in found else None, q, units.get(q, "")) for q in COLUMNS[kind]
    ]
    cells = sheet.codes(time)
    date = sheet.find("date", "day")
    if date not in (None, time) and not any(parse_stamp(cell, True) for cell in cells[:20]):
        cells = join_day_and_hour(sheet.cells(date), cells)
    if split_heading(sheet.headings[time])[0] in _ENDS and not sheet.settings.stamp:
        sheet.settings = msgspec.structs.replace(sheet.settings, stamp="end")
    times = read_times(sheet, cells, ids, _zone_in(sheet.headings[time]))
    named = sorted({u for unit in units.values() for u in ([unit] if isinstance(unit, str) else unit)} - {""})
    usual = {
        pollutant.key: pollutant.unit,
        "weather": "°C, m/s",
        "counts": "vehicles an hour, km/h, percent",
    }[kind]
    form = Format("plain table", kind, _marks(sheet, kind, time, cells))
    return assemble(sheet, form, times, ids, columns, ", ".join(named) or usual)


def _sheet(grid: CellGrid, pollutant: Pollutant) -> Sheet:
    """Headings are the first row to name a time among other things; failing that, the first full row."""
    head = [cells for _, cells in grid.rows[:HEADER_WITHIN_ROWS]]
    widest = max(sum(map(bool, cells)) for cells in head)
    timed = (
        i for i, cells in enumerate(head) if sum(map(bool, cells)) >= min(widest, 3) and _names_time(cells)
    )
    position = next(timed, next(i for i, cells in enumerate(head) if sum(map(bool, cells)) >= min(widest, 2)))
    sheet = Sheet.under(grid, position)
    # A row of units under the headings.
    if sheet.rows and not any(cell[:1].isdigit() or parse_stamp(cell, True) for cell in sheet.rows[0][1]):
        units = sheet.rows[0][1]
        if any(
            conversion(q, u)
            for u in units
            if plain(u)
            for q in (pollutant.key, "wind_speed", "temperature", "flow")
        ):
            headings = [
                f"{h} ({u.strip('()[]')})" if u else h for h, u in zip(sheet.headings, units, strict=True)
            ]
            return replace(sheet, headings=headings, rows=sheet.rows[1:])
    return sheet


def _zone_in(heading: str) -> str | None:
    """The zone in ``hour_utc`` or ``time (GMT+1)``. Any other mention of UTC is left to the setting."""
    match = re.search(r"(?<![a-z])(?:utc|gmt) ?(?:([-+]) ?(0?\d|1[0-2])(?::?00)?)?[)\] ]*$", heading.lower())
    if match is None:
        return None
    # The tz database gives its fixed zones the opposite sign.
    return f"Etc/GMT{-int(match[1] + match[2]):+d}" if match[1] else "UTC"


def _names_time(cells: list[str]) -> bool:
    return any(split_heading(cell)[0] in _TIMES for cell in cells)


def _column(sheet: Sheet, quantity: str) -> tuple[int, str] | None:
    """A quantity's column and the unit in its heading: ``no2``, ``NO2 (ppb)`` or ``no2_ppb``."""
    column = sheet.find(quantity, quantity.replace("_", ""))
    if column is not None:
        return column, sheet.unit(column)
    for column, heading in enumerate(sheet.headings):
        stem, _, unit = plain(heading).partition(f"{quantity}_")
        if not stem and unit and conversion(quantity, unit):
            return column, unit
    return None


def _kind(sheet: Sheet, pollutant: Pollutant) -> tuple[Kind, dict[str, tuple[int, str]]]:
    naming, value = sheet.find("pollutant", "parameter"), sheet.find(pollutant.key, "value")
    if naming is not None and value is not None:
        named = [plain(cell) for cell in sheet.cells(naming)]
        if named and pollutant.key not in named:
            raise OtherPollutantError(
                f"{sheet.where(0)}: it holds {named[0].upper()}, not {pollutant.name}; export {pollutant.name}"
            )
        sheet.keep(name == pollutant.key for name in named)
        return pollutant.key, {pollutant.key: (value, sheet.unit(value))}
    for kind in (pollutant.key, "weather", "counts"):
        if found := {quantity: place for quantity in COLUMNS[kind] if (place := _column(sheet, quantity))}:
            return kind, found
    if (other := sheet.find(*_OTHER_POLLUTANTS)) is not None:
        raise OtherPollutantError(
            f"line {sheet.heading_line}: {sheet.headings[other]} is not {pollutant.name}; export {pollutant.name}"
        )
    unknown = [h[:30] for h in sheet.headings if split_heading(h)[0] not in (*_TIMES, "station", "counter")]
    raise InputError(
        f"line {sheet.heading_line}: unknown column {', '.join(map(repr, unknown[:6]))}; "
        f"name the values {pollutant.key}, or temperature, wind_speed, wind_direction, or flow"
    )


def _ids(sheet: Sheet, kind: Kind) -> list[str]:
    if kind == "weather":
        return sheet.cells(None)
    if sheet.settings.station and sheet.find(*_IDS[kind]) is None:
        return [sheet.settings.station] * len(sheet.rows)
    return [from_text(cell) for cell in sheet.codes(sheet.need(*_IDS[kind]))]


def _refuse_misspelt(sheet: Sheet, kind: Kind, found: dict[str, tuple[int, str]]) -> None:
    """An optional column under a slightly wrong heading would otherwise be lost without a word."""
    missing = [quantity for quantity in COLUMNS[kind] if quantity not in found]
    for column in set(range(len(sheet.headings))) - {place[0] for place in found.values()}:
        name = split_heading(sheet.headings[column])[0]
        close = difflib.get_close_matches(name, missing, 1, 0.75)
        close += [quantity for quantity in missing if len(name) > 3 and name in quantity]
        if close:
            raise InputError(
                f"line {sheet.heading_line}: unknown column {sheet.headings[column]!r}; "
                f"rename it {close[0]}, or remove it"
            )


def _unit(sheet: Sheet, quantity: str, column: int, in_heading: str) -> str | list[str]:
    setting = sheet.settings.unit or ""
    fallback = in_heading or (setting if conversion(quantity, setting) else "")
    per_row = sheet.find("unit", "units") if quantity in POLLUTANTS else None
    return fallback if per_row is None else [unit or fallback for unit in sheet.cells(per_row)]


def _marks(sheet: Sheet, kind: Kind, time: int, cells: list[str]) -> Marks:
    name = split_heading(sheet.headings[time])[0]
    if sheet.settings.stamp:
        return sheet.settings.stamp
    if kind == "weather":
        return "instant"
    # A day whose hours run to 24 counts them by their ends, or else has midnight spelt oddly.
    late = next(
        (i for i, cell in enumerate(cells) if cell.endswith(" 24") or " 24:" in cell or "T24:" in cell), None
    )
    if name in _STARTS and late is None:
        return "start"
    what = (
        f"line {sheet.heading_line}: {sheet.headings[time]!r}"
        if late is None
        else f"{sheet.where(late)}: hour 24"
    )
    raise InputError(
        f'{what} may mark the start or the end of the hour; set stamp = "start" or "end" (--stamp)'
    )
