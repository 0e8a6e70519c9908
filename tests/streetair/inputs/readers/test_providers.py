"""Providers' own downloads are read as they come, with no setting."""

import gzip
import json

import pytest

from streetair.errors import InputError, OtherPollutantError
from tests.streetair.inputs.readers import providers
from tests.streetair.inputs.readers.providers import TABLES, UK_TITLES, VALUES, WEATHER, eea_parquet
from tests.streetair.inputs.readers.tables import airparif, read, rows, zipped

HOUR = "2023-07-05T10"


@pytest.mark.parametrize("name", TABLES)
def test_a_table_gives_each_of_the_four_pollutants(name):
    content, station = TABLES[name]
    for key, value in VALUES.items():
        readings = read(content, expect=key)
        assert (rows(readings), readings.problems) == ([(HOUR, station, value)], ())
    assert readings.format == name.split(",")[0]


@pytest.mark.parametrize("key", VALUES)
def test_parquet_and_replies_do_too(key):
    assert rows(read(eea_parquet(), expect=key)) == [(HOUR, "DEXX010", VALUES[key])]
    assert rows(read(json.dumps(providers.LUCHTMEETNET_REPLY), expect=key)) == [
        (HOUR, "NL99002", VALUES[key])
    ]
    assert rows(read(airparif([f"A:{key.upper()}", "B:SO2"], "2023-07-05 11:00Z,7,1"), expect=key)) == [
        (HOUR, "A", 7)
    ]


def test_ubas_reply_is_in_standard_time():
    assert rows(read(json.dumps(providers.UBA_REPLY))) == [(HOUR, "21", 40)]


def test_ubas_index_export_has_hourly_gases_and_no_hourly_particles():
    content = (
        "Stationscode;Datum;Feinstaub (PM₁₀) stündlich gleitendes Tagesmittel in µg/m³;"
        "Stickstoffdioxid (NO₂) Ein-Stunden-Mittelwert in µg/m³;Luftqualitätsindex\n"
        "DEXX010;\"'05.07.2023 24:00'\";16;40;gut\n"
    )
    assert rows(read(content)) == [("2023-07-05T21", "DEXX010", 40)]
    with pytest.raises(InputError, match="no mean of one hour"):
        read(content, expect="pm10")


def test_an_eea_point_with_no_stations_code_keeps_its_name_unless_it_is_given_one():
    content = eea_parquet("ES/SP_28079004_8_8")
    assert [rows(read(content, station=code))[0][1] for code in (None, "Plaza")] == [
        "ES/SP_28079004_8_8",
        "Plaza",
    ]
    assert read(content).problems == ("t.csv: row 6: 'day' is not an hourly mean",)


def test_uk_air_names_each_site_above_its_columns_or_in_the_files_name():
    content = (
        f"{UK_TITLES}Site Name,,Mill Lane,,,,Quay\nDate,Time,Ozone,Status,"
        "Nitrogen dioxide,Status,Nitrogen dioxide,Status\n"
        "2023-07-05,11:00:00,60,V ugm-3,40,V ugm-3,10,V ppb\n"
    )
    assert rows(read(content)) == [(HOUR, "Mill Lane", 40), (HOUR, "Quay", 19.125)]
    year = TABLES["UK-AIR, a year"][0]
    assert [rows(read(year, "MIL2_2023.csv", station=code))[0][1] for code in (None, "M")] == ["MIL2", "M"]


def test_nabel_also_exports_one_pollutant_for_many_stations():
    content = (
        "Schadstoff: O3\nEinheit: ug/m3\nQuelle: NABEL\nDatum/Zeit;Mühlweg;Seeblick\n05.07.2023 12:00;60;70\n"
    )
    assert rows(read(content, expect="o3")) == [(HOUR, "Mühlweg", 60), (HOUR, "Seeblick", 70)]
    with pytest.raises(OtherPollutantError, match="O3, which is not NO2"):
        read(content)


def test_a_folders_setting_moves_only_a_clock_that_is_in_doubt_and_says_so():
    settings = {"timezone": "Europe/London", "stamp": "end"}
    for name in ("UK-AIR, a year", "NABEL", "AirNow HourlyAQObs", "EPA AQS"):
        assert rows(read(TABLES[name][0], **settings))[0][0] == HOUR
    moved = read(TABLES["London Air"][0], **settings)
    assert rows(moved)[0][0] == "2023-07-05T08" and len(moved.problems) == 2


@pytest.mark.parametrize("name", WEATHER)
def test_weather(name):
    readings = read(WEATHER[name])
    assert rows(readings) == [(HOUR, "", 21.5, 5, 230), ("2023-07-05T11", "", None, 0, None)]
    assert readings.format == name.split(",")[0]


def test_a_file_with_readings_and_weather_gives_whichever_its_folder_is_for():
    assert rows(read(TABLES["NABEL"][0], expect="weather")) == [(HOUR, "", 21, None, None)]


def test_a_zip_is_its_tables_together():
    content = zipped(
        {
            "a/eea.parquet": eea_parquet(),
            "b.csv.gz": gzip.compress(TABLES["London Air"][0].encode()),
            "ozone.csv": "hour,station,o3\n2023-07-05T10:00Z,A,1\n",
            "minutes.txt": "Nothing was decided.",
            "__MACOSX/._b.csv": b"\0\5",
        }
    )
    readings = read(content, "t.zip")
    assert rows(readings) == [(HOUR, "DEXX010", 40), (HOUR, "ZZ4", 40)]
    assert [problem.split(":")[0] for problem in readings.problems] == [
        "t.zip/minutes.txt",
        "t.zip/a/eea.parquet",
    ]


def test_a_zip_joins_one_weather_stations_files_and_never_two_stations():
    files = {
        "Metadaten_Geographie_00044.txt": "Stations_id;Stationshoehe\n44;44\n",
        "produkt_ff.txt": "STATIONS_ID;MESS_DATUM;F;D\n44;2023070510;5;230\n",
        "produkt_tu.txt": "STATIONS_ID;MESS_DATUM;TT_TU\n44;2023070510;21.5\n",
    }
    readings = read(zipped(files))
    assert (rows(readings), readings.problems) == ([(HOUR, "", 21.5, 5, 230)], ())
    with pytest.raises(InputError, match=r"44, 45.*--station"):
        read(zipped(files | {"other.txt": "STATIONS_ID;MESS_DATUM;F;D\n45;2023070510;9;90\n"}))


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"README": "x"}, "holds no table"),
        ({"a.csv": "0" * 600, "b.csv": "0" * 600}, "split it"),
        ({"a.csv": ""}, "a.csv: it is empty"),
    ],
)
def test_a_zip_that_cannot_be_used_says_why(files, words, monkeypatch):
    monkeypatch.setattr("streetair.core.limits.TABLE_BYTES", 1000)
    with pytest.raises(InputError, match=words):
        read(zipped(files))
