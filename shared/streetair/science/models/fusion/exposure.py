"""The physical prior: how exposed any point is to traffic in each hour. No station's reading enters it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streetair.core.archive import stored_as
from streetair.core.arrays import Array, masked_mean
from streetair.core.city.city import City, Sites
from streetair.core.observations import Conditions, Observations
from streetair.science.physics.dispersion import Dispersion, Receptors
from streetair.science.physics.emission import Emission, congestion_factor
from streetair.science.traffic.levels import TrafficLevels

# NO2 grows much more slowly than traffic: most exhaust is NO, and the ozone that converts it runs out.
HALF_RESPONSE = 80.0  # vehicles an hour
STREET_TRANSPORT = 0.15
CITY_TRANSPORT = 0.5
_CALM = 1.0  # m/s: traffic stirs the air even when the wind does not


class ExposureTerms(NamedTuple):
    street: Array  # (T, n)
    city: Array  # (T, n)
    drivers: (
        Array  # (T, 3) the log of the traffic clock, the log of the dilution, and the temperature over 10 °C
    )
    missing: Array  # (T,) how many of wind and live traffic the hour lacks

    def take(self, rows: Array | slice) -> "ExposureTerms":
        return ExposureTerms(*(part[rows] for part in self))


@stored_as("Exposure")
@dataclass(frozen=True, eq=False)
class TrafficExposure:
    emission: Emission
    levels: TrafficLevels
    usual_weather: Array  # temperature and wind speed
    at_stations: Receptors

    @classmethod
    def of(cls, observations: Observations) -> "TrafficExposure":
        def build() -> TrafficExposure:
            city, conditions = observations.city, observations.conditions
            emission, usual = Emission.fit(city, conditions), masked_mean(conditions.weather[:, :2], 0)
            at_stations = Dispersion.of(city).receptors(city.station_sites, emission.hourly_volume)
            return cls(
                emission,
                TrafficLevels.of(observations),
                np.where(np.isfinite(usual), usual, (10, 3)),
                at_stations,
            )

        return observations.conditions.memo(cls, build)

    def receptors(self, city: City, sites: Sites) -> Receptors:
        return Dispersion.of(city).receptors(sites, self.emission.hourly_volume)

    def at_the_stations(self, conditions: Conditions) -> ExposureTerms:
        return conditions.memo(self, lambda: self(conditions, self.at_stations)[0])

    def __call__(self, conditions: Conditions, *receptors: Receptors) -> tuple[ExposureTerms, ...]:
        weather = conditions.weather
        temperature, speed = np.where(np.isfinite(weather[:, :2]), weather[:, :2], self.usual_weather).T
        towards = np.radians(weather[:, 2] + 180)
        wind = np.nan_to_num(np.tanh(weather[:, 1] / 3) * np.array([np.sin(towards), np.cos(towards)])).T
        streets = self._streets(conditions, receptors, wind)
        drivers = np.column_stack(
            [np.log(self.emission.clock(conditions)), -np.log(_CALM + speed), temperature / 10]
        )
        carried = np.column_stack([np.ones(len(wind)), CITY_TRANSPORT * wind])
        has_traffic = np.isfinite(conditions.counts).any(axis=(1, 2)) | np.array(
            [*map(bool, conditions.frames)], dtype=bool
        )
        missing = np.isnan(weather[:, 1]).astype(int) + ~has_traffic
        return tuple(
            ExposureTerms(
                np.log(1 + street / HALF_RESPONSE),  # in half the time of log1p
                np.sqrt(carried @ points.city / HALF_RESPONSE),
                drivers,
                missing,
            )
            for street, points in zip(streets, receptors, strict=True)
        )

    def _streets(self, conditions: Conditions, receptors: Sequence[Receptors], wind: Array) -> list[Array]:
        """(T, n) the street term at each set of receptors. Only the streets that reach them are worked on."""
        is_near = np.zeros(len(self.emission.hourly_volume), dtype=bool)
        for points in receptors:
            is_near[points.edges] = True
        edges = np.flatnonzero(is_near)
        congestion = np.empty((len(conditions), len(edges)), dtype=np.float32)
        for rows, shares in self.levels.states(conditions):
            congestion[rows] = congestion_factor(shares.take(edges, axis=0))
        emission = self.emission.pattern(conditions.counts[..., 0], congestion, edges)
        carried = np.column_stack([np.ones(len(wind)), STREET_TRANSPORT * wind])
        return [points(emission, edges, carried) for points in receptors]
