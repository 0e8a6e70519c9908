"""Which station or counter each row is about."""

import numpy as np

from streetair.core.readings import Kind
from streetair.core.spreadsheet import from_text
from streetair.errors import InputError
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.numbers import holds_numbers
from streetair.inputs.readers.roles import Roles

# Other headings of a place, which count where a plain table has none of the usual ones.
PLACES = (
    "station_code site_code sitecode site_id location_id station_number location station_name "
    "site_name location_name estacion estacio stazione messstation messstelle monitor place"
)
_DEVICES = "sensor sensor_id device device_id name"
_REMEDY = "declare it as station (--column), or list it under ignore (--ignore)"


def place_ids(roles: Roles, layout: Layout, kind: Kind) -> tuple[Column, dict[str, tuple[str, ...]]] | None:
    """Each row's id, and what else the table calls those places. None if nothing names them."""
    sheet, setting = roles.sheet, roles.sheet.settings.station
    column = roles["counter" if kind == "counts" else "station"]
    others = roles.named(
        f"{layout.columns.get('name', '')} {PLACES} {_DEVICES}"
        if layout.is_plain
        else layout.columns.get("name", "")
    )
    if column is None and layout.is_plain:
        usable = roles.named(PLACES if setting else f"{PLACES} {_DEVICES}")
        column = next((c for c in usable if not setting or len(sheet.columns[c].texts) > 1), None)
    if column is None and not setting:
        return None
    if column is None:
        _warn_of_other_places(roles, layout)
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


def _warn_of_other_places(roles: Roles, layout: Layout) -> None:
    sheet = roles.sheet
    for column in roles.spare if layout.is_plain else ():
        cells = sheet.columns[column]
        if len(set(cells.texts) - {""}) > 1 and (column in roles.named(_DEVICES) or not holds_numbers(cells)):
            sheet.warn(f"{sheet.headings[column]!r} may name several stations, and is not used; {_REMEDY}")


def keep_one_weather_station(roles: Roles, layout: Layout) -> str:
    """A city has one weather. It gives the station's id, where the table names it."""
    sheet, setting = roles.sheet, _bare(roles.sheet.settings.station or "")
    column = roles.declared.get("station")
    if column is None:  # a plain table's "code" is the weather's own
        names = f"station station_id site {PLACES}" if layout.is_plain else layout.columns.get("station", "")
        column = next(iter(roles.named(names)), None)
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
