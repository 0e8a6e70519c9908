"""The Dutch Luchtmeetnet: its API's replies, and RIVM's files with a row or a column for each station."""

from typing import Any

from streetair.core.config import FileSettings
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet

CREDIT = "Luchtmeetnet, RIVM"
_FIELDS = ("timestamp_measured", "formula", "value", "station_number")

REPLY = Layout(
    name="Luchtmeetnet API",
    credit=CREDIT,
    recognise=with_headings(" ".join(_FIELDS)),  # a reply that was saved as a table
    columns=dict(zip(("end", "pollutant", "value", "station"), _FIELDS, strict=True)),
)
RIVM = Layout(
    name="Luchtmeetnet file",
    credit=CREDIT,
    recognise=with_headings("component begindatumtijd einddatumtijd"),
    columns={
        "start": "begindatumtijd",
        "end": "einddatumtijd",
        "period": "bep_periode meetduur",
        "station": "meetlocatie_id",
        "pollutant": "component",
        "value": "waarde",
        "unit": "eenheid",
    },
    timezone="Etc/GMT-1",
    is_clock_certain=True,
)


def reply_sheet(document: Any, name: str, settings: FileSettings) -> Sheet | None:
    if not isinstance(document, dict) or not isinstance(rows := document.get("data"), list):
        return None
    if not (_FIELDS[0] in rows[0] if rows else "pagination" in document):
        return None
    # The reply for one station omits its number.
    fields = _FIELDS if not rows or _FIELDS[-1] in rows[0] else _FIELDS[:-1]
    return Sheet.of_records(name, settings, fields, ([row.get(field) for field in fields] for row in rows))
