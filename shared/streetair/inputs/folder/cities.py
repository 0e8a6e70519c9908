"""Finds the cities of a deployment: one city folder, or a folder whose subfolders are cities."""

from pathlib import Path
from typing import NamedTuple

from streetair.core.config import CityConfig
from streetair.core.pollutants import Pollutant
from streetair.errors import InputError
from streetair.inputs.folder.config_file import read_config
from streetair.inputs.folder.pollutants import pollutants_of

_NO_CITIES = ".", "_", "lost+found"  # how the names of other subfolders start


class ListedCity(NamedTuple):
    path: Path
    config: CityConfig
    pollutants: tuple[Pollutant, ...]

    @classmethod
    def read(cls, path: Path) -> "ListedCity":
        config = read_config(path)
        return cls(path, config, pollutants_of(path, config))


class Cities(NamedTuple):
    listed: dict[str, ListedCity]  # by name, in alphabetical order
    refused: dict[str, str]  # why, by the name of the subfolder
    are_many: bool  # whether this is a folder of cities, however few it holds


def find_cities(path: Path) -> Cities:
    """Raises if not even one city can be read."""
    if not (folders := _city_folders(path)):
        city = ListedCity.read(path)
        return Cities({city.config.name: city}, {}, are_many=False)
    found, refused = [], {}
    for folder in folders:
        try:
            found.append(ListedCity.read(folder))
        except (InputError, OSError) as error:
            refused[folder.name] = str(error)
    listed: dict[str, ListedCity] = {}
    # A copy of a city's folder must not take its name from it.
    for city in sorted(found, key=lambda city: (city.config.name, city.config.name != city.path.name)):
        if (first := listed.setdefault(city.config.name, city)) is not city:
            refused[city.path.name] = (
                f"{city.path}: the name {city.config.name!r} is that of {first.path}; change it in city.toml"
            )
    if not listed:
        raise InputError(next(iter(refused.values())))
    return Cities(listed, refused, are_many=True)


def _city_folders(path: Path) -> list[Path]:
    if not path.is_dir() or (path / "city.toml").exists():
        return []
    folders = sorted(
        each for each in path.iterdir() if each.is_dir() and not each.name.startswith(_NO_CITIES)
    )
    return folders if any(path.glob("*/city.toml")) else []
