"""Which columns and rows hold the wanted values, and where each column's unit and validity stand."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streetair.core.pollutants import POLLUTANTS, Pollutant
from streetair.core.readings import COLUMNS, Kind
from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.readers.clock import NOT_HOURLY
from streetair.inputs.readers.ids import DEVICES, PLACES
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.numbers import holds_numbers
from streetair.inputs.readers.roles import TIME_ROLES, Roles
from streetair.inputs.readers.sheet import Sheet, plain, split_heading
from streetair.inputs.readers.units import is_unit
from streetair.inputs.readers.vocabulary import meaning, subject, without_unit

_NAMES = {pollutant.name for pollutant in POLLUTANTS.values()}
_SAMPLE_ROWS = 100_000
_FIRST_WORD = re.compile(r"(?i)pm_?\d+(_5)?|[a-z]+\d?(?=[-_.]| \d)")
_SYMBOL = re.compile(r"(?i)no[2₂]|pm ?2[._,]?5|pm ?10|o[3₃]|[(\[].*?[)\]]")
# No station is called any of these, so a table that has one is not a column for each station.
_NO_STATION = re.compile(
    r"(value|val[oe]u?re?|(mess)?wert|waarde|conc(entration)?|mean|avg|median|std|lat(itude)?|lon(gitude)?"
    r"|id|n[or]|count|x|y|raw|corrected|calibrated|obs(erved)?|model(l?ed)?)_?\d*"
    r"|[0-2]?\d(_00|h)"  # the hours of a day
)
_WEATHER = re.compile(
    r"(?<![a-z])(temp|temperatur[ea]?|wind|rh|humidity|pressure|rain(fall)?|precipitation|niederschlag"
    r"|radiation|globalstrahlung)(?![a-z])"
)
# These may stand beside the stations' columns.
_BESIDE_STATIONS = re.compile(rf"unnamed_\d+|total|{_WEATHER.pattern}(_speed|_direction)?")
_NAMING = re.compile(
    r"(air_?)?(pollutant|parameter|species|component|compound|substance|variable|gas|formula|polluant"
    r"|schadstoff|komponente|contaminante?|inquinante|magnitud|parametr[eo]|poluente|stoff?)(_?(name|code|id))?"
)


class Series(NamedTuple):
    quantity: str
    column: int
    unit: str = ""  # as its heading gives it
    station: str | None = None  # where the table has a column for each
    naming: int | None = None  # the column that names each row's pollutant, and perhaps its unit


def pollutant_series(roles: Roles, layout: Layout, pollutant: Pollutant) -> list[Series]:
    """In a table with a row for each pollutant, the other pollutants' rows are dropped."""
    sheet, key = roles.sheet, pollutant.key
    roles.settle("pollutant")
    declared = roles.declared.get(key, roles.declared.get("value"))
    columns = _columns_under(roles, pollutant) if declared is None else [declared]
    if declared is None and roles["pollutant"] is not None and roles.named("value"):
        columns = [c for c in columns if roles.names[c] == key]  # no2_mean beside value is an extra
    roles.claim(*columns)
    has_own_column = bool(columns) and columns != [roles.declared.get("value")]
    naming = _naming_column(roles, layout, pollutant, has_own_column)
    if not columns and naming is not None and (value := roles["value"]) is not None:
        columns = [value]
    if naming is not None and (columns or roles["station"] is None):
        _keep_rows_of(sheet, naming, layout, pollutant)
    return [Series(key, c, _unit_in(sheet.headings[c]), sheet.stations.get(c), naming) for c in columns]


def _unit_in(heading: str) -> str:
    """Unknown words in brackets are taken for a unit, so that they are refused and not passed over."""
    said, in_brackets = meaning(heading), split_heading(heading)[1]
    return said.unit or (
        in_brackets if said.substance and said.rest and said.rest == plain(in_brackets) else ""
    )


def _naming_column(roles: Roles, layout: Layout, pollutant: Pollutant, has_own_column: bool) -> int | None:
    """The column that says which pollutant each row is of.

    Its cells show it, whatever its heading. But ``main_pollutant`` and ``analyser`` also name pollutants, and are
    no reason to drop a row. So beside a column of the pollutant itself, the heading or the rows must show it too.
    """
    sheet, known = roles.sheet, roles["pollutant"]
    if known is not None and (
        not has_own_column
        or not layout.is_plain
        or "pollutant" in roles.declared
        or roles.names[known] in ("pollutant", "parameter")
    ):
        return known
    for column in roles.spare if known is None else [known]:
        texts = sheet.columns[column].texts
        named = {said.substance for said in map(meaning, texts[:200]) if not said.rest} - {None}
        by_heading, by_cells = _NAMING.fullmatch(roles.names[column]), not named.isdisjoint((*_NAMES, "NOX"))
        if (by_heading and named) or (by_cells and (not has_own_column or _tells_rows_apart(roles, column))):
            roles.claim(column)
            return column
        if has_own_column and (by_heading or by_cells):
            sheet.warn(
                f"{sheet.headings[column]!r} is not used, and every row is read as {pollutant.name}; "
                "declare it as pollutant (--column), or list it under ignore (--ignore)"
            )
    return None


def _tells_rows_apart(roles: Roles, column: int) -> bool:
    """Whether one time and place has several rows, which differ in this column."""
    sheet = roles.sheet
    keys = [roles[role] for role in (*TIME_ROLES, "year", "month", "day", "minute", "station")]
    columns = (*(c for c in keys if c is not None), *roles.named(f"{PLACES} {DEVICES}"), column)
    rows = np.unique(np.column_stack([sheet.columns[c].codes[:_SAMPLE_ROWS] for c in columns]), axis=0)
    return len(np.unique(rows[:, :-1], axis=0)) < len(rows)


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
        are_stations = all(m.rest and not _NO_STATION.fullmatch(m.rest) for m in said.values())
        if are_stations and len(set(labels.values()) - {""}) == len(said):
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
    sheet, columns = roles.sheet, _station_columns(roles, pollutant)
    captions = _captions(sheet)
    named = [said.substance for said in map(meaning, captions) if said.substance]
    is_named_by_title = any(meaning(cell).substance for row in sheet.titles for cell in row)
    fewest = 1 if roles["pollutant"] is not None or sheet.stations or is_named_by_title else 2
    if (
        roles["station"] is not None
        or len(columns) < fewest
        or not all(
            holds_numbers(sheet.columns[c]) and not _NO_STATION.fullmatch(roles.names[c]) for c in columns
        )
    ):
        return []
    named = named or [found[0] for text in captions if (found := _WEATHER.search(plain(text)))]
    if named and pollutant.name not in named and roles["pollutant"] is None:
        raise other_pollutant(f"line {sheet.heading_line}", named, pollutant)
    usual_unit = next((said.unit for said in map(meaning, captions) if said.unit), "")
    roles.claim(*columns)
    series = []
    for column in columns:
        heading, unit = sheet.headings[column], sheet.unit(column)
        if is_unit(pollutant.key, unit):
            station = re.sub(r"\s*[(（\[].*", "", heading)
        else:
            station, unit = without_unit(heading), meaning(heading).unit or usual_unit
        series.append(Series(pollutant.key, column, unit, station, roles["pollutant"]))
    return series


def _station_columns(roles: Roles, pollutant: Pollutant) -> list[int]:
    sheet = roles.sheet
    columns = [
        c
        for c in roles.spare
        if sheet.headings[c]
        and not _BESIDE_STATIONS.fullmatch(roles.names[c])
        and not holds_units(sheet, c, pollutant.key)
    ]
    clear = {c: subject(sheet.headings[c]) for c in columns if meaning(sheet.headings[c]).aspect == "value"}

    def is_station(column: int) -> bool:
        """``Flag Lane`` is a station, but ``flag`` is not, and nor is ``North max`` beside ``North``."""
        about = subject(sheet.headings[column])
        return bool(clear and about and about not in clear.values() and holds_numbers(sheet.columns[column]))

    return [c for c in columns if c in clear or is_station(c)]


def _captions(sheet: Sheet) -> list[str]:
    """What may say which quantity a table holds: its titles, and the names of its file and of its zip."""
    *folders, file = sheet.name.split("/")
    names = [file, *(folder for folder in folders if folder.lower().endswith(".zip"))]
    # A name's first word is given alone too, since "co" and "no" are not taken for gases among other words.
    first_words = [word[0] for name in names if (word := _FIRST_WORD.match(name))]
    return [*(cell for row in sheet.titles for cell in row), *names, *first_words]


def quantity_series(roles: Roles, layout: Layout, kind: Kind) -> list[Series]:
    """Those of the weather, or of traffic counts."""
    sheet, found = roles.sheet, {quantity: roles[quantity] for quantity in COLUMNS[kind]}
    series = [
        Series(q, c, sheet.unit(c) or roles.unit_after(q, c)) for q, c in found.items() if c is not None
    ]
    missing = [quantity for quantity, column in found.items() if column is None]
    for column in roles.spare if series and missing else ():
        # An optional column under a slightly wrong heading would otherwise be lost without a word.
        name = roles.names[column]
        if meaning(name).aspect != "value" or not (layout.is_plain or name in missing):
            continue
        close = difflib.get_close_matches(name, missing, 1, 0.75) + [
            q for q in missing if len(name) > 3 and name in q
        ]
        if close and layout.is_plain:
            raise InputError(
                f"line {sheet.heading_line}: unknown column {sheet.headings[column]!r}; "
                f"rename it {close[0]}, or list it under ignore (--ignore)"
            )
        if kind == "weather" and re.search(r"wind|wspd|vent|viento|temp|tmp|^(ff|dd|t|w?dir)$", name):
            sheet.warn(
                f"{sheet.headings[column]!r} is not used; if it is {' or '.join(missing)}, declare it (--column)"
            )
    return series


def holds_units(sheet: Sheet, column: int, quantity: str) -> bool:
    texts = [text for text in sheet.columns[column].texts[:50] if text]
    return bool(texts) and all(is_unit(quantity, text) for text in texts)
