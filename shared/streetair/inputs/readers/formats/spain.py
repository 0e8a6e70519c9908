"""Madrid's and Barcelona's tables: a row a day, with its hours under H01 to H24 and flags under V01 to V24."""

import re
from dataclasses import replace

import numpy as np

from streetair.inputs.readers.column import Column
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet


def _one_row_an_hour(sheet: Sheet) -> None:
    """H01 is the hour that starts at midnight."""
    hours = [hour for hour in range(24) if f"h{hour + 1:02}" in sheet.names]
    values, flags = (
        Column.end_to_end([sheet.cells(sheet.need(f"{letter}{hour + 1:02}")) for hour in hours])
        for letter in "hv"
    )
    starts = Column.end_to_end([Column.constant(str(hour), len(sheet)) for hour in hours])
    daily = [column for column, name in enumerate(sheet.names) if not re.fullmatch(r"[hv]\d\d", name)]
    rows = np.tile(np.arange(len(sheet)), len(hours))
    sheet.headings = [*(sheet.headings[column] for column in daily), "start", "value", "flag"]
    sheet.columns = [*(sheet.columns[column].take(rows) for column in daily), starts, values, flags]
    sheet.lines = sheet.lines[rows]
    valid = {str(flag).upper() for flag in sheet.settings.valid or ("V",)}
    if others := sorted({flag.upper()[:10] for flag in flags.texts} - valid - {"V", "N", ""}):
        sheet.warn(
            f"hours flagged {', '.join(others[:5])} are left out; list the flags that count under valid (--valid)"
        )
    # Invalid hours go before the times are read, since the hour that spring skips is one of them.
    sheet.keep(flags.where(lambda flag: flag.upper() in valid))
    # The national code is the province's, the municipality's and the station's numbers.
    ids = sheet.codes(sheet.need("estacion", "estacio"))
    parts = sheet.find("codi_provincia", "provincia"), sheet.find("codi_municipi", "municipio")
    if None not in parts:
        ids = (
            sheet.codes(parts[0])
            .joined(sheet.codes(parts[1]), "{:0>2}{:0>3}".format)
            .joined(ids, "{}{:0>3}".format)
        )
    sheet.put("station", ids)


MADRID = Layout(
    name="Madrid's hourly table",
    credit="Ayuntamiento de Madrid",
    recognise=with_headings("estacion magnitud h01 v01"),
    prepare=_one_row_an_hour,
    columns={
        "year": "ano any",
        "month": "mes",
        "day": "dia",
        "start": "start",
        "station": "station",
        "name": "estacion estacio",
        "pollutant": "magnitud codi_contaminant",
        "value": "value",
    },
    timezone="Europe/Madrid",
    pollutant_codes={"8": "NO2", "9": "PM2.5", "10": "PM10", "14": "O3"},
)
BARCELONA = replace(
    MADRID,
    name="Barcelona's hourly table",
    credit="Ajuntament de Barcelona (CC BY 4.0)",
    recognise=with_headings("estacio codi_contaminant h01 v01"),
)
