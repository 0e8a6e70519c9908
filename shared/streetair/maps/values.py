"""A public map's numbers as arrays, and the chance that they exceed a threshold."""

import numpy as np
from scipy.special import ndtr, ndtri

from streetair.arrays import Array
from streetair.events.outputs import HourlyMap


def as_arrays(hourly: HourlyMap) -> Array:
    """(3, V) the value and the two ends of its interval; NaN where there is none."""
    absent = [None] * len(hourly.values)
    return np.array([hourly.values, hourly.lower or absent, hourly.upper or absent], dtype=float)


def as_json_numbers(values: Array) -> list[float | None]:
    values = values.astype(float).round(2)
    numbers: list[float | None] = values.tolist()
    for i in np.flatnonzero(~np.isfinite(values)).tolist():
        numbers[i] = None
    return numbers


def exceedance(value: Array, lower: Array, upper: Array, threshold: float) -> Array:
    """The chance that NO2 is above the threshold, with √NO2 normal and that 90% interval.

    Where there is no interval it is 1 or 0, by the value alone.
    """
    low, high = np.sqrt(lower), np.sqrt(upper)
    deviation = np.maximum((high - low) / (2 * ndtri(0.95)), 1e-9)
    chance = ndtr(((low + high) / 2 - np.sqrt(threshold)) / deviation)
    return np.where(np.isnan(value), np.nan, np.where(np.isnan(chance), value > threshold, chance))
