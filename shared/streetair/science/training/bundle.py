"""Everything that it takes to draw a city's maps, as one stored object."""

from dataclasses import dataclass, replace
from functools import cached_property

import msgspec

from streetair.core import archive
from streetair.core.accuracy import Accuracy
from streetair.core.city.city import City
from streetair.core.pollutants import NO2, Pollutant, pollutant_named
from streetair.science.forecast.forecaster import Forecaster
from streetair.science.models import Model
from streetair.science.models.particles import Particles
from streetair.science.sensor_screening import SensorScreen
from streetair.science.traffic.levels import TrafficLevels

_VERSION_DIGITS = 12


@archive.stored
@dataclass(frozen=True, eq=False)
class Bundle:
    city: City
    model: Model
    folds: tuple[Model, ...]  # for each station, a model that has never seen it
    levels: TrafficLevels
    screen: SensorScreen
    trained_on: str  # a range of days
    accuracy_json: str
    pollutant_key: str = NO2.key  # a bundle of format 1 does not say
    forecaster: Forecaster | None = None  # nor does it have one

    @property
    def pollutant(self) -> Pollutant:
        return pollutant_named(self.pollutant_key)

    @cached_property
    def accuracy(self) -> Accuracy | None:
        return msgspec.json.decode(self.accuracy_json, type=Accuracy | None)

    @cached_property
    def model_archive(self) -> archive.Archive:
        """The model without its folds. With the city's archive it is all that an old hour needs."""
        return archive.dump(self.model)

    @cached_property
    def city_archive(self) -> archive.Archive:
        """Kept apart, since it is large and the same for all of a city's models."""
        return self.city.memo(archive.Archive, lambda: archive.dump(self.city))

    def under(self, whole: "Bundle") -> "Bundle":
        """Held below the very maps that another bundle draws, and not those of its own fit to that pollutant."""
        if not isinstance(self.model, Particles) or not self.city.is_set_up_like(whole.city):
            return self
        model, screen = replace(self.model, ceiling=whole.model), replace(self.screen, companion=whole.screen)
        forecaster = self.forecaster and replace(self.forecaster, companion=whole.forecaster)
        return replace(self, model=model, screen=screen, forecaster=forecaster)

    @property
    def version(self) -> str:
        """A user's own model cannot be stored, and so has none."""
        return self.dump()[1] if archive.is_stored(self.model) else "own"

    def dump(self) -> tuple[bytes, str]:
        """The archive, and its version: the start of its checksum, so equal training gives an equal version."""
        data, checksum = archive.dump(self)
        return data, checksum[:_VERSION_DIGITS]

    @classmethod
    def load(cls, data: bytes) -> tuple["Bundle", str]:
        bundle, checksum = archive.load(data, cls)
        return bundle, checksum[:_VERSION_DIGITS]
