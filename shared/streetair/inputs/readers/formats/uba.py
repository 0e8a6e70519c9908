"""Germany's Umweltbundesamt: the CSV exports in German civil time, and the API's replies in UTC+1."""

from typing import Any

from streetair.core.config import FileSettings
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet

CREDIT = "Umweltbundesamt (dl-de/by-2-0)"
_HOURLY_SCOPE = 2

EXPORT = Layout(
    name="UBA export",
    credit=CREDIT,
    recognise=with_headings(
        "stationscode datum",
        "station_code date air_quality_index",
        "station_code date time pollutant measure_value",
    ),
    columns={
        "date": "datum date",
        "time": "uhrzeit time",
        "station": "stationscode station_code",
        "name": "stationsname station_name",
        "pollutant": "schadstoff pollutant",
        "value": "messwert measure_value",
        "unit": "einheit unit",
        "period": "art_der_auswertung data_type",
    },
    timezone="Europe/Berlin",
    stamp="end",
    dates="day-first",
)
REPLY = Layout(
    name="UBA API",
    credit=CREDIT,
    columns={role: role for role in ("start", "station", "pollutant", "period", "value")},
    timezone="Etc/GMT-1",
    is_clock_certain=True,
    pollutant_codes={"1": "PM10", "3": "O3", "5": "NO2", "9": "PM2.5"},
)


def reply_sheet(document: Any, name: str, settings: FileSettings) -> Sheet | None:
    """Of ``measures``: by station and by start, the component, the scope and the value."""
    if not isinstance(document, dict) or not {"request", "indices", "data"} <= document.keys():
        return None
    records = [
        (
            start,
            station,
            int(component),
            "hour" if int(scope) == _HOURLY_SCOPE else "daily or running mean",
            value,
        )
        for station, hours in (document["data"] or {}).items()
        for start, (component, scope, value, *_) in hours.items()
    ]
    return Sheet.of_records(name, settings, list(REPLY.columns), records)
