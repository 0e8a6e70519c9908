"""Particles are mostly regional: the stations' average, and only as much of fusion's pattern as they bear out.

    c(x, t) = z̄(t) + λ [fusion(x, t) − z̄(t)]

Fusion's prior slopes are cut to the pollutant's ``street_share``. A size that is part of another, as PM2.5 is of
PM10, is held at or below that one's map.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import masked_mean
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.science.models.fusion import Fusion, Prior
from streetair.science.models.fusion.mean_field import MeanField
from streetair.science.models.interface import Model, Prediction

TRUST_PRIOR, TRUST_DOUBT = 0.9, 0.3  # of λ
_SLOPE_DOUBT = 0.75  # as a share of the slopes
_SPATIAL_SHARE = 0.2  # monitors of particles differ more by their make than by their district


@stored
@dataclass(frozen=True, eq=False)
class Particles(Model):
    name = "particles"
    fusion: Fusion
    trust: float  # λ
    ceiling: Model | None = None  # of the pollutant that this one is part of

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        share, whole = observations.pollutant.street_share, observations.companion
        fusion = Fusion.fit(observations, Prior(share, _SLOPE_DOUBT * share, _SPATIAL_SHARE))
        has_ceiling = observations.pollutant.part_of and whole and len(whole.reporting)
        return cls(fusion, trust_in(fusion.mean_field), cls.fit(whole) if whole and has_ceiling else None)

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        fused, average = self.fusion.predict(observations, sites), masked_mean(observations.measured, 1)
        shift = np.nan_to_num((1 - self.trust) * (average[:, None] - fused.values))
        doubt = np.multiply.outer((0, -0.5, 0.5), np.abs(shift))  # fusion may have been right
        value, lower, upper = np.maximum(fused.layers + shift + doubt, 0)
        if self.ceiling is None or (whole := observations.companion) is None:
            return Prediction(value, lower, upper)
        # Usual values are no bound on a measured episode.
        is_measured = np.isfinite(whole.measured).any(axis=1, keepdims=True)
        top, top_lower, top_upper = np.where(is_measured, self.ceiling.predict(whole, sites).layers, np.nan)
        value = np.fmin(value, top)
        return Prediction(value, np.fmin(lower, np.fmin(top_lower, value)), np.fmin(upper, top_upper))


def trust_in(field: MeanField) -> float:
    """λ: the slope of how each station departs from the others, on how it is predicted to when it is left out."""
    count = len(field.xy)
    if count < 3:
        return TRUST_PRIOR
    means, errors = field.design @ field.coefficients + field.residual, field.left_out()[0]
    departures = (means - means.mean()) * count / (count - 1)
    predicted, noise = departures - errors, np.mean(errors**2) + 1e-9
    evidence = TRUST_PRIOR / TRUST_DOUBT**2 + predicted @ departures / noise
    return float(np.clip(evidence / (TRUST_DOUBT**-2 + predicted @ predicted / noise), 0, 1))
