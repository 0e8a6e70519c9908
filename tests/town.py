"""The simulated city that tests share, with what is derived from it worked out once."""

import shutil
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from streetair.core.city.samples import Samples
from streetair.core.hours import HOUR, DayRange
from streetair.core.pollutants import NO2, POLLUTANTS
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.maps.fields import draw
from streetair.maps.forecasts import IssuedForecast, hours_around
from streetair.maps.offline import map_from_files
from streetair.maps.public import open_spaces, public_geometry, public_map
from streetair.maps.street_index import StreetIndex
from streetair.science.models import model_named
from streetair.science.training.fitting import train


class Town:
    def __init__(self, path, days, pollutant=NO2):
        self.path, self.days, self.pollutant, self._others = path, days, pollutant, {}
        self.folder = CityFolder(path)
        self.config, self.files = self.folder.config, Replay(self.folder, pollutant)
        self.train_days, self.replay_days = (
            DayRange.parse(self.config.train),
            DayRange.parse(self.config.replay),
        )

    def of(self, key):
        if key not in self._others:
            self._others[key] = Town(self.path, self.days, POLLUTANTS[key])
        return self._others[key]

    def copy(self, path, name="town", extra=""):
        shutil.copytree(self.path, path)
        config = path / "city.toml"
        config.write_text(config.read_text().replace('"town"', f'"{name}"') + extra)
        return path

    @cached_property
    def train(self):
        return self.files.observations(self.train_days)

    @cached_property
    def test(self):
        return self.files.observations(self.replay_days)

    @cached_property
    def hours(self):
        return list(self.files.hours(self.replay_days.hours()))

    @cached_property
    def bundle(self):
        return train(model_named("default", pollutant=self.pollutant), self.train)

    @cached_property
    def version(self):
        return self.bundle.dump()[1]

    def map_of(self, hour):
        return public_map(
            draw(hour, self.bundle, self.version), self.config, self.folder.city, self.pollutant
        )

    @cached_property
    def maps(self):
        return [self.map_of(hour) for hour in self.hours]

    def forecast(self, issued):
        return IssuedForecast(
            self.bundle, self.config, self.files.hours_without_traffic(hours_around(issued)), issued
        )

    def whole_map(self, n):
        return map_from_files(self.files, self.bundle, self.version, self.hours[n].hour)

    @cached_property
    def street_index(self):
        return StreetIndex(public_geometry(self.folder.city), open_spaces(self.folder))


def as_format_1(hourly):
    """The map as a release that had vertex values only would have published it."""
    return replace(hourly, street_values=None, street_lower=None, street_upper=None, model_inputs=None)


def sample(town, count, days=None, seed=0, factor=1.0):
    """Made-up tubes beside the streets: their positions, and the true mean with an error of 3%."""
    rng, graph = np.random.default_rng(seed), town.folder.city.graph
    days = days or town.train_days
    xy = graph.points_along(rng.choice(graph.edge_count, count), rng.random(count)) + rng.normal(
        0, 5, (count, 2)
    )
    first = (days.start - town.train_days.start) // HOUR
    value = (
        town.days.no2(xy)[first : first + len(days.hours())].mean(axis=0)
        * factor
        * rng.normal(1, 0.03, count)
    )
    dates = (np.full(count, np.datetime64(day)) for day in (days.first, days.last))
    sites = np.array([f"T{seed}-{n}" for n in range(count)])
    return Samples(
        sites, np.full(count, ""), graph.projection.to_lonlat(xy), *dates, value, np.zeros(count, int)
    )


def write_samples(path, samples):
    path.parent.mkdir(exist_ok=True)
    rows = zip(
        samples.site,
        *samples.lonlat.T[::-1],
        samples.first,
        samples.last,
        samples.value.round(2),
        strict=True,
    )
    path.write_text("site,lat,lon,start,end,no2\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
