"""A public map's numbers as arrays, and the chance that they exceed a threshold."""

import struct

import numpy as np
from scipy.special import ndtr, ndtri

from streetair.core.arrays import Array
from streetair.events.outputs import HourlyMap
from streetair.maps.mean_map import AnyMap, MeanMap

VERTEX_LAYERS = ("values", "lower", "upper")
STREET_LAYERS = ("street_values", "street_lower", "street_upper")


def vertex_numbers(content: HourlyMap | MeanMap) -> Array:
    """(3, V) the value and the two ends of its interval; NaN where there is none."""
    return _stack(content.values, content.lower, content.upper)


def street_numbers(content: AnyMap, edges: Array) -> Array:
    """(3, E) likewise."""
    if isinstance(content, HourlyMap) and content.street_values is None:
        return mean_of_ends(vertex_numbers(content), edges)
    return _stack(content.street_values or [], content.street_lower, content.street_upper)


def mean_of_ends(at_vertices: Array, edges: Array) -> Array:
    """What stands in for the streets' own numbers in a map of format 1."""
    return np.asarray(at_vertices[..., edges].mean(axis=-1))


def _stack(values: list[float | None], *bounds: list[float | None] | None) -> Array:
    return np.array([_as_array(each) if each else np.full(len(values), np.nan) for each in (values, *bounds)])


def _as_array(numbers: list[float | None]) -> Array:
    """``struct`` reads a list in a third of NumPy's time, but takes no None."""
    try:
        return np.frombuffer(struct.Struct(f"{len(numbers)}d").pack(*numbers))
    except struct.error:
        return np.fromiter(numbers, float)


def as_json_numbers(values: Array) -> list[float | None]:
    values = values.astype(float).round(2)
    numbers: list[float | None] = values.tolist()
    for i in np.flatnonzero(~np.isfinite(values)).tolist():
        numbers[i] = None
    return numbers


def exceedance(numbers: Array, threshold: float) -> Array:
    """The chance of exceeding the threshold, from (3, ...) values and 90% intervals, if the square root is normal.

    Where there is no interval it is 1 or 0, by the value alone.
    """
    value, (low, high) = numbers[0], np.sqrt(numbers[1:])
    deviation = np.maximum((high - low) / (2 * ndtri(0.95)), 1e-9)
    chance = ndtr(((low + high) / 2 - np.sqrt(threshold)) / deviation)
    return np.where(np.isnan(value), np.nan, np.where(np.isnan(chance), value > threshold, chance))
