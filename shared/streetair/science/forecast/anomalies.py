"""How a departure from the usual goes on: a linear regression for each lead, with a prior.

The whole city's anomaly has one regression. What is left at each station has another, which all stations share.
"""

from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array, masked_mean
from streetair.science.forecast.series import earlier, or_else, same_hour_lag, same_hour_mean, trailing_mean

_DOUBT = 0.2  # of each coefficient, about its prior
_OTHERS = 6  # the predictors that come between the parts of the two series


class _Past(NamedTuple):
    """(T, n) what is known of a series at each hour. Where a mean has no data, the next longer one stands in."""

    week: Array
    day: Array
    lately: Array
    now: Array
    daily_cycle: Array

    @classmethod
    def of(cls, series: Array) -> "_Past":
        week = or_else(trailing_mean(series, 7 * 24), 0)
        day = or_else(trailing_mean(series, 24), week)
        lately = or_else(trailing_mean(series, 4), day)
        return cls(week, day, lately, or_else(series, lately), or_else(same_hour_mean(series, 7), week))

    def parts(self, issues: Array, lead_h: int) -> list[Array]:
        """The week's mean, its daily cycle, the last day, the last hour, and the same hour of the last day.

        Each is what it adds to those before it.
        """
        same_hour = issues - same_hour_lag(lead_h)
        week, day, cycle = self.week[issues], self.day[issues], self.daily_cycle[same_hour]
        return [
            week,
            cycle - week,
            day - week,
            self.now[issues] - day,
            self.now[same_hour] - cycle - day + week,
        ]


class Predictors:
    def __init__(self, anomaly: Array, by_weather: Array, local_hour: Array) -> None:
        """From (T, n) anomalies, and the part of them that the observed weather explains."""
        self._own, self._by_weather = _Past.of(anomaly), _Past.of(by_weather)
        self._trend = self._own.now - or_else(earlier(self._own.now, 1), self._own.now)
        self._clock = np.array([np.sin(local_hour * np.pi / 12), np.cos(local_hour * np.pi / 12)])[..., None]

    def __call__(self, issues: Array, lead_h: int, ahead: Array) -> Array:
        """(I, n, P). ``ahead`` is (T, n) the anomaly that forecast weather implies. All else is from the past."""
        own, now = self._own.parts(issues, lead_h), self._own.now[issues]
        columns = [
            *own,
            self._trend[issues],
            self._own.lately[issues] - now,
            # What builds up in the night is mixed away by day, so how long it lasts depends on the time.
            *((now - own[0]) * self._clock[:, issues + lead_h]),
            *(own[3] * self._clock[:, issues]),
            *self._by_weather.parts(issues, lead_h),
            np.nan_to_num(ahead[issues + lead_h]),
        ]
        return np.stack(columns, axis=2)


def city_and_own(anomaly: Array, loading: Array) -> tuple[Array, Array]:
    """(T, 1) the mean of (T, S) anomalies, and (T, S) what is left at each station."""
    city = masked_mean(anomaly, 1)[:, None]
    return city, anomaly - loading * city


def prior(lead_h: int, has_weather: bool) -> Array:
    """(P,) the shorter an anomaly has lasted, the sooner it fades. Coming weather replaces past weather."""
    fading = np.exp(-lead_h / np.array([12, 3, 20, 6, 2]))
    past = np.array([0.6 + 0.4 * fading[0], 0.4 * (1 - fading[1]), fading[2], fading[3], 0])
    trust = 0.7 * (1 - fading[4]) * has_weather
    return np.concatenate([past, np.zeros(_OTHERS), -trust * past, [trust]])


def regress(
    predictors: Array, targets: Array, folds: Array, prior: Array, overlap: float
) -> tuple[Array, Array]:
    """(P,) coefficients; and (I, n) predictions, each from a fit to the other folds.

    ``targets`` is (I, n) with gaps. So many of them, ``overlap``, tell no more than a single independent one.
    """
    known = np.isfinite(targets)
    rows, surprise = predictors * known[..., None], np.nan_to_num(targets - predictors @ prior)
    penalty = overlap * max((surprise**2).sum() / max(known.sum(), 1), 1e-6) / _DOUBT**2 * np.eye(len(prior))
    in_folds = [folds == fold for fold in np.unique(folds)]
    parts = [(rows[inside].reshape(-1, len(prior)), surprise[inside].ravel()) for inside in in_folds]
    grams, products = [x.T @ x for x, _ in parts], [x.T @ y for x, y in parts]
    gram, product, predicted = (
        sum(grams, penalty),
        sum(products, np.zeros(len(prior))),
        np.empty(targets.shape),
    )
    for inside, own_gram, own_product in zip(in_folds, grams, products, strict=True):
        predicted[inside] = predictors[inside] @ (
            prior + np.linalg.solve(gram - own_gram, product - own_product)
        )
    return prior + np.linalg.solve(gram, product), predicted
