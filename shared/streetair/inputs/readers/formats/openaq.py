"""OpenAQ's CSV files, from its Explorer and its archive, and its v3 replies of ``hours`` or ``measurements``."""

from typing import Any

from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet

CREDIT = "OpenAQ"
_INSTEAD = "save the reply of /sensors/{id}/hours"

EXPORT = Layout(
    name="OpenAQ CSV",
    credit=CREDIT,
    recognise=with_headings(
        "location_id parameter value datetimeutc", "location_id sensors_id datetime parameter"
    ),
    columns={
        "end": "datetimeutc datetime",
        "station": "location_id",
        "name": "location_name location",
        "pollutant": "parameter",
        "value": "value",
        "unit": "unit units",
    },
    timezone="UTC",
    is_clock_certain=True,
)
REPLY = Layout(
    name="OpenAQ v3",
    credit=CREDIT,
    columns={role: role for role in ("start", "end", "pollutant", "value", "unit")},
)


def reply_sheet(document: Any, name: str, settings: FileSettings) -> Sheet | None:
    if not isinstance(document, dict) or not {"meta", "results"} <= document.keys():
        return None
    results = document["results"]
    if results and "sensors" in results[0]:
        raise InputError(f"an OpenAQ list of locations, which holds no readings; {_INSTEAD}")
    if results and "parameter" not in results[0]:
        raise InputError(f"an OpenAQ 'latest' reply, which does not name its pollutant; {_INSTEAD}")
    records = (
        (
            *(r["period"][end]["utc"] for end in ("datetimeFrom", "datetimeTo")),
            r["parameter"]["name"],
            r["value"],
            r["parameter"]["units"],
        )
        for r in results
    )
    return Sheet.of_records(name, settings, list(REPLY.columns), records)
