"""The City of Paris's permanent road counters. A stamp carries its offset, and marks the END of the hour."""

from typing import Any

import numpy as np

from streetair.core.config import FileSettings
from streetair.core.readings import Readings
from streetair.inputs.readers.assembly import Format, assemble
from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.sheet import Sheet, find_headings, plain
from streetair.inputs.readers.times import read_times
from streetair.inputs.readers.units import read_quantity

PARIS = Format("Paris road counters", "counts", "end", "Ville de Paris (ODbL)")
FIELDS = ("iu_ac", "t_1h", "q", "k", "etat_barre")


def read_export(grid: CellGrid) -> Readings | None:
    sheet = find_headings(grid, "identifiant_arc") or find_headings(grid, "iu_ac")
    return None if sheet is None else _read(sheet)


def read_reply(document: Any, name: str, settings: FileSettings) -> Readings | None:
    results = (
        document.get("results") if isinstance(document, dict) and "total_count" in document else document
    )
    if not isinstance(results, list) or (
        results and not (isinstance(results[0], dict) and "iu_ac" in results[0])
    ):
        return None
    return _read(Sheet.of_records(name, settings, FIELDS, ([r.get(f) for f in FIELDS] for r in results)))


def _read(sheet: Sheet) -> Readings:
    counter = sheet.need("iu_ac", "identifiant_arc")
    sheet.keep(code != "*" for code in sheet.cells(counter))
    ids = sheet.codes(counter, numeric=True)
    # A counter marked invalid often carries a count all the same, which its owner does not stand by.
    invalid = [plain(state) == "invalide" for state in sheet.cells(sheet.find("etat_barre", "etat_arc"))]
    flow = read_quantity(sheet, sheet.need("q", "debit_horaire"), "flow")
    occupancy = read_quantity(sheet, sheet.find("k", "taux_d_occupation"), "occupancy")
    flow[invalid], occupancy[invalid] = np.nan, np.nan
    times = read_times(sheet, sheet.cells(sheet.need("t_1h", "date_et_heure_de_comptage")), ids)
    columns = [flow, np.full(len(ids), np.nan), occupancy]
    return assemble(sheet, PARIS, times, ids, columns, "vehicles an hour, percent")
