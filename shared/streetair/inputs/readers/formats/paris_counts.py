"""The City of Paris's permanent road counters. A stamp carries its offset, and marks the END of the hour."""

from typing import Any

from streetair.core.config import FileSettings
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet

FIELDS = ("iu_ac", "t_1h", "q", "k", "etat_barre")


def _tidy_counters(sheet: Sheet) -> None:
    column = sheet.need("iu_ac", "identifiant_arc")
    sheet.keep(sheet.cells(column).where("*".__ne__))
    sheet.columns[column] = sheet.codes(column, numeric=True)


PARIS = Layout(
    name="Paris road counters",
    credit="Ville de Paris (ODbL)",
    recognise=with_headings("identifiant_arc", "iu_ac"),
    prepare=_tidy_counters,
    columns={
        "end": "t_1h date_et_heure_de_comptage",
        "counter": "iu_ac identifiant_arc",
        "flow": "q debit_horaire",
        "occupancy": "k taux_d_occupation",
        "validity": "etat_barre etat_arc",
    },
    invalid=(
        "invalide",
    ),  # such a counter often carries a count all the same, which its owner does not stand by
)


def reply_sheet(document: Any, name: str, settings: FileSettings) -> Sheet | None:
    results = (
        document.get("results") if isinstance(document, dict) and "total_count" in document else document
    )
    if not isinstance(results, list) or (
        results and not (isinstance(results[0], dict) and "iu_ac" in results[0])
    ):
        return None
    return Sheet.of_records(name, settings, FIELDS, ([r.get(f) for f in FIELDS] for r in results))
