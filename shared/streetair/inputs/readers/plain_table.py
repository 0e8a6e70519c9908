"""Writes readings as the plain table that the readers take back unchanged."""

import csv
import math
from typing import TextIO

import numpy as np

from streetair.core.pollutants import POLLUTANTS
from streetair.core.readings import COLUMNS, Readings
from streetair.core.spreadsheet import as_text

_ID_HEADING = {**{key: ["station"] for key in POLLUTANTS}, "weather": [], "counts": ["counter"]}
_BLOCK_ROWS = 50_000


def write_plain_table(readings: Readings, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    id_heading = _ID_HEADING[readings.kind]
    writer.writerow(["hour", *id_heading, *COLUMNS[readings.kind]])
    for start in range(0, len(readings.hours), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        hours = np.datetime_as_string(readings.hours[rows], unit="s", timezone="UTC").tolist()
        for hour, code, values in zip(
            hours, readings.ids[rows].tolist(), readings.values[rows].tolist(), strict=True
        ):
            numbers = ["" if math.isnan(value) else repr(round(value, 5) + 0.0) for value in values]
            writer.writerow([hour, *(as_text(code) for _ in id_heading), *numbers])
