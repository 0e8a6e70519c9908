"""The mean field: each station's mean √c, regressed on its mean exposures.

    ȳ_s = a + β₁ street_s + β₂ city_s + γ · z_s + p(x_s),     p ~ GP(0, σ² [ρ exp(−d / 2 km) + (1 − ρ) δ])

A dozen stations pay for very few parameters, so each has a prior. z are the corrections of corrections.py.
The nugget is a Student's t, so that one station whose street data are wrong does not tilt the whole map.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.distance import cdist

from streetair.core.archive import stored_as
from streetair.core.arrays import Array, masked_mean

# In units of the stations' mean √c, which makes them the same for a clean city and a dirty one.
SLOPE_PRIOR = (0.10, 0.20)
SLOPE_DOUBT = (0.05, 0.10)
CORRECTION_PRIOR = (0.4, 0.4)
CORRECTION_DOUBT = (0.45, 0.35)
SIGMA_PRIOR = 0.06
SPATIAL_SHARE = 0.6  # ρ
RANGE_M = 2000.0
TAIL = 4.0  # degrees of freedom
KERB_DOUBT = 0.5  # the nugget grows with the street exposure: beside a road, a few metres matter


class Prior(NamedTuple):
    """What is believed before any station is seen. The shares are of the constants above, which are NO2's."""

    slope_share: float = 1.0
    doubt_share: float = 1.0
    spatial_share: float = SPATIAL_SHARE


NO2_PRIOR = Prior()


def nugget_scale(street: Array) -> Array:
    return np.asarray((1 + KERB_DOUBT * street) ** 2)


def correlation(xy: Array, other: Array) -> Array:
    return np.asarray(np.exp(-cdist(xy, other) / RANGE_M))


class Pattern(NamedTuple):
    """The mean field at n points, but for the street and city terms, which change from hour to hour."""

    mean: Array  # the kriged residual p, and the corrections
    # The variance is a quadratic in those two terms.
    variance: Array  # (3, n) the coefficients of 1, street and city
    curvature: Array  # (3, 1) those of street², street × city and city²


def variance_at(variance: Array, curvature: Array, street: Array, city: Array) -> Array:
    """The variance of a pattern, or of several along a first axis, at these exposures."""
    (constant, by_street, by_city), (ss, sc, cc) = variance.swapaxes(0, -2), curvature.swapaxes(0, -2)
    return np.asarray(
        constant + street * (by_street + ss * street + sc * city) + city * (by_city + cc * city)
    )


@stored_as("Lasting")
@dataclass(frozen=True, eq=False)
class MeanField:
    xy: Array  # (k, 2) the stations that it was fitted to
    design: Array  # (k, 3 + m) 1, street, city and the corrections; a bundle of format 1 has none of those
    coefficients: Array  # (3 + m,) a, β₁, β₂, γ
    doubt: Array  # (3 + m, 3 + m) their covariance
    precision: Array  # (k, k) of p at the stations, over σ²
    residual: Array  # (k,) p at the stations
    sigma: float
    spatial_share: float = 0.3  # that of format 1

    @classmethod
    def fit(cls, xy: Array, exposure: Array, mean: Array, belief: Prior = NO2_PRIOR) -> Self:
        """``exposure`` is (k, 2 + m): the street and city terms, then the corrections."""
        level = max(float(mean.mean()), 0.1) if len(mean) else 5.0
        design, shared = (
            np.column_stack([np.ones(len(mean)), exposure]),
            belief.spatial_share * correlation(xy, xy),
        )
        slopes = np.multiply(belief.slope_share, (*SLOPE_PRIOR, *CORRECTION_PRIOR))[: exposure.shape[1]]
        doubts = np.multiply(belief.doubt_share, (*SLOPE_DOUBT, *CORRECTION_DOUBT))[: exposure.shape[1]]
        prior, prior_precision = (
            level * np.append(0.5, slopes),
            np.diag((level * np.append(10, doubts)) ** -2.0),
        )
        nugget, sigma, weight = (
            (1 - belief.spatial_share) * nugget_scale(exposure[:, 0]),
            SIGMA_PRIOR * level,
            np.ones(len(mean)),
        )
        for _ in range(20):  # expectation-maximisation
            precision = np.linalg.inv(shared + np.diag(nugget / weight))
            information = design.T @ precision @ design / sigma**2 + prior_precision
            evidence = design.T @ precision @ mean / sigma**2 + prior_precision @ prior
            coefficients = _non_negative_slopes(information, evidence)
            residual, doubt = mean - design @ coefficients, np.linalg.inv(information)
            # Three imagined stations that miss by the prior σ keep a lucky fit from claiming certainty.
            misfit = residual @ precision @ residual + np.trace(doubt @ design.T @ precision @ design)
            sigma = float(np.sqrt((misfit + 3 * (SIGMA_PRIOR * level) ** 2) / (len(mean) + 3)))
            own = nugget / weight * (precision @ residual)
            weight = (TAIL + 1) / (TAIL + own**2 / (nugget * sigma**2))
        return cls(xy, design, coefficients, doubt, precision, residual, sigma, belief.spatial_share)

    def left_out(self) -> tuple[Array, Array]:
        """(k,) each station's mean less what the others predict, and the variance of that for a new place."""
        spread = self.precision @ self.design
        own = np.diag(self.precision) - (spread @ self.doubt * spread).sum(axis=1) / self.sigma**2
        # A station that the fit has trusted less has a larger nugget than another place in its position would.
        nugget = np.diag(np.linalg.inv(self.precision)) - self.spatial_share
        usual = (1 - self.spatial_share) * nugget_scale(self.design[:, 1])
        return self.precision @ self.residual / own, self.sigma**2 * (1 / own - nugget + usual)

    @cached_property
    def level(self) -> float:
        """The stations' mean √c."""
        return (
            max(float((self.design @ self.coefficients + self.residual).mean()), 0.1) if len(self.xy) else 5.0
        )

    @property
    def offsets(self) -> Array:
        """(k,) what each station has beyond its street and city terms."""
        return np.asarray(self.residual + self.design[:, 3:] @ self.coefficients[3:])

    @cached_property
    def mean_loading(self) -> Array:
        """(2,) the street and city terms at an average station."""
        terms = self.design[:, 1:3] * self.coefficients[1:3] + np.outer(self.offsets, (1, 0))
        return np.asarray(terms.sum(axis=0) / max(len(terms), 1))

    def at(self, xy: Array, corrections: Array) -> Pattern:
        """Its variance is the nugget, the kriging variance of p, and the uncertainty of a, β and γ."""
        reach = self.spatial_share * correlation(xy, self.xy)
        gain = reach @ self.precision
        mean = gain @ self.residual + corrections @ self.coefficients[3:]
        covariance = (
            self.doubt if len(self.xy) else np.diag(np.diag(self.doubt) * (np.arange(len(self.doubt)) > 0))
        )
        # The points' design with no exposure, less the stations' design when that is interpolated as p is.
        steady = np.vstack([np.ones_like(mean), np.zeros((2, len(mean))), corrections.T])
        steady -= (gain @ self.design).T
        crossed, ((ss, sc), (_, cc)) = covariance @ steady, covariance[1:3, 1:3]
        kriging = self.sigma**2 * (self.spatial_share - (gain * reach).sum(axis=1))
        nugget = self.sigma**2 * (1 - self.spatial_share)  # times nugget_scale, which is multiplied out here
        constant = nugget + kriging + (steady * crossed).sum(axis=0)
        return Pattern(
            mean,
            np.array([constant, 2 * (crossed[1] + nugget * KERB_DOUBT), 2 * crossed[2]]),
            np.array([[ss + nugget * KERB_DOUBT**2], [2 * sc], [cc]]),
        )


def _non_negative_slopes(information: Array, evidence: Array) -> Array:
    """Keep the slopes at or above zero, since traffic does not clean the air."""
    free = np.ones(len(evidence), dtype=bool)
    while True:
        coefficients = np.zeros(len(evidence))
        coefficients[free] = np.linalg.solve(information[np.ix_(free, free)], evidence[free])
        if (coefficients[1:] >= 0).all():
            return coefficients
        free[1 + coefficients[1:].argmin()] = False


def station_means(root: Array) -> Array:
    """Each station's mean, corrected for its gaps: missing a clean week must not make a station look dirty."""
    means = masked_mean(root, 0)
    for _ in range(5 if root.size else 0):
        hours = masked_mean(root - means, 1)
        means = masked_mean(root - (hours - masked_mean(hours, 0))[:, None], 0)
    return means
