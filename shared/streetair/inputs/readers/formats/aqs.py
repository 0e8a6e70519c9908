"""The US EPA's Air Quality System: its hourly files, read by their GMT columns."""

from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet


def _join_site_ids(sheet: Sheet) -> None:
    state, county, site = (
        sheet.codes(sheet.need(*names))
        for names in (["state_code"], ["county_code"], ["site_num", "site_number"])
    )
    sheet.put("station", state.joined(county, "{:0>2}-{:0>3}".format).joined(site, "{}-{:0>4}".format))
    sheet.put("aqsid", sheet.cells(sheet.need("station")).rewritten(lambda code: code.replace("-", "")))


HOURLY = Layout(
    name="EPA AQS",
    credit="US EPA",
    recognise=with_headings("state_code parameter_code date_gmt time_gmt"),
    prepare=_join_site_ids,
    columns={
        "date": "date_gmt",
        "start": "time_gmt",
        "period": "sample_duration",
        "station": "station",
        "name": "aqsid",
        "pollutant": "parameter_code",
        "value": "sample_measurement",
        "unit": "units_of_measure",
    },
    dates="month-first",
    pollutant_codes={"42602": "NO2", "88101": "PM2.5", "88502": "PM2.5", "81102": "PM10", "44201": "O3"},
    has_repeats=True,  # a site may have two monitors, which are averaged
)
