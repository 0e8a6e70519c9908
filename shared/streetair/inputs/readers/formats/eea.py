"""The European Environment Agency's downloads: today's Parquet and CSV, and the older CSV."""

import re

from streetair.inputs.readers.column import Column
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet

CREDIT = "European Environment Agency (CC BY 4.0)"
POLLUTANT_CODES = {"8": "NO2", "6001": "PM2.5", "5": "PM10", "7": "O3"}
_VALID = ("1", "2", "3", "4")
# Most countries put the station's European code, like DEBE010, into the name of its sampling point.
_STATION_CODE = re.compile(
    r"(?:([A-Z]{2})/)?\S*?(?<![A-Z0-9])((?(1)\1|[A-Z]{2})(?=[A-Z]*\d)[A-Z0-9]{5})(?![A-Z0-9])"
)


def _name_stations(sheet: Sheet) -> None:
    """A sampling point with no such code keeps its whole name, unless the setting names a file's only one."""
    points, setting = sheet.cells(sheet.need("samplingpoint")), sheet.settings.station
    if sheet.find("station") is not None:  # the user has added it
        return
    if setting and len(points.texts) == 1:
        sheet.put("station", Column.constant(setting, len(sheet)))
    else:
        sheet.put(
            "station", points.rewritten(lambda p: found[2] if (found := _STATION_CODE.match(p[:100])) else p)
        )


DOWNLOAD = Layout(
    name="EEA download",
    credit=CREDIT,
    recognise=with_headings("samplingpoint pollutant start value"),
    prepare=_name_stations,
    columns={
        "start": "start",
        "end": "end",
        "period": "aggtype",
        "station": "station",
        "name": "samplingpoint",
        "pollutant": "pollutant",
        "value": "value",
        "unit": "unit",
        "validity": "validity",
    },
    timezone="Etc/GMT-1",  # UTC+1 all year, whatever the country
    pollutant_codes=POLLUTANT_CODES,
    valid=_VALID,
)
OLD = Layout(
    name="EEA CSV",
    credit=CREDIT,
    recognise=with_headings("airpollutant concentration datetimebegin"),
    columns={
        "start": "datetimebegin",
        "end": "datetimeend",
        "period": "averagingtime",
        "station": "airqualitystationeoicode airqualitystation samplingpoint",
        "name": "samplingpoint",
        "pollutant": "airpollutant",
        "value": "concentration",
        "unit": "unitofmeasurement",
        "validity": "validity",
    },
    valid=_VALID,
)
