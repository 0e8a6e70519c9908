"""What city.toml says of days off and of buildings, and the cache of what is derived from a folder."""

import os
import time

import numpy as np
import pytest

from streetair.core.hours import DayRange
from streetair.core.pollutants import NO2
from streetair.errors import InputError
from streetair.events.merging import make_hour
from streetair.events.observations import observations_of
from streetair.inputs.folder import cache
from streetair.inputs.folder.city_folder import CityFolder
from streetair.science.physics.dispersion import Dispersion
from tests.streetair.inputs.folder import towns


def city_with(path, settings, **files):
    return CityFolder(towns.folder(path, {"city.toml": towns.CONFIG + settings, **files})).city


@pytest.mark.parametrize(
    ("settings", "days_off"),
    [
        ("", [8, 9]),
        ('weekend = ["friday", "saturday"]', [7, 8]),
        ('weekend = ["sunday"]\nholidays = "DE-BE"', [8, 9]),
        ('weekend = ["sunday"]\nholidays = "de"\ndays_off = [2025-03-10]', [9, 10]),
    ],
)
def test_weekend_days_and_holidays_are_days_off_by_the_local_clock(tmp_path, settings, days_off):
    """8 March 2025 is a Saturday, and a holiday in Berlin alone. 23:00 UTC is the next day's midnight."""
    hours = DayRange.parse("2025-03-05/2025-03-10").hours()[23::24]
    history = observations_of(
        city_with(tmp_path, settings), NO2, [make_hour("town", hour, ()) for hour in hours]
    )
    assert history.take(slice(None)).conditions.week_slot.tolist() == [
        24 * (day in days_off) for day in range(6, 12)
    ]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('holidays = "France!"', "like FR, or DE-BE"),
        ('holidays = "DE-XX"', "its parts are BB, BE"),
        ('weekend = ["sat"]', "weekend"),
        ("building_height_m = 0", "building_height_m"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, settings, words):
    with pytest.raises(InputError, match=words):
        city_with(tmp_path, settings)


def test_taller_buildings_trap_more(tmp_path):
    import geopandas
    import shapely

    walls = [
        shapely.Polygon(towns.degrees((-99, y), (99, y), (99, y + 20), (-99, y + 20))) for y in (70, 110)
    ]
    geopandas.GeoDataFrame(geometry=walls, crs=4326).to_parquet(tmp_path / "buildings.parquet")

    def in_the_canyon(settings):
        city = city_with(tmp_path, settings)
        sites, volume = city.sites_at(city.graph.projection.to_xy(towns.degrees((0, 100)))), np.ones(5)
        return city, Dispersion.of(city).receptors(sites, volume)(volume[None], np.arange(5), np.eye(1, 3))[
            0, 0
        ]

    (low, in_low), (usual, in_usual), (_, in_tall) = map(
        in_the_canyon, ("building_height_m = 6", "", "building_height_m = 60")
    )
    assert in_low < in_usual < in_tall and not low.is_set_up_like(usual)


def test_the_cache_is_pruned_by_age_and_by_size_and_nothing_else_is_touched(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "LARGEST_BYTES", 100_000)
    ages = {f"city-{n:032}.zip": days for n, days in enumerate((1, 2, 3))} | {"maps-town.sqlite": 99}
    for name, days in (ages | {f"city-{'f' * 32}.123": 31}).items():
        path = towns.write(cache.cache_directory() / name, b"x" * 60_000 * (days != 31))
        os.utime(path, (time.time() - days * 86_400,) * 2)
    city_with(tmp_path / "town", "")
    left = {path.name for path in cache.cache_directory().iterdir()}
    assert left & ages.keys() == ages.keys() - {f"city-{2:032}.zip"} and len(left) == 3 + 2
