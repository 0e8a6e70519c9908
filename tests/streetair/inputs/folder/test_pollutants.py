import pytest

from streetair.core.hours import parse_hour
from streetair.core.pollutants import NO2, O3, PM10
from streetair.errors import InputError
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.inputs.sources import sources_of
from streetair.inputs.sources.watched_folder import WatchedFolder
from tests.streetair.inputs.folder import towns

CONFIG = 'name = "town"\ntimezone = "UTC"\n'
EIGHT = "2023-03-01T08:00Z"
WIDE = f"hour,station,no2,pm10\n{EIGHT},A,41,20\n"


def opened(path, files):
    return CityFolder(towns.folder(path, files))


def readings(folder, pollutant):
    return next(Replay(folder, pollutant).hours([parse_hour(EIGHT)])).readings(pollutant)


@pytest.mark.parametrize(
    ("files", "keys"),
    [
        ({}, "no2"),
        ({"no2/a.csv": WIDE}, "no2"),
        ({"o3/a.csv": "", "pm25/a.csv": ""}, "pm25 o3"),
        ({"o3/a.csv": "", "city.toml": CONFIG + "[sources.lcsqa]"}, "no2 o3"),
        ({"readings/a.csv": WIDE}, "no2 pm10"),
        (
            {"readings/a.csv": f"hour,station,pollutant,value\n{EIGHT},A,Ozone,41\n{EIGHT},A,PM2.5,41\n"},
            "pm25 o3",
        ),
        ({"no2/a.csv": WIDE, "city.toml": CONFIG + 'pollutants = ["O3", "PM2.5"]'}, "pm25 o3"),
    ],
)
def test_a_city_has_the_pollutants_that_it_names_or_has_files_of(tmp_path, files, keys):
    assert " ".join(pollutant.key for pollutant in opened(tmp_path, files).pollutants) == keys


def test_a_pollutants_own_folder_overrides_a_mixed_file(tmp_path):
    folder = opened(tmp_path, {"readings/a.csv": WIDE, "pm10/a.csv": f"hour,station,pm10\n{EIGHT},A,25\n"})
    assert [readings(folder, p) for p in (NO2, PM10, O3)] == [{"A": 41}, {"A": 25}, {}]
    (watched := WatchedFolder(folder, "o3")).refresh(folder.stations)
    assert not watched.unreadable


def test_a_mixed_file_that_names_no_pollutant_is_not_taken_for_all_of_them(tmp_path):
    folder = opened(tmp_path, {"readings/a.csv": f"hour,A,B\n{EIGHT},41,30\n"})
    assert folder.pollutants == (NO2,)
    with pytest.raises(InputError, match=r"a.csv: it does not say which pollutant"):
        folder.readings("no2")


def test_a_withdrawal_is_of_one_pollutant_or_of_all(tmp_path):
    for pollutant, kept in (("PM10", {"A": 41}), ("", {})):
        row = f"station,from,to,pollutant\nA,2023-03-01,2023-03-01,{pollutant}\n"
        folder = opened(tmp_path / (pollutant or "all"), {"readings/a.csv": WIDE, "withdrawn.csv": row})
        assert (readings(folder, NO2), readings(folder, PM10)) == (kept, {})


def test_a_source_of_listed_sensors_is_asked_only_for_the_pollutants_that_it_lists(tmp_path):
    sources = "[sources.lcsqa]\n[sources.openaq]\nids = { A = 1 }\npollutant_ids.o3 = { A = 2 }"
    config = opened(tmp_path, {"city.toml": CONFIG + sources}).config
    assert [len(sources_of(config, key)) for key in ("no2", "pm10", "o3")] == [2, 1, 2]
    assert config.sources["openaq"].for_pollutant(O3).ids == {"A": 2}


@pytest.mark.parametrize(
    "line",
    [
        'pollutants = ["so2"]',
        "[alerts.dust]",
        "[sources.eea.pollutant_ids.PM10]",
        'aqi = "uk"',
        "alerts.o3.averaging_h = 0",
    ],
)
def test_a_bad_setting_is_refused(tmp_path, line):
    with pytest.raises(InputError, match=r"city\.toml"):
        opened(tmp_path, {"city.toml": CONFIG + line})
