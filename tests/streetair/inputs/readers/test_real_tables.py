import numpy as np
import pytest

from streetair.errors import InputError
from streetair.inputs.readers import read_file
from tests.streetair.inputs.readers.tables import rows

# The format, the number of rows and the first hour.
READ = {
    "samples/no2/FR_E2_2025-01-01_excerpt.csv": ("LCSQA E2", 6, "2025-01-01T00"),
    "samples/no2/airparif_old_EIFF3_excerpt.csv": ("Airparif date;heure export", 744, "2019-03-01T00"),
    "samples/no2/airparif_one_station_PA18_2023.csv": ("Airparif yearly export", 8248, "2023-01-01T00"),
    "samples/weather/open_meteo_export.csv": ("Open-Meteo", 14616, "2024-01-01T00"),
    "samples/weather/synop_orly.csv": ("Météo-France SYNOP", 3321, "2020-09-01T00"),
    "samples/traffic/paris_counts_export_excerpt.csv": ("Paris road counters", 50, "2024-10-06T11"),
    "samples/traffic/paris_counts_v2.1_results.json": ("Paris road counters", 67, "2026-06-20T21"),
    "samples/networks/airnow_HourlyAQObs_2026101619_excerpt.dat": ("AirNow HourlyAQObs", 8, "2026-10-16T19"),
    "samples/networks/eea_E2a_SPO.CZ_ALIBA_NO2_40281_excerpt.parquet": ("EEA download", 168, "2023-01-01T00"),
    "cities/paris/no2/2022_NO2.csv": ("Airparif yearly export", 330012, "2022-01-01T00"),
    "cities/paris/no2/2023_NO2.csv": ("Airparif yearly export", 323284, "2023-01-01T00"),
    "cities/paris/weather/montsouris_meteostat.csv": ("Meteostat hourly export", 17520, "2022-01-01T00"),
    "cities/paris/traffic/counts/three_streets.csv": ("plain table", 50467, "2021-12-31T23"),
    "cities/berlin/no2/2023.csv": ("plain table", 45942, "2023-01-01T00"),
    "cities/berlin/weather/2023.csv": ("plain table", 2876, "2023-01-01T00"),
    "cities/berlin/traffic/counts/2023-01.csv.gz": ("plain table", 113846, "2023-01-01T00"),
    "cities/berlin/traffic/counts/2023-02.csv.gz": ("plain table", 115071, "2023-01-31T23"),
    "cities/berlin/traffic/counts/2023-03.csv.gz": ("plain table", 153625, "2023-02-28T23"),
    "cities/berlin/traffic/counts/2023-04.csv.gz": ("plain table", 141483, "2023-03-31T22"),
}
REFUSED = {
    "samples/no2/FR_E2_2026-11-20_excerpt.csv": "PM10, PM2.5, which is not NO2",
    "samples/no2/airparif_2025_NOX_excerpt.csv": "NOX, which is not NO2",
    "samples/no2/geodair_daily_excerpt.csv": "daily means are not hourly",
    "samples/no2/openaq_v3_latest.json": "does not name its pollutant",
    "samples/no2/openaq_v3_location.json": "holds no readings",
    "samples/no2/openaq_v3_measurements.json": "PM2.5, which is not NO2",
}


@pytest.mark.parametrize("name", READ)
def test_is_read_whole(data, name):
    readings = read_file(data / name)
    assert (readings.format, len(readings.hours), str(readings.hours[0])) == READ[name]
    assert readings.problems == ()


@pytest.mark.parametrize("name", REFUSED)
def test_is_refused_with_its_reason(data, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        read_file(data / name)


def test_two_exports_of_one_station_agree(data):
    alone = read_file(data / "samples/no2/airparif_one_station_PA18_2023.csv")
    among = read_file(data / "cities/paris/no2/2023_NO2.csv")
    own = among.ids == "PA18"
    _, i, j = np.intersect1d(alone.hours, among.hours[own], return_indices=True)
    assert len(i) > 8000
    assert np.mean(alone.values[i] == among.values[own][j]) > 0.99


def test_weather_comes_out_in_celsius_and_metres_a_second(data):
    for name in (name for name in READ if "weather" in name and "berlin" not in name):
        temperature, speed = np.mean(
            [row[2:4] for row in rows(read_file(data / name)) if None not in row[2:4]], axis=0
        )
        assert 10 < temperature < 16
        assert 2 < speed < 5
