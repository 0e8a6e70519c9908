"""Statistics of consecutive hours that look only backwards, and pass over gaps. Time is the first axis."""

import numpy as np

from streetair.core.arrays import Array


def earlier(series: Array, hours: int) -> Array:
    """Each hour's value of so many hours before."""
    shifted = np.full(series.shape, np.nan)
    shifted[hours:] = series[: max(len(series) - hours, 0)]
    return shifted


def trailing_mean(series: Array, hours: int) -> Array:
    """The mean of so many hours that end with each one; NaN if none of them is known."""
    known = np.isfinite(series)
    total, count = (np.cumsum(each, axis=0, dtype=float) for each in (np.where(known, series, 0), known))
    total, count = (each - np.nan_to_num(earlier(each, hours)) for each in (total, count))
    return np.asarray(total / np.where(count > 0, count, np.nan))


def same_hour_mean(series: Array, days: int) -> Array:
    """The mean of each hour and of the same hour on the days before it, so many days in all."""
    padded = np.concatenate([series, np.full((-len(series) % 24, *series.shape[1:]), np.nan)])
    return trailing_mean(padded.reshape(-1, 24, *series.shape[1:]), days).reshape(padded.shape)[: len(series)]


def last_known(series: Array, step_h: int, steps: int) -> Array:
    """Each hour's value, or else the first that is found by going back in so many steps."""
    found = series
    for step in range(1, steps):
        found = or_else(found, earlier(series, step * step_h))
    return found


def or_else(series: Array, fallback: Array | float) -> Array:
    return np.where(np.isnan(series), fallback, series)


def same_hour_lag(lead_h: int) -> int:
    """How far before the hour of issue the last known day has the hour that is forecast."""
    return -lead_h % 24
