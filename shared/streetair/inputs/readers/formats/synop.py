"""Météo-France's SYNOP files: every three hours, UTC, kelvin."""

from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet


def _tidy_stations(sheet: Sheet) -> None:
    sheet.put("numer_sta", sheet.codes(sheet.need("numer_sta"), numeric=True))


SYNOP = Layout(
    name="Météo-France SYNOP",
    credit="Météo-France",
    recognise=with_headings("numer_sta date"),
    prepare=_tidy_stations,
    columns={
        "time": "date",
        "station": "numer_sta",
        "temperature": "t",
        "wind_speed": "ff",
        "wind_direction": "dd",
    },
    timezone="UTC",
    stamp="instant",
    is_clock_certain=True,
    units={"temperature": "K"},
    no_direction=(0,),
)
