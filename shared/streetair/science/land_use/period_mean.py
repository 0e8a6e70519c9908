"""A period's mean at any point, from samplers and from stations' means: universal kriging on a learned prior.

    √c_i / ℓ = a + w · φ(x_i) + u(x_i) + p(period_i) + b(campaign_i) + ε_i

ℓ is the typical √c. The weights w start from the learned ones. u is what the predictors miss: in a district, in a
street, and at the site itself. p is the city's level in a period, b a campaign's bias, and ε a sampler's own error.
The size of u and ε is fitted, and a site that its neighbours contradict counts for less.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, special

from streetair.core.arrays import Array
from streetair.core.city.city import City
from streetair.core.hours import DayRange
from streetair.science.land_use import learned
from streetair.science.land_use.means import STATIONS, Means, as_period
from streetair.science.land_use.pattern import LandUsePattern, kernels
from streetair.science.land_use.periods import DailyMeans, period_covariance
from streetair.science.land_use.predictors import NAMES, ROADSIDE, predictors

# The variances of u in a street, in a district and at the site, and of ε, before any site is known.
_PRIOR_VARIANCES = 0.10**2 * np.array([0.2, 0.2, 0.45, 0.15])
# How many sites the prior counts for: in the sum of those variances, and in their shares of it.
_SIZE_PRIOR_SITES, _SHARES_PRIOR_SITES = 2, 15
# Standard deviations of a city's weights: of a factor on them all, of a factor on the roadside or the background
# ones, and of one predictor's effect over its usual spread.
_SCALE_DOUBT, _GROUP_DOUBT, _OWN_DOUBT = 0.2, 0.15, 0.007
_CAMPAIGN_DOUBT = 0.07  # the standard deviation of b
_ROADSIDE_DOUBT = 1.0  # how fast u at the site grows with the roadside terms
_OUTLYING = 3.0  # standard deviations
_MOST_ROWS_FOR_VARIANCES = 600
_IS_ROADSIDE = np.isin(NAMES, ROADSIDE)


class Prior(NamedTuple):
    weights: Array = np.array(learned.WEIGHTS)
    spreads: Array = np.array(learned.SPREADS)

    @property
    def covariance(self) -> Array:
        """A city may have more contrast all round, more of it beside roads, or more from one predictor."""
        ways = (
            _SCALE_DOUBT * self.weights,
            *(_GROUP_DOUBT * self.weights * part for part in (_IS_ROADSIDE, ~_IS_ROADSIDE)),
        )
        return np.asarray(sum(np.outer(way, way) for way in ways) + np.diag((_OWN_DOUBT / self.spreads) ** 2))

    def roughness(self, phi: Array) -> Array:
        """(n,) how much more a site's own few metres matter than they do in a quiet place."""
        return np.asarray((1 + _ROADSIDE_DOUBT * np.maximum(phi @ (self.weights * _IS_ROADSIDE), 0)) ** 2)


class _Covariance:
    """Of the measured means: a fixed part, and four parts whose variances are fitted."""

    def __init__(self, means: Means, prior: Prior, centre: Array) -> None:
        phi = means.predictors - centre
        periods, which = np.unique(means.period, axis=0, return_inverse=True)
        is_sampler, which = means.campaign != STATIONS, which.ravel()
        self.fixed = (
            1 + phi @ prior.covariance @ phi.T + period_covariance(periods, periods)[np.ix_(which, which)]
        )
        self.fixed += _CAMPAIGN_DOUBT**2 * (means.campaign[:, None] == means.campaign) * is_sampler
        self.site = np.unique(means.xy, axis=0, return_inverse=True)[1].ravel()
        self.smooth, self.same_site = kernels(means.xy, means.xy), self.site[:, None] == self.site
        self.own = prior.roughness(means.predictors) / np.sqrt(means.size)
        self.error = np.where(is_sampler, 1, 0.1) / means.size

    def parts(self, trust: Array) -> list[Array]:
        """Four (n, n) matrices, in the order of the variances.

        Less trust raises a mean's site variance and its error, so that it moves its neighbours less.
        """
        own = np.sqrt(self.own / trust)
        return [*self.smooth, self.same_site * np.outer(own, own), np.diag(self.error / trust)]

    def inverse(self, variances: Array, parts: list[Array]) -> Array:
        total = self.fixed + sum(variance * part for variance, part in zip(variances, parts, strict=True))
        lower = linalg.lapack.dpotri(linalg.cholesky(total, lower=True, check_finite=False), lower=True)[0]
        return np.asarray(lower + np.tril(lower, -1).T)

    def trust(self, inverse: Array, residual: Array, variances: Array, trust: Array) -> Array:
        """Below 1 for a mean that lies too far from what all the others lead one to expect."""
        left_out_variance = 1 / np.diag(inverse)
        error = inverse @ residual * left_out_variance
        usual = left_out_variance - (variances[2] * self.own + variances[3] * self.error) * (1 / trust - 1)
        usual = np.maximum(usual, variances[3] * self.error)
        return np.asarray(np.minimum(_OUTLYING**2 * usual / (error**2 + 1e-12), 1))


@dataclass(frozen=True, eq=False)
class PeriodMean:
    means: Means
    prior: Prior
    level: float  # ℓ
    centre: Array  # (P,) the mean of the predictors
    variances: Array  # (4,)
    inverse: Array  # (n, n) of the means' covariance
    residual: Array  # (n,) from the prior

    @classmethod
    def fit(cls, means: Means, prior: Prior | None = None) -> Self:
        means, prior = means.thinned(), prior or Prior()
        level = max(float(np.median(means.root) + means.root.mean()) / 2, 0.1)
        centre = means.predictors.mean(axis=0)
        residual = means.root / level - 1 - (means.predictors - centre) @ prior.weights
        # The variances are fitted to some of the rows. They show in the differences between neighbours, so whole
        # blocks of 500 m are taken, in an order that the golden ratio scatters over the city.
        blocks = np.unique(means.xy // 500, axis=0, return_inverse=True)[1].ravel()
        some = np.argsort(blocks * 0.6180339887 % 1, kind="stable")[:_MOST_ROWS_FOR_VARIANCES]
        variances = _fit_variances(_Covariance(means.take(some), prior, centre), residual[some])
        covariance, trust = _Covariance(means, prior, centre), np.ones(len(residual))
        for _ in range(3):
            inverse = covariance.inverse(variances, covariance.parts(trust))
            trust = covariance.trust(inverse, residual, variances, trust)
        return cls(means, prior, level, centre, variances, inverse, residual)

    @property
    def pattern(self) -> LandUsePattern:
        alpha = self.inverse @ self.residual
        weights = self.prior.weights + self.prior.covariance @ (self.means.predictors - self.centre).T @ alpha
        xy, site = np.unique(self.means.xy, axis=0, return_inverse=True)
        return LandUsePattern(weights, xy, np.outer(self.variances[:2], np.bincount(site.ravel(), alpha)))

    def at(self, xy: Array, phi: Array, days: DayRange) -> Array:
        """(3, n) µg/m³ at points with these predictors: the mean of those days, and its 90% interval."""
        means, period, prior = self.means, as_period(days)[None], self.prior
        # Only a station can show a campaign's bias. With none, the map is on the scale of the samplers themselves.
        same = means.campaign[:, None] == np.unique(means.campaign)
        shares = same.mean(axis=0) * (STATIONS not in means.campaign)
        shared = 1 + period_covariance(period, means.period)[0] + _CAMPAIGN_DOUBT**2 * same @ shares
        centred = phi - self.centre
        cross = shared + centred @ prior.covariance @ (means.predictors - self.centre).T
        cross += np.tensordot(self.variances[:2], kernels(xy, means.xy), 1)
        mean = 1 + centred @ prior.weights + cross @ (self.inverse @ self.residual)
        variance = 1 + period_covariance(period, period)[0] + _CAMPAIGN_DOUBT**2 * shares @ shares
        variance = (
            variance
            + (centred @ prior.covariance * centred).sum(axis=1)
            - (cross @ self.inverse * cross).sum(axis=1)
        )
        # Where campaigns disagree, nothing tells which is right, so their disagreement is part of the doubt.
        biases = _CAMPAIGN_DOUBT**2 * (self.inverse @ self.residual) @ same
        variance += shares @ (biases - shares @ biases) ** 2
        variance += self.variances[[0, 1, 3]].sum() + self.variances[2] * prior.roughness(phi)
        mean, variance = self.level * np.maximum(mean, 0), self.level**2 * np.maximum(variance, 0)
        margin = special.stdtrit(len(means.root) + _SIZE_PRIOR_SITES, 0.95) * np.sqrt(variance)
        # The mean of a square is the square of the mean plus the variance.
        return np.array([mean**2 + variance, np.maximum(mean - margin, 0) ** 2, (mean + margin) ** 2])

    def estimate(self, city: City, xy: Array, days: DayRange) -> Array:
        """As ``at``, but it works out the predictors, in batches that bound the memory."""
        batches = np.array_split(xy, len(xy) // 2000 + 1)
        return np.hstack([self.at(batch, predictors(city, city.sites_at(batch)), days) for batch in batches])


def fit_city(city: City, daily: DailyMeans, days: DayRange, other_days: DayRange | None = None) -> PeriodMean:
    """From all samples, and from the stations' means in ``days``. Those in ``other_days`` sharpen the pattern."""
    parts = [
        Means.of_stations(city, daily, period) for period in dict.fromkeys(filter(None, (days, other_days)))
    ]
    if city.samples:
        parts.append(Means.of_samples(city, city.samples, daily, days))
    return PeriodMean.fit(Means.joined(parts))


def _fit_variances(covariance: _Covariance, residual: Array) -> Array:
    """Multiplicative steps towards the posterior's mode, first of their sum and then of their shares."""
    variances, trust = _PRIOR_VARIANCES, np.ones(len(residual))
    for _ in range(12):
        parts = covariance.parts(trust)
        inverse = covariance.inverse(variances, parts)
        alpha = inverse @ residual
        found, expected = (
            variances * [alpha @ part @ alpha for part in parts],
            variances * [np.vdot(inverse, part) for part in parts],
        )
        size = variances.sum() / _PRIOR_VARIANCES.sum()
        growth = (found.sum() + _SIZE_PRIOR_SITES / size) / (expected.sum() + _SIZE_PRIOR_SITES)
        pull = _SHARES_PRIOR_SITES / 4
        shares = variances * np.sqrt(
            (found / growth + pull * size * _PRIOR_VARIANCES / variances) / (expected + pull)
        )
        trust, variances = covariance.trust(inverse, residual, variances, trust), shares * growth
    return np.asarray(variances)
