"""The forecast of each lead: a regression of the anomalies, blended with the naive forecasts, and an interval.

The blend, the interval and the skill are all measured on blocks of days that the regression was not fitted to.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array, masked_mean
from streetair.science.forecast import anomalies
from streetair.science.forecast.series import or_else
from streetair.science.forecast.situation import Situation, roots
from streetair.science.forecast.timeline import LEADS_H

# The leads that are fitted; those between are interpolated. After 24 hours the last known day is another one.
_KNOTS_H = 1, 2, 3, 4, 6, 9, 12, 18, 24, 25, 36, 48
_MOST_ISSUES = 1500
_FEWEST_ISSUES = 48  # from which a skill is stated
_STATIONS_ALIKE = 3  # how many stations' own anomalies tell as much as one
_BLEND_DOUBT = 0.3  # of each naive forecast's weight, about 0
_TAIL = 0.045  # on each side; later days differ from those of the training, and then about 90% hold
_FEW_DAYS = 15
_PRIOR_DAYS = 4  # what the two priors below are worth
_PRIOR_ERROR = 0.22  # of √c two days ahead, as a share of it
_PRIOR_CITY_SHARE = 0.8
_WITH_LEVEL = 0.75  # the power by which errors grow with √c
_WITH_UNREST = 0.3  # and that by which they grow with the last week's unrest


@stored
@dataclass(frozen=True, eq=False)
class Rules:
    """Each has a row for each lead."""

    city: Array  # (P,) the coefficients of the city's anomaly
    own: Array  # (P,) and of each station's own
    variance: Array  # of the regression's error in √c
    blend: Array  # (3,) the weights of the naive forecasts
    usual_unrest: Array  # in training
    margins: Array  # (2,) from √value to the two ends of the interval, over ``error_scale``
    city_share: Array  # of that, which the whole city has in common
    rmse: Array  # µg/m³; NaN if there were too few days to tell, as in the next
    naive_rmse: Array  # of the best naive forecast

    @classmethod
    def fit(cls, situation: Situation, ahead: Array | None, folds: Array) -> Self:
        """``ahead`` is (T, S) the anomaly that a weather forecast implies, and ``folds`` each hour's block."""
        parts = _ahead_parts(situation, ahead)
        knots = [cls._fit_lead(situation, parts, ahead is not None, folds, k) for k in _KNOTS_H]
        weights = np.array([np.interp(LEADS_H, _KNOTS_H, unit) for unit in np.eye(len(knots))]).T

        def between(rows: Array) -> Array:
            is_unknown = np.tensordot(weights, np.isnan(rows), 1) > 0
            return np.where(is_unknown, np.nan, np.tensordot(weights, np.nan_to_num(rows), 1))

        return cls(*(between(np.array([getattr(knot, f.name) for knot in knots])) for f in fields(cls)))

    @classmethod
    def _fit_lead(
        cls,
        situation: Situation,
        ahead: tuple[Array, Array],
        has_weather: bool,
        folds: Array,
        lead_h: int,
    ) -> Self:
        measured = situation.timeline.measured
        issues = np.flatnonzero(np.isfinite(measured[:-lead_h]).any(axis=1))
        issues = issues[issues >= 24]
        days = len(issues) / 24
        step = next(
            step for step in (1, 5, 7, 11, 13, 25) if len(issues) <= step * _MOST_ISSUES or step == 25
        )
        # Each of those steps visits every hour of the day.
        issues, overlap = issues[::step], max(min(lead_h, 24) / step, 1)
        targets, prior = issues + lead_h, anomalies.prior(lead_h, has_weather)
        (city, of_city), (own, of_own) = (
            anomalies.regress(
                predictors(issues, lead_h, part), series[targets], folds[issues], prior, alike * overlap
            )
            for predictors, series, part, alike in zip(
                situation.predictors, situation.anomalies, ahead, (1, _STATIONS_ALIKE), strict=True
            )
        )
        root = situation.usual[targets] + situation.loading * of_city + of_own
        observed = np.where(np.isfinite(root) & situation.is_working[issues], measured[targets], np.nan)
        variance = np.nan_to_num(_mean((root - roots(observed)) ** 2))
        regressed, naive = np.maximum(root, 0) ** 2 + variance, situation.naive(issues, lead_h)
        blend = _blend(regressed, naive, observed, overlap * measured.shape[1] ** 0.5)
        value = _blended(regressed, naive, blend)

        unrest = situation.unrest(lead_h)[issues]
        usual_unrest = np.maximum(np.nan_to_num(_mean(unrest), nan=1.0), 1e-6)
        error = (roots(observed) - roots(value)) / error_scale(value, unrest, usual_unrest)
        level = float(np.nan_to_num(_mean(roots(measured)), nan=1.0))
        margins = np.full(
            2, 1.645 * _PRIOR_ERROR * level ** (1 - _WITH_LEVEL) * np.sqrt(1 - np.exp(-lead_h / 8))
        )
        share, trust = np.array(_PRIOR_CITY_SHARE), days / (days + _PRIOR_DAYS)
        if np.isfinite(error).any():
            margins += trust * (np.maximum(np.nanquantile(error, [_TAIL, 1 - _TAIL]) * (-1, 1), 0) - margins)
            share += trust * (np.sqrt(_mean(masked_mean(error, 1) ** 2) / (_mean(error**2) + 1e-12)) - share)
        margins *= 1 + 1 / max(days, _FEW_DAYS)  # a short history has not met every kind of weather
        rmse, *of_naive = (np.sqrt(_mean((each - observed) ** 2)) for each in (value, *naive))
        skill = np.array([rmse, min(of_naive)]) if 24 * days >= _FEWEST_ISSUES else np.full(2, np.nan)
        return cls(city, own, variance, blend, usual_unrest, margins, share, *skill)

    def values(self, situation: Situation, ahead: Array | None, issues: Array, lead_h: int) -> Array:
        """(I, S) µg/m³; NaN for a station that has not reported in training, or in the last week."""
        row = lead_h - 1
        city, own = (
            predictors(issues, lead_h, part) @ coefficients[row]
            for predictors, part, coefficients in zip(
                situation.predictors, _ahead_parts(situation, ahead), (self.city, self.own), strict=True
            )
        )
        root = situation.usual[issues + lead_h] + situation.loading * city + own
        regressed = np.maximum(root, 0) ** 2 + self.variance[row]
        value = _blended(regressed, situation.naive(issues, lead_h), self.blend[row])
        return np.where(situation.is_working[issues], value, np.nan)


def error_scale(values: Array, unrest: Array, usual_unrest: Array) -> Array:
    """(I, S) errors are larger where the air is bad, and after a week in which it has changed much."""
    lately = np.clip(or_else(unrest / usual_unrest, 1), 0.25, 4)
    return np.asarray(np.maximum(roots(values), 1) ** _WITH_LEVEL * lately[:, None] ** _WITH_UNREST)


def _ahead_parts(situation: Situation, ahead: Array | None) -> tuple[Array, Array]:
    return situation.split(np.zeros(situation.usual.shape) if ahead is None else ahead)


def _blend(regressed: Array, naive: Array, observed: Array, overlap: float) -> Array:
    """(3,) least squares, with no weight below 0 and a prior that keeps a short history from taking over."""
    from scipy.optimize import nnls  # only training needs it

    known = np.isfinite(observed) & np.isfinite(naive).all(axis=0)
    if not known.any():
        return np.zeros(len(naive))
    steps, error = (naive - regressed)[:, known], (observed - regressed)[known]
    penalty = np.sqrt(overlap * np.mean(error**2) + 1e-9) / _BLEND_DOUBT * np.eye(len(naive))
    weights = nnls(np.vstack([steps.T, penalty]), np.append(error, np.zeros(len(naive))))[0]
    return np.asarray(weights / max(weights.sum(), 1))


def _blended(regressed: Array, naive: Array, blend: Array) -> Array:
    return np.asarray(np.maximum(regressed + np.tensordot(blend, naive - regressed, 1), 0))


def _mean(values: Array) -> Array:
    return masked_mean(values.ravel(), 0)
