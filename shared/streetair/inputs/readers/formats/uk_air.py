"""UK-AIR's data selector and yearly site files: GMT all year, and the END of the hour."""

import re
from pathlib import PurePath

from streetair.inputs.readers.column import Column
from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.sheet import Sheet, find_headings, plain
from streetair.inputs.readers.vocabulary import meaning


def _recognise(grid: CellGrid) -> Sheet | None:
    sheet = find_headings(grid, "date", "time")
    if sheet is None or not any("gmt_hour_ending" in plain(cell) for row in sheet.titles for cell in row):
        return None
    return sheet


def _prepare(sheet: Sheet) -> None:
    """Each site's name stands above its first column. A status holds a flag, and in the selector a unit too."""
    labelled = (row for row in sheet.titles if plain(row[0]) in ("site_name", "") and any(row[1:]))
    names, site = dict(enumerate(next(labelled, [""])[1:], 1)), ""
    headings, columns = list[str](), list[Column]()
    for number, (heading, name, cells) in enumerate(
        zip(sheet.headings, sheet.names, sheet.columns, strict=True)
    ):
        site = names.get(number) or site
        sheet.stations |= {len(headings): site} if site else {}
        if name == "status" and any(" " in status for status in cells.texts):
            headings += ["status", "unit"]
            columns += [
                cells.rewritten(lambda s: s.partition(" ")[0]),
                cells.rewritten(lambda s: s.partition(" ")[2]),
            ]
        else:
            headings.append(heading)
            columns.append(cells)
    sheet.headings, sheet.columns = headings, columns
    # A yearly file is named by its site's code, as in MY1_2023.csv.
    code = re.match(r"([A-Z][A-Z0-9]{1,4})_\d{4}\b", PurePath(sheet.name).name)
    if code and len(set(sheet.stations.values())) == 1 and not meaning(code[1]).substance:
        sheet.stations = dict.fromkeys(sheet.stations, code[1])


EXPORT = Layout(
    name="UK-AIR",
    credit="Defra, UK-AIR (OGL)",
    recognise=_recognise,
    prepare=_prepare,
    columns={"date": "date", "end": "time"},
    timezone="UTC",
    is_clock_certain=True,
    dates="day-first",
    invalid=("s",),  # suspect. N only means that it is not verified yet.
)
