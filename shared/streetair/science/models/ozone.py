"""Ozone is lowest where NO2 is highest, since exhaust turns the one into the other.

    O₃(x, t) = smooth(x, t) − k [a NO₂(x, t) + (1 − a) max(NO₂(x, t) − edge(t), 0)]

NO₂ is fusion's map. The smooth field is what the ozone stations would read with nothing taken away. Where they all
stand in like places, the NO2 map's differences between them are mostly its own error, so a is near 0. Beyond the
most exposed of them, at the edge, the whole slope k applies: a city needs no ozone monitor beside a road.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.errors import InputError
from streetair.science.models.fusion import Fusion, Prior
from streetair.science.models.interface import Model, Prediction
from streetair.science.models.kriging import Kriging

SLOPE = 1.0  # k: µg/m³ of ozone lost for each of NO2 gained
NO2_ERROR = 0.16  # of the NO2 map's lasting level at a background station, as a share of it
SLOPE_DOUBT = 0.5  # the half-width of the interval, as a share of the loss that no station has seen
_NO_STREETS = Prior(slope_share=0.0, doubt_share=0.01)


@stored
@dataclass(frozen=True, eq=False)
class Depletion:
    """How much ozone the NO2 at a point has taken away."""

    no2: Fusion
    stations: Array  # (k,) those that measure ozone
    share: float  # a

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        beside, stations = _no2_of(observations), observations.reporting
        no2 = Fusion.fit(beside)
        means = no2.predict(beside, beside.city.station_sites).values[:, stations].mean(axis=0)
        spread = float(means.std() / means.mean()) if len(means) else 0.0
        return cls(no2, stations, spread**4 / (spread**4 + NO2_ERROR**4))

    def __call__(self, observations: Observations, *sites: Sites) -> list[tuple[Array, Array]]:
        """At the stations and at each set of sites: (T, n) the loss, and the part of it beyond any station's."""
        beside = _no2_of(observations)
        maps = [self.no2.predict(beside, each).values for each in (beside.city.station_sites, *sites)]
        seen = maps[0][:, self.stations if len(self.stations) else slice(None)]
        edge = seen.max(axis=1, keepdims=True) + NO2_ERROR * seen.mean(axis=1, keepdims=True)
        beyond = [SLOPE * np.maximum(no2 - edge, 0) for no2 in maps]
        return [
            (self.share * SLOPE * no2 + (1 - self.share) * unseen, unseen)
            for no2, unseen in zip(maps, beyond, strict=True)
        ]


@stored
@dataclass(frozen=True, eq=False)
class Ozone(Model):
    name = "ozone"
    depletion: Depletion
    # The smooth field is the mean of these two, which does better than either. Its interval is fusion's.
    fusion: Fusion
    kriging: Kriging

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        depletion = Depletion.fit(observations)
        [(loss, _)] = depletion(observations)
        restored = _restored(observations, loss)
        return cls(depletion, Fusion.fit(restored, _NO_STREETS), Kriging.fit(restored))

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        (at_stations, _), (loss, unseen) = self.depletion(observations, sites)
        restored = _restored(observations, at_stations)
        fused, kriged = self.fusion.predict(restored, sites), self.kriging.predict(restored, sites).values
        middle, lower, upper = fused.layers
        value = np.maximum((middle + kriged) / 2 - loss, 0)
        below, above = (np.hypot(side, SLOPE_DOUBT * unseen) for side in (middle - lower, upper - middle))
        return Prediction(value, np.maximum(value - below, 0), value + above)


def _no2_of(observations: Observations) -> Observations:
    if not observations.pollutant.depleted_by or (no2 := observations.companion) is None:
        raise InputError(f"the model ozone is not for {observations.pollutant.name}; choose another")
    return no2


def _restored(observations: Observations, loss: Array) -> Observations:
    return replace(observations, measured=observations.measured + loss, beside=None)
