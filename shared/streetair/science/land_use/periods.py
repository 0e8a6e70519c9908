"""Periods of whole days: how the stations say that they differ, and how much they may differ where none does."""

from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array, masked_mean
from streetair.core.city.samples import Samples
from streetair.core.hours import DayRange

# A whole city's √c wanders with the weather, the seasons and the years: by what share, and over how many days.
_WANDERING = ((0.18, 2.5), (0.08, 50.0), (0.15, 1500.0))
_FEWEST_HOURS = 12  # of a day that counts
LEAST_COVERAGE = 0.5  # of a period's days


class DailyMeans(NamedTuple):
    days: Array  # (D,) datetime64[D], ascending
    values: Array  # (D, S) µg/m³; NaN where a station has too few hours

    @classmethod
    def of(cls, hours: Array, measured: Array) -> "DailyMeans":
        days, first = np.unique(hours.astype("datetime64[D]"), return_index=True)
        if not len(days):
            return cls(days, measured)
        counts, sums = (
            np.add.reduceat(part, first) for part in (np.isfinite(measured) * 1, np.nan_to_num(measured))
        )
        return cls(days, np.where(counts >= _FEWEST_HOURS, sums / np.maximum(counts, 1), np.nan))

    def on(self, days: DayRange) -> Array:
        """(d, S) the rows of those days."""
        return np.asarray(
            self.values[(self.days >= np.datetime64(days.first)) & (self.days <= np.datetime64(days.last))]
        )

    def within(self, days: DayRange) -> Array:
        """(S,) each station's mean; NaN if it has under half of the days.

        A station that misses days is corrected by how much cleaner or dirtier the others found those days.
        """
        values = self.on(days)
        is_covered = np.isfinite(values).sum(axis=0) >= LEAST_COVERAGE * ((days.last - days.first).days + 1)
        values = np.where(is_covered, np.maximum(values, 0.1), np.nan)
        level = masked_mean(values / masked_mean(values, 0), 1)[:, None]
        level_of_own_days = masked_mean(np.where(np.isfinite(values), level, np.nan), 0)
        return np.asarray(masked_mean(values, 0) * masked_mean(level, 0) / level_of_own_days)

    def ratios(self, samples: Samples, days: DayRange) -> Array:
        """(n,) the stations' level in ``days`` over that in each sample's period; NaN where they do not tell."""
        periods, which = np.unique(
            np.column_stack([samples.first, samples.last]), axis=0, return_inverse=True
        )
        wanted, ratios = self.within(days), []
        for first, last in periods.tolist():
            both = np.array([wanted, self.within(DayRange(first, last))])
            now, then = both[:, np.isfinite(both).all(axis=0)].sum(axis=1)
            ratios.append(now / then if then else np.nan)
        return np.asarray(np.array(ratios)[which.ravel()])


def without_stuck_days(measured: Array) -> Array:
    """(24 D, S) readings of whole days, less those of a station that stood still all day while another moved."""
    by_day = measured.reshape(len(measured) // 24, 24, measured.shape[1])
    span = np.fmax.reduce(by_day, axis=1) - np.fmin.reduce(by_day, axis=1)
    is_stuck = (span == 0) & (span > 0).any(axis=1, keepdims=True)
    return np.where(np.repeat(is_stuck, 24, axis=0), np.nan, measured)


def period_covariance(periods: Array, others: Array) -> Array:
    """(n, k) of the city's mean level. A period is given as its first day and the day after its last.

    It is the double integral of an exponential covariance, in closed form.
    """
    (start, end), (other_start, other_end) = periods.T[..., None], others.T[:, None]
    total = np.zeros((len(periods), len(others)))
    for share, days in _WANDERING:
        gaps = np.abs([end - other_start, start - other_end, start - other_start, end - other_end]) / days
        total += (share * days) ** 2 * np.tensordot((1, 1, -1, -1), np.expm1(-gaps) + gaps, 1)
    return np.asarray(total / ((end - start) * (other_end - other_start)))
