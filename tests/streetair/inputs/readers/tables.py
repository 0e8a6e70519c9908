"""Small tables in each provider's layout, with made-up values."""

import io
import math
import zipfile

import openpyxl

from streetair.core.config import FileSettings
from streetair.inputs.readers import read_bytes


def read(content, name="t.csv", expect=None, **settings):
    data = content.encode() if isinstance(content, str) else content
    return read_bytes(data, name, FileSettings(**settings), expect)


def rows(readings):
    """``("2023-03-01T08", id, value, ...)``, with None for a missing value."""
    return [
        (str(hour), code, *(None if math.isnan(value) else round(value, 3) for value in values))
        for hour, code, values in zip(
            readings.hours, readings.ids.tolist(), readings.values.tolist(), strict=True
        )
    ]


def workbook(*sheets):
    book = openpyxl.Workbook()
    for number, table in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for row in table:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def airparif(series, *lines, unit="microg/m3"):
    stations, pollutants = zip(*(name.split(":") for name in series), strict=True)
    header = (series, [f"Rue {s}" for s in stations], stations, ["un gaz"] * len(series), pollutants)
    return "\r\n".join(["," + ",".join(row) for row in (*header, [unit] * len(series))] + list(lines))


def old_airparif(*lines):
    return "\n".join(["date;heure;NO2;O3", ";;microg/m3;microg/m3", *lines])


def e2_row(
    start, value, site="FR04004", pollutant="NO2", valid="1", zone="FR11ZAG01", kind="moyenne horaire brute"
):
    return [start, zone, site, pollutant, kind, value, "µg-m3", valid]


def e2(*lines, quote=""):
    headings = "Date de début;code zas;code site;Polluant;type de valeur;valeur;unité de mesure;validité"
    return "\n".join(
        ";".join(f"{quote}{cell}{quote}" for cell in row) for row in (headings.split(";"), *lines)
    )


def openaq(*periods, name="no2", units="µg/m³"):
    results = [
        {
            "value": value,
            "parameter": {"name": name, "units": units},
            "period": {"datetimeFrom": {"utc": start}, "datetimeTo": {"utc": end}},
        }
        for start, end, value in periods
    ]
    return {"meta": {"found": ">1000"}, "results": results}


OPEN_METEO_EXPORT = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
48.86,2.34,50.0,3600,Europe/Paris,CET

time,temperature_2m (°C),wind_speed_10m (km/h),cloud_cover (%)
2024-01-01T01:00,7.5,18.0,65
2024-01-01T02:00,NaN,36.0,81
"""
OPEN_METEO_REPLY = {
    "utc_offset_seconds": 0,
    "hourly_units": {"temperature_2m": "°C", "wind_speed_10m": "m/s", "wind_direction_10m": "°"},
    "hourly": {
        "time": ["2025-11-01T00:00", "2025-11-01T01:00", "2025-11-01T02:00"],
        "temperature_2m": [9.5, None, None],
        "wind_speed_10m": [3.0, 0.0, None],
        "wind_direction_10m": [360, 270, None],
    },
}
METEOSTAT = "time,temp,wdir,wspd\n2022-01-01 00:00:00,10.5,160.0,7.2\n2022-01-01 01:00:00,10.0,0.0,0.0\n"
SYNOP = "numer_sta;date;dd;ff;t\n07149;20210101030000;0;0.0;mq\n07149;20210101000000;270;1.8;272.15\n"
PARIS_EXPORT = """\ufeffIdentifiant arc;Date et heure de comptage;Débit horaire;Taux d'occupation;Etat arc;geo_shape
12;2025-10-26T02:00:00+02:00;900.0;16.5;Ouvert;"{""type"": ""LineString""}"
12;2025-10-26T03:00:00+01:00;700.0;;Ouvert;
12;2025-10-26T04:00:00+01:00;5.0;1.0;Invalide;
"""
PARIS_RESULTS = [
    {"iu_ac": "12", "t_1h": "2026-06-21T00:00:00+02:00", "q": 4800.0, "k": None, "etat_barre": "Ouvert"},
    {"iu_ac": "*", "t_1h": "2026-06-21T00:00:00+02:00", "q": 1.0, "k": 1.0, "etat_barre": "Ouvert"},
]
