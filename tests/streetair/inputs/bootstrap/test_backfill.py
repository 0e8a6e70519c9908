import pytest

from streetair.core.hours import HOUR, DayRange
from streetair.errors import InputError, UnavailableError
from streetair.inputs.bootstrap.backfill import backfill
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.sources import SOURCES
from tests.outside import KEY, Providers, server
from tests.streetair.inputs.folder import towns

DAYS = DayRange.parse("2024-03-14/2024-03-15")


@pytest.fixture
def outside(tmp_path):
    providers = Providers()
    with server(providers) as site:
        config = "".join(
            f'[sources.{name}]\nurl = "{site.url}"\n' for name in ("open_meteo", "lcsqa", "openaq")
        )
        towns.folder(tmp_path, {"city.toml": f"{towns.CONFIG}{config}ids = {{ A = 1, B = 2 }}\n"})
        folder = CityFolder(tmp_path)
        providers.fill = lambda name: list(backfill(folder, SOURCES[name], DAYS, KEY))
        providers.rows = lambda kind: sum(len(table.hours) for table in folder.readings(kind))
        providers.asked = site.asked
        yield providers


def test_hours_that_came_empty_are_asked_for_again_until_they_are_there(outside):
    for outside.weather_until, rows in ((DAYS.end - 12 * HOUR, 36), (None, 48), (None, 48)):
        outside.fill("open_meteo")
        assert outside.rows("weather") == rows
    assert [asked.query["start_date"] for asked in outside.asked] == ["2024-03-14", "2024-03-15"]


def test_a_spoilt_day_does_not_hold_back_the_later_ones(outside):
    outside.no2, outside.broken = {(hour, "A"): 20 for hour in DAYS.hours()}, {"03-14"}
    with pytest.raises(InputError, match="03-14"):
        outside.fill("lcsqa")
    assert outside.rows("no2") == 24


def test_a_station_that_failed_does_not_hold_back_the_others_and_is_asked_for_again(outside):
    outside.no2 = {(hour, sensor): 20 for hour in DAYS.hours() for sensor in "12"}
    outside.broken = {"/2/"}
    with pytest.raises(UnavailableError, match="failed for B"):
        outside.fill("openaq")
    assert outside.rows("no2") == 48
    outside.broken = set()
    outside.fill("openaq")
    assert outside.rows("no2") == 96
