"""Which station or counter each row is about."""

import numpy as np

from streetair.core.readings import Kind
from streetair.core.spreadsheet import from_text
from streetair.errors import InputError
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.numbers import holds_numbers
from streetair.inputs.readers.roles import Roles
from streetair.inputs.readers.sheet import Sheet

# Other headings of a place, which count where a plain table has none of the usual ones.
PLACES = (
    "station_code site_code sitecode site_id location_id station_number location station_name "
    "site_name location_name stationid stationcode stationname siteid sitename locationid stn "
    "estacion estacio stazione messstation messstelle monitor place"
)
DEVICES = "sensor sensor_id sensorid sensor_index device device_id deviceid name"
_REMEDY = "declare it as station (--column), or list it under ignore (--ignore)"


def place_ids(roles: Roles, layout: Layout, kind: Kind) -> tuple[Column, dict[str, tuple[str, ...]]] | None:
    """Each row's id, and what else the table calls those places. None if nothing names them."""
    sheet, setting = roles.sheet, roles.sheet.settings.station
    column = roles["counter" if kind == "counts" else "station"]
    others = roles.named(
        f"{layout.columns.get('name', '')} {PLACES} {DEVICES}"
        if layout.is_plain
        else layout.columns.get("name", "")
    )
    if column is None and layout.is_plain:
        usable = roles.named(PLACES if setting else f"{PLACES} {DEVICES}")
        column = next((c for c in usable if not setting or len(sheet.columns[c].texts) > 1), None)
    if column is None and not setting:
        return None
    if column is None:
        if layout.is_plain:
            words = [c for c in roles.spare if not holds_numbers(sheet.columns[c])]
            _warn_of_other_places(sheet, [*roles.named(f"{DEVICES} id lat latitude"), *words])
        return Column.constant(setting or "", len(sheet)), {}
    ids = sheet.codes(column).rewritten(from_text)
    if setting and ids.texts not in ([], [setting]):
        sheet.warn(f"station = {setting!r} is not used, since {sheet.headings[column]!r} names each row's")
    other_ids: dict[str, tuple[str, ...]] = {}
    for other in set(others) - {column}:
        names = sheet.codes(other)
        pairs = np.unique(ids.codes.astype(np.int64) * len(names.texts) + names.codes).tolist()
        if len(pairs) == len(ids.texts) == len(names.texts):
            for pair in pairs:
                code, name = ids.texts[pair // len(names.texts)], names.texts[pair % len(names.texts)]
                other_ids[code] = (*other_ids.get(code, ()), name)
        elif len(pairs) > len(ids.texts) and layout.is_plain:
            sheet.warn(
                f"{sheet.headings[other]!r} tells apart rows of one station, and is not used; {_REMEDY}"
            )
    return ids, other_ids


def _warn_of_other_places(sheet: Sheet, columns: list[int]) -> None:
    for column in columns:
        if len(set(sheet.columns[column].texts) - {""}) > 1:
            sheet.warn(f"{sheet.headings[column]!r} may name several stations, and is not used; {_REMEDY}")


def keep_one_weather_station(roles: Roles, layout: Layout) -> str:
    """Keep the rows of one station, since a city has one weather. Give its id, where the table names it."""
    sheet, setting = roles.sheet, _bare(roles.sheet.settings.station or "")
    column = roles.declared.get("station")
    if column is None:  # in a weather table, "code" is the kind of weather and not a station
        names = f"station station_id site {PLACES}" if layout.is_plain else layout.columns.get("station", "")
        column = next(iter(roles.named(names)), None)
    if column is None and layout.is_plain:
        _warn_of_other_places(sheet, roles.named(f"{DEVICES} city lat latitude"))
    ids = sheet.codes(column).rewritten(_bare)
    held = sorted(set(ids.texts) - {""})
    if len(held) < 2 and (layout.is_plain or not held or setting in ("", *held)):
        return held[0] if held else ""
    if setting not in held:
        some = ", ".join(code[:30] for code in held[:8])
        raise InputError(f'it holds the stations {some}; set station = "ID" (--station) to one')
    sheet.keep(ids.where(setting.__eq__))
    return setting


def _bare(code: str) -> str:
    return code.lstrip("0") if code.isdigit() else code
