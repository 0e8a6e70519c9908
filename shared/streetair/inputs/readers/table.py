"""The one reader behind every format: from a sheet and its layout to readings."""

from dataclasses import replace

import numpy as np

from streetair.core.arrays import Array
from streetair.core.pollutants import DEFAULT_POLLUTANT, POLLUTANTS, Pollutant
from streetair.core.readings import COLUMNS, Kind, Readings
from streetair.errors import InputError
from streetair.inputs.readers import advice, ids, series
from streetair.inputs.readers.assembly import assemble
from streetair.inputs.readers.clock import NOT_HOURLY, read_clock, time_role
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.companions import Companions
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.roles import Roles
from streetair.inputs.readers.series import Series
from streetair.inputs.readers.sheet import Sheet
from streetair.inputs.readers.units import checked_units, conversion, read_quantity
from streetair.inputs.readers.vocabulary import meaning

_USUAL_UNITS = {"weather": "°C, m/s", "counts": "vehicles an hour, km/h, percent"}


def read_table(sheet: Sheet, layout: Layout, expect: Kind | None) -> Readings:
    """Of a table that holds several kinds, the expected one is read."""
    layout.prepare(sheet)
    roles = Roles(sheet, layout)
    if (role := time_role(roles)) is None:
        kind = expect or DEFAULT_POLLUTANT.key
        found = series.pollutant_series(roles, layout, POLLUTANTS[kind]) if kind in POLLUTANTS else []
        named = {each.quantity: each.column for each in found}
        raise advice.refusal(roles, f"{sheet.lacks('hour')}; add or rename it", kind, named)
    roles.settle("period", "unit", "validity")  # so that none is taken for a station's column
    kind, found = _find_values(roles, layout, expect)
    _keep_hourly_means(roles)
    setting = sheet.settings.unit
    if layout.is_plain and setting and not any(conversion(each.quantity, setting) for each in found):
        raise InputError(f"unit = {setting!r} fits none of its columns; use one such as ppb or km/h")
    places, other_ids = _places(roles, layout, kind, found)
    companions = Companions(roles, layout, found)
    columns, units = [], set[str]()
    for each, stations in zip(found, places * (len(found) // len(places)), strict=True):
        cells, its_units = sheet.cells(each.column), companions.units(each)
        if (invalid := companions.invalid(each)).any():
            # Such rows may hold any number, so they are not read at all.
            cells = cells.joined(
                Column.picked(["", "invalid"], invalid.astype(int)), lambda cell, bad: "" if bad else cell
            )
        if kind in POLLUTANTS:
            its_units = checked_units(sheet, cells, its_units, stations)
        no_value = layout.no_direction if each.quantity == "wind_direction" else ()
        columns.append(read_quantity(sheet, cells, each.quantity, its_units, no_value))
        units.update(its_units.texts)
    if layout.is_plain:
        companions.warn_of_unused()
    clock = read_clock(roles, role, layout, kind, places[0])
    readings = assemble(
        sheet, kind, clock, Column.end_to_end(places), _side_by_side(kind, found, columns), layout.has_repeats
    )
    is_wide = layout.is_plain and found[0].station is not None
    return replace(
        readings,
        format=f"a column of {POLLUTANTS[kind].name} for each station" if is_wide else layout.name,
        units=", ".join(sorted(units - {""})) or _USUAL_UNITS.get(kind) or POLLUTANTS[kind].unit,
        credit=layout.credit,
        blank=readings.blank and replace(readings.blank, other_ids=other_ids),
        other_ids=other_ids,
    )


def _find_values(roles: Roles, layout: Layout, expect: Kind | None) -> tuple[Kind, list[Series]]:
    pollutant = POLLUTANTS.get(expect or "", DEFAULT_POLLUTANT)
    if expect in ("weather", "counts") and (found := series.quantity_series(roles, layout, expect)):
        return expect, found
    if found := series.pollutant_series(roles, layout, pollutant):
        return pollutant.key, found
    doubtful = (
        series.refuse_other_substances(roles, pollutant) if expect not in ("weather", "counts") else None
    )
    kinds = ("weather", "counts") if roles["flow"] is None else ("counts",)
    for kind in kinds if doubtful is None else ():
        if found := series.quantity_series(roles, layout, kind):
            return kind, found
    if (
        doubtful is None
        and expect in (None, pollutant.key)
        and (found := series.station_series(roles, pollutant))
    ):
        return pollutant.key, found
    raise _unknown_columns(roles, pollutant, expect or pollutant.key, doubtful)


def _unknown_columns(roles: Roles, pollutant: Pollutant, kind: Kind, doubtful: int | None) -> InputError:
    sheet = roles.sheet
    roles.settle("station", "counter")
    unknown = [sheet.headings[column][:30] for column in (roles.spare if doubtful is None else [doubtful])]
    what = f"unknown column {', '.join(map(repr, unknown[:6]))}" if unknown else "no column of values"
    names = f"{pollutant.key}, or temperature, wind_speed, wind_direction, or flow"
    why = f"line {sheet.heading_line}: {what}; name the values {names}"
    return advice.refusal(roles, why, kind, {} if doubtful is None else {pollutant.key: doubtful})


def _keep_hourly_means(roles: Roles) -> None:
    sheet, periods = roles.sheet, roles.sheet.cells(roles["period"])
    is_other = periods.where(lambda period: meaning(period).aspect == "summary")
    if len(sheet) and is_other.all():
        raise InputError(f"{sheet.where(0)}: it holds {periods[0][:60]!r}; {NOT_HOURLY}")
    sheet.report(is_other, periods, "is not an hourly mean")
    sheet.keep(~is_other)


def _places(
    roles: Roles, layout: Layout, kind: Kind, found: list[Series]
) -> tuple[list[Column], dict[str, tuple[str, ...]]]:
    """The ids of the rows: once, or once for each station's column. Also what else the table calls them."""
    sheet, setting = roles.sheet, roles.sheet.settings.station
    if kind == "weather":
        station = ids.keep_one_weather_station(roles, layout)
        return [sheet.cells(None)], {"": (station,)} if station else {}
    if found[0].station is not None:
        names = [setting] if setting and len(found) == 1 else [each.station or "" for each in found]
        return [Column.constant(name, len(sheet)) for name in names], {}
    if (named := ids.place_ids(roles, layout, kind)) is None:
        if not layout.is_plain:
            raise InputError('the file does not say which station this is; set station = "CODE" (--station)')
        place = "counter" if kind == "counts" else "station"
        why = f'{sheet.lacks(place)}; add it, or set station = "CODE" (--station)'
        raise advice.refusal(roles, why, kind, {each.quantity: each.column for each in found})
    return [named[0]], named[1]


def _side_by_side(kind: Kind, found: list[Series], columns: list[Array]) -> Array:
    if kind in POLLUTANTS:
        return np.concatenate(columns)[:, None]
    by_quantity = {each.quantity: column for each, column in zip(found, columns, strict=True)}
    return np.column_stack(
        [by_quantity.get(quantity, np.full_like(columns[0], np.nan)) for quantity in COLUMNS[kind]]
    )
