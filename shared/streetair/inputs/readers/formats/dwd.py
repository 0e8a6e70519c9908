"""The Deutscher Wetterdienst's hourly and ten-minute files of wind or of temperature."""

import re

from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet


def _keep_recent(sheet: Sheet) -> None:
    is_old = sheet.cells(sheet.need("mess_datum")).where(lambda stamp: re.fullmatch(r"1[89]\d{8,10}", stamp))
    if is_old.any():
        sheet.warn("the rows before 2000 are left out, since some of those years are not in UTC")
    sheet.keep(~is_old)


HOURLY = Layout(
    name="DWD",
    credit="Deutscher Wetterdienst (CC BY 4.0)",
    recognise=with_headings("stations_id mess_datum"),
    prepare=_keep_recent,
    columns={
        "time": "mess_datum",
        "station": "stations_id",
        "temperature": "tt_tu tt tt_10",
        "wind_speed": "f ff ff_10",
        "wind_direction": "d dd dd_10",
    },
    timezone="UTC",
    stamp="instant",
    no_direction=(0, 990),
)
