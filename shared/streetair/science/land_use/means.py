"""Measured means of whole periods, from samplers and from stations, in the form that kriging takes."""

from typing import NamedTuple, Self

import numpy as np

from streetair.core.arrays import Array
from streetair.core.city.city import City
from streetair.core.city.samples import Samples
from streetair.core.hours import DayRange
from streetair.science.land_use.periods import DailyMeans
from streetair.science.land_use.predictors import predictors

STATIONS = -1  # the campaign number of stations, which have no bias
MOST_ROWS = 2000


class Means(NamedTuple):
    """Measured means, each of one place and period."""

    xy: Array  # (n, 2)
    predictors: Array  # (n, P)
    period: Array  # (n, 2) days since 1970: the first, and the one after the last
    root: Array  # (n,) √c
    campaign: Array  # (n,)
    size: Array  # (n,) how many samples it stands for

    @classmethod
    def of_samples(cls, city: City, samples: Samples, daily: DailyMeans | None, days: DayRange) -> Self:
        """Where the stations tell how a sample's period differs from ``days``, it is brought to those days."""
        xy, which = np.unique(city.graph.projection.to_xy(samples.lonlat), axis=0, return_inverse=True)
        ratio = np.full(len(samples), np.nan) if daily is None else daily.ratios(samples, days)
        period = np.column_stack([samples.first, samples.last + 1]).astype(float)
        period[np.isfinite(ratio)] = as_period(days)
        root = np.sqrt(np.maximum(samples.value * np.nan_to_num(ratio, nan=1), 0))
        phi = predictors(city, city.sites_at(xy))
        return cls(xy[which.ravel()], phi[which.ravel()], period, root, samples.campaign, np.ones(len(root)))

    @classmethod
    def of_stations(cls, city: City, daily: DailyMeans, days: DayRange) -> Self:
        root, count = np.sqrt(daily.within(days)), len(city.stations)
        parts = predictors(city, city.station_sites), np.tile(as_period(days), (count, 1)), root
        return cls(city.station_xy, *parts, np.full(count, STATIONS), np.ones(count)).take(np.isfinite(root))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Array) -> Self:
        return type(self)(*(part[rows] for part in self))

    def thinned(self) -> Self:
        """Neighbours in place and time are averaged, ever more widely, until few enough rows are left."""
        reach, group = 1.0, np.arange(len(self.root))
        while group.max(initial=0) >= MOST_ROWS and reach < 1e5:
            # Each station has a key of its own, so that it is never averaged with another.
            station = (self.campaign == STATIONS) * np.arange(1, len(group) + 1)
            keys = np.column_stack([self.xy // (10 * reach), self.period // reach, self.campaign, station])
            group, reach = np.unique(keys, axis=0, return_inverse=True)[1].ravel(), 1.25 * reach
        if reach == 1:
            return self
        count = np.bincount(group)

        def mean(part: Array) -> Array:
            sums = np.zeros((len(count), *part.shape[1:]))
            np.add.at(sums, group, part)
            return np.asarray((sums.T / count).T)

        parts = [*map(mean, self[:4]), np.rint(mean(self.campaign)).astype(int), count]
        return type(self)(*parts)


def as_period(days: DayRange) -> Array:
    return np.array([np.datetime64(days.first), np.datetime64(days.last) + 1]).astype(float)
