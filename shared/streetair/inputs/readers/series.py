"""Which columns and rows hold the wanted values, and where each column's unit and validity stand."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

from streetair.core.pollutants import POLLUTANTS, Pollutant
from streetair.core.readings import COLUMNS, Kind
from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.readers.clock import NOT_HOURLY
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.numbers import holds_numbers
from streetair.inputs.readers.roles import Roles
from streetair.inputs.readers.sheet import Sheet, plain, split_heading
from streetair.inputs.readers.units import is_unit
from streetair.inputs.readers.vocabulary import meaning

_NAMES = {pollutant.name for pollutant in POLLUTANTS.values()}
_SYMBOL = re.compile(r"(?i)no[2₂]|pm ?2[._,]?5|pm ?10|o[3₃]|[(\[].*?[)\]]")
# No station is called any of these, so a table that has one is not a column for each station.
_NO_STATION = re.compile(
    r"(value|val[oe]u?re?|(mess)?wert|waarde|conc|mean|avg|median|min|max|std|lat|lon|id|n[or]|count|x|y|temp|wind|rh)"
    r"(itude|gitude|entration|eratur[ea]?)?_?\d*"
)


class Series(NamedTuple):
    quantity: str
    column: int
    unit: str = ""  # as its heading gives it
    station: str | None = None  # where the table has a column for each


def pollutant_series(roles: Roles, layout: Layout, pollutant: Pollutant) -> list[Series]:
    """In a table with a row for each pollutant, the other pollutants' rows are dropped."""
    sheet, key, naming = roles.sheet, pollutant.key, _naming_column(roles)
    columns = [roles.declared[key]] if key in roles.declared else _columns_under(roles, pollutant)
    if (
        not columns
        and (naming is not None or "value" in roles.declared)
        and (value := roles["value"]) is not None
    ):
        columns = [value]
    if naming is not None and (columns or roles["station"] is None):
        _keep_rows_of(sheet, naming, layout, pollutant)
    roles.claim(*columns)
    return [
        Series(key, column, _unit_in(sheet.headings[column]), sheet.stations.get(column))
        for column in columns
    ]


def _unit_in(heading: str) -> str:
    """Unknown words in brackets are taken for a unit, so that they are refused and not passed over."""
    said, in_brackets = meaning(heading), split_heading(heading)[1]
    return said.unit or (
        in_brackets if said.substance and said.rest and said.rest == plain(in_brackets) else ""
    )


def _naming_column(roles: Roles) -> int | None:
    """The one whose cells name a pollutant, whatever its heading."""
    if roles["pollutant"] is not None:
        return roles["pollutant"]
    for column in roles.spare:
        if 0 < len(texts := roles.sheet.columns[column].texts) <= 50:
            said = [meaning(text) for text in texts]
            if any(each.substance in (*_NAMES, "NOX") and not each.rest for each in said):
                roles.claim(column)
                return column
    return None


def _keep_rows_of(sheet: Sheet, naming: int, layout: Layout, pollutant: Pollutant) -> None:
    def name(cell: str) -> str:
        said = meaning(cell)
        is_clear = said.substance is not None and (said.substance not in _NAMES or not said.rest)
        return (
            layout.pollutant_codes.get(cell.rpartition("/")[2].lstrip("0"))
            or (is_clear and said.substance)
            or cell
        )

    names = sheet.codes(naming).rewritten(name)
    if len(sheet) and pollutant.name not in names.texts:
        raise other_pollutant(sheet.where(0), names.texts, pollutant)
    if layout.is_plain and (unknown := [text for text in names.texts if meaning(text).rest]):
        some = ", ".join(repr(text[:30]) for text in unknown[:5])
        sheet.warn(f"the rows of {some} are passed over; if they are {pollutant.name}, write that")
    sheet.keep(names.where(pollutant.name.__eq__))


def other_pollutant(where: str, held: Sequence[str], pollutant: Pollutant) -> OtherPollutantError:
    listed = ", ".join(sorted({name[:30] for name in held if name})[:12]) or "nothing"
    return OtherPollutantError(
        f"{where}: it holds {listed}, which is not {pollutant.name}; get a file with {pollutant.name}"
    )


def _columns_under(roles: Roles, pollutant: Pollutant) -> list[int]:
    sheet = roles.sheet
    said = {column: meaning(sheet.headings[column]) for column in roles.spare}
    said = {column: m for column, m in said.items() if (m.substance, m.aspect) == (pollutant.name, "value")}
    clear = [c for c, m in said.items() if not m.rest or roles.names[c] == pollutant.key]
    if len(said) > 1 and len(clear) in (0, len(said)) and not sheet.stations and roles["station"] is None:
        # "NO2 North", "NO2 South": a column for each station.
        labels = {c: _SYMBOL.sub("", sheet.headings[c]).strip(" _-:.") or sheet.unit(c) for c in said}
        if all(m.rest for m in said.values()) and len(set(labels.values()) - {""}) == len(said):
            sheet.stations, clear = labels, list(said)
            sheet.headings = [
                f"{pollutant.name} ({said[c].unit})" if c in said else h for c, h in enumerate(sheet.headings)
            ]
    if sheet.stations or len(clear) < 2:
        return clear
    first, second = sorted(clear, key=lambda c: (roles.names[c] != pollutant.key, said[c].fillers))[:2]
    if said[first] == said[second]:
        raise InputError(f"line {sheet.heading_line}: two columns are named {pollutant.key}; remove one")
    return [first]


def refuse_other_substances(roles: Roles, pollutant: Pollutant) -> int | None:
    """For a table with no column of the pollutant. It gives a column that names the pollutant among other words."""
    sheet, where = roles.sheet, f"line {roles.sheet.heading_line}"
    said = {column: meaning(sheet.headings[column]) for column in roles.spare}
    own = {said[c].aspect: c for c in reversed(said) if said[c].substance == pollutant.name}
    if "value" in own:
        return own["value"]
    if "summary" in own:
        raise InputError(
            f"{where}: {sheet.headings[own['summary']][:80]!r} is no mean of one hour; {NOT_HOURLY}"
        )
    if held := [m.substance for m in said.values() if m.substance and m.aspect in ("value", "summary")]:
        raise other_pollutant(where, held, pollutant)
    return None


def station_series(roles: Roles, pollutant: Pollutant) -> list[Series]:
    """A column for each station, if that is all that the table can be."""
    sheet = roles.sheet
    columns = [c for c in roles.spare if sheet.headings[c] and meaning(sheet.headings[c]).aspect == "value"]
    columns = [c for c in columns if not holds_units(sheet, c, pollutant.key)]
    if (
        roles["station"] is not None
        or len(columns) < (2 if roles["pollutant"] is None and not sheet.stations else 1)
        or not all(
            holds_numbers(sheet.columns[c]) and not _NO_STATION.fullmatch(roles.names[c]) for c in columns
        )
    ):
        return []
    titles = [meaning(cell) for row in sheet.titles for cell in row]
    named = [said.substance for said in (*titles, meaning(sheet.name.rpartition("/")[2])) if said.substance]
    if named and pollutant.name not in named:
        raise other_pollutant(f"line {sheet.heading_line}", named, pollutant)
    usual_unit = next((said.unit for said in titles if said.unit), "")
    roles.claim(*columns)
    series = []
    for column in columns:
        heading, unit = sheet.headings[column], sheet.unit(column)
        has_unit = is_unit(pollutant.key, unit)
        station = re.sub(r"\s*[(（\[].*", "", heading) if has_unit else heading
        series.append(Series(pollutant.key, column, unit if has_unit else usual_unit, station))
    return series


def quantity_series(roles: Roles, layout: Layout, kind: Kind) -> list[Series]:
    """Those of the weather, or of traffic counts."""
    sheet, found = roles.sheet, {quantity: roles[quantity] for quantity in COLUMNS[kind]}
    series = [
        Series(q, c, sheet.unit(c) or roles.unit_after(q, c)) for q, c in found.items() if c is not None
    ]
    missing = [quantity for quantity, column in found.items() if column is None]
    for column in roles.spare if series and layout.is_plain else ():
        # An optional column under a slightly wrong heading would otherwise be lost without a word.
        name = roles.names[column]
        close = difflib.get_close_matches(name, missing, 1, 0.75) + [
            q for q in missing if len(name) > 3 and name in q
        ]
        if close and meaning(name).aspect == "value":
            raise InputError(
                f"line {sheet.heading_line}: unknown column {sheet.headings[column]!r}; "
                f"rename it {close[0]}, or list it under ignore (--ignore)"
            )
        if kind == "weather" and missing and re.search(r"wind|wspd|vent|viento|temp|tmp|^(ff|dd|t)$", name):
            sheet.warn(
                f"{sheet.headings[column]!r} is not used; if it is {' or '.join(missing)}, declare it (--column)"
            )
    return series


def holds_units(sheet: Sheet, column: int, quantity: str) -> bool:
    texts = [text for text in sheet.columns[column].texts[:50] if text]
    return bool(texts) and all(is_unit(quantity, text) for text in texts)
