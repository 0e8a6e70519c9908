"""Extra regressors of the mean field, from the learned land-use pattern and from the city's samplers.

Each is the difference between two estimates of a point's lasting level, and the stations fit its weight: 0 keeps
the one estimate, and 1 takes the other.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.city import City, Sites
from streetair.core.hours import DayRange
from streetair.core.observations import Observations
from streetair.science.land_use.means import Means
from streetair.science.land_use.pattern import LandUsePattern
from streetair.science.land_use.period_mean import PeriodMean
from streetair.science.land_use.periods import DailyMeans
from streetair.science.land_use.predictors import Surroundings
from streetair.science.models.fusion.exposure import HALF_RESPONSE, TrafficExposure
from streetair.science.models.fusion.mean_field import SLOPE_PRIOR
from streetair.science.physics.dispersion import Receptors

BESIDE_A_STATION_M = 30.0
MOTORWAY_DOUBT = 0.13
SPREAD_WITH_LEVEL = 0.4


@stored
@dataclass(frozen=True, eq=False)
class Corrections:
    learned: LandUsePattern
    sampled: LandUsePattern | None  # the learned one, adjusted by the city's samplers
    centre: Array  # (m,) their means at the stations, which are taken off to leave the level alone
    physical_slopes: tuple[float, float] = SLOPE_PRIOR
    motorway_doubt: float = MOTORWAY_DOUBT
    spread_with_level: float = SPREAD_WITH_LEVEL  # the power of the hour's level by which errors in √c grow

    @classmethod
    def fit(cls, observations: Observations, exposure: TrafficExposure) -> Self:
        city, bare = observations.city, cls(LandUsePattern.learned(), _sampled(observations), np.zeros(1))
        at_stations = bare.at(city, city.station_sites, exposure, exposure.at_stations)[
            observations.reporting
        ]
        return cls(bare.learned, bare.sampled, at_stations.sum(axis=0) / max(len(at_stations), 1))

    def at(self, city: City, sites: Sites, exposure: TrafficExposure, receptors: Receptors) -> Array:
        """(n, m) the learned pattern less the physical one; then, with samplers, theirs less the learned one.

        The physical pattern rests on measured volumes, and the learned one does not.
        """
        street = receptors.street[: len(sites.xy)] @ exposure.emission.hourly_volume + receptors.carried
        physical = self.physical_slopes @ np.array(
            [np.log1p(street / HALF_RESPONSE), np.sqrt(receptors.city[0] / HALF_RESPONSE)]
        )
        learned = self.learned.at(city, sites)
        columns = [learned - physical]
        if self.sampled:
            columns.append(self.sampled.at(city, sites) - learned)
        return np.asarray(np.column_stack(columns) - self.centre)

    def doubt(self, city: City, xy: Array) -> Array:
        """(n,) as a share of the level. By a motorway much depends on cuttings and screens, which no input has."""
        return np.asarray(self.motorway_doubt * Surroundings.of(city).motorways(xy))


def _sampled(observations: Observations) -> LandUsePattern | None:
    """The pattern that the samplers show, or None if there are none to use.

    A sampler beside a station is left out: it adds nothing, and would give the station away when that is held out.
    """
    city, samples = observations.city, observations.samples
    if samples is None:
        return None
    samples = samples.take(
        KDTree(city.station_xy).query(city.graph.projection.to_xy(samples.lonlat))[0] > BESIDE_A_STATION_M
    )
    if not len(samples):
        return None
    daily = DailyMeans.of(observations.conditions.hours, observations.measured)
    days = DayRange.parse(observations.days)
    ratios = daily.ratios(samples, days)
    # Where all samples are adjusted alike, their pattern is the same without the stations, and all folds share it.
    is_needed = len(np.unique(ratios, equal_nan=True)) > 1
    return (observations.conditions if is_needed else city).memo(
        (LandUsePattern, samples.id, ratios.tobytes() if is_needed else None),
        lambda: PeriodMean.fit(Means.of_samples(city, samples, daily if is_needed else None, days)).pattern,
    )
