import pytest

from streetair.core.config import CityConfig
from streetair.core.hours import DayRange
from streetair.errors import InputError
from streetair.inputs.folder.cities import find_cities
from streetair.runtime.settings import Settings


def write(folder, name):
    folder.mkdir(exist_ok=True)
    (folder / "city.toml").write_text(f'name = "{name}"\ntimezone = "UTC"\n')


def test_a_city_folder_is_one_city_whatever_it_holds(tmp_path):
    write(tmp_path, "paris")
    write(tmp_path / "old", "older")
    cities = find_cities(tmp_path)
    assert (list(cities.listed), cities.refused, cities.are_many) == (["paris"], {}, False)


def test_subfolders_are_cities_by_their_own_names_and_the_unreadable_are_refused(tmp_path):
    for folder, name in {
        "1": "lyon",
        "a-copy": "paris",
        "paris": "paris",
        "_retired": "nice",
        "bad": "a b",
    }.items():
        write(tmp_path / folder, name)
    for folder in (".git", "lost+found", "empty"):
        (tmp_path / folder).mkdir()
    (tmp_path / "README.txt").touch()
    cities = find_cities(tmp_path)
    assert {name: city.path.name for name, city in cities.listed.items()} == {"lyon": "1", "paris": "paris"}
    assert sorted(cities.refused) == ["a-copy", "bad", "empty"] and "is that of" in cities.refused["a-copy"]


def test_a_folder_with_no_readable_city_is_refused(tmp_path):
    (tmp_path / "no2").mkdir()
    with pytest.raises(InputError, match=r"city\.toml: missing"):
        find_cities(tmp_path)
    write(tmp_path / "bad", "a b")
    with pytest.raises(InputError, match="must be ASCII"):
        find_cities(tmp_path)


def test_training_days_may_be_given_city_by_city():
    settings = Settings.load(train="lyon=2023-01-01/2023-01-02, paris=2023-02-01/2023-02-02")
    paris, nice = (
        CityConfig(name=name, timezone="UTC", train="2022-01-01/2022-01-02") for name in ("paris", "nice")
    )
    assert settings.days_of(paris) == (DayRange.parse("2023-02-01/2023-02-02"), None)
    assert settings.days_of(nice) == (DayRange.parse("2022-01-01/2022-01-02"), None)
