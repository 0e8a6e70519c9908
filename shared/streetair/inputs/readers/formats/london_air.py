"""London Air's downloads, and its API's CSV: GMT, and the START of the hour."""

from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet

CREDIT = "London Air, Imperial College London (OGL)"


def _name_sites(sheet: Sheet) -> None:
    """The API's headings read ``Site name: Nitrogen Dioxide (ug/m3)``."""
    for column, heading in enumerate(sheet.headings):
        site, colon, sheet.headings[column] = heading.rpartition(": ")
        sheet.stations |= {column: site} if colon else {}


EXPORT = Layout(
    name="London Air",
    credit=CREDIT,
    recognise=with_headings("site species readingdatetime"),
    columns={
        "time": "readingdatetime",
        "station": "site",
        "pollutant": "species",
        "value": "value",
        "unit": "units",
    },
    timezone="UTC",
    stamp="start",
    dates="day-first",
    pollutant_codes={"FINE": "PM2.5", "DUST": "PM10"},
)
API = Layout(
    name="London Air API",
    credit=CREDIT,
    recognise=with_headings("measurementdategmt"),
    prepare=_name_sites,
    columns={"start": "measurementdategmt"},
    timezone="UTC",
    is_clock_certain=True,
)
