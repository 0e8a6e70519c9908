"""Scores a map of the samplers' whole period at sites that it has not seen."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from streetair.core.arrays import Array
from streetair.core.city.city import City
from streetair.core.city.samples import Samples
from streetair.core.hours import DayRange
from streetair.errors import InputError
from streetair.science.land_use.means import Means
from streetair.science.land_use.period_mean import PeriodMean, Prior

FEWEST_KNOWN = 3
# From this many known sites on, whole blocks are held out. Otherwise most scored sites would have a known one
# next door, which would flatter the map.
BLOCKS_FROM = 50
BLOCK_M = 500.0
_MOST_SCORED = 2000  # in each draw


class SamplerScore(msgspec.Struct, frozen=True):
    """Over all draws. Errors are in µg/m³."""

    known: int
    sites: int
    draws: int
    held_out: str  # "sites" or "blocks"
    rmse: float
    average_rmse: float  # of the known sites' average
    ratio: float | None
    bias: float  # predicted less observed
    coverage: float  # the share of sites inside the 90% interval


@dataclass(frozen=True, eq=False)
class SamplerEvaluation:
    samples: Samples  # the first of each site, with the mean of its values
    days: DayRange
    known: int
    draw: Array  # (m,) for each prediction
    site: Array  # (m,)
    numbers: Array  # (3, m) the value and its interval
    average: Array  # (m,) of the draw's known sites

    @property
    def score(self) -> SamplerScore:
        return self.score_of(np.ones(len(self.site), dtype=bool))

    def score_of(self, chosen: Array) -> SamplerScore:
        observed, (value, lower, upper) = self.samples.value[self.site[chosen]], self.numbers[:, chosen]
        rmse, baseline = (
            float(np.sqrt(np.mean((guess - observed) ** 2))) for guess in (value, self.average[chosen])
        )
        return SamplerScore(
            known=self.known,
            sites=len(self.samples),
            draws=len(np.unique(self.draw)),
            held_out="blocks" if self.known >= BLOCKS_FROM else "sites",
            rmse=rmse,
            average_rmse=baseline,
            ratio=rmse / baseline if baseline else None,
            bias=float(np.mean(value - observed)),
            coverage=float(np.mean((lower <= observed) & (observed <= upper))),
        )


def evaluate_samplers(
    city: City, known: int, draws: int | None = None, prior: Prior | None = None
) -> SamplerEvaluation:
    """Each draw makes a map from so many sites, and no station. A site's true value is the mean of its samples."""
    if (samples := city.samples) is None:
        raise InputError("the city has no samplers; put a table of site,lat,lon,start,end,no2 in samplers/")
    means = Means.of_samples(city, samples, None, samples.days)
    # Samplers at one position are one site, whatever they are called, or one would give the other away.
    _, first, site = np.unique(means.xy.round(), axis=0, return_index=True, return_inverse=True)
    site = site.ravel()
    truth, xy = np.bincount(site, samples.value) / np.bincount(site), means.xy[first]
    if not FEWEST_KNOWN <= known < len(truth):
        raise InputError(
            f"--known must be at least {FEWEST_KNOWN}, and fewer than the city's {len(truth):,} sites"
        )
    draws = draws or int(np.clip(2000 // known, 10, 100))
    results = []
    for draw, (given, scored) in enumerate(_draws(xy, known, draws)):
        model = PeriodMean.fit(means.take(np.isin(site, given)), prior)
        numbers = model.at(xy[scored], means.predictors[first[scored]], samples.days)
        results.append(
            np.vstack(
                [np.full(len(scored), draw), scored, np.full(len(scored), truth[given].mean()), numbers]
            )
        )
    if not results:
        raise InputError(
            f"no block of {BLOCK_M:.0f} m can be held out with {known} sites known; choose fewer"
        )
    table, sites = np.hstack(results), replace(samples.take(first), value=truth)
    return SamplerEvaluation(
        sites, samples.days, known, table[0].astype(int), table[1].astype(int), table[3:], table[2]
    )


def _draws(xy: Array, known: int, count: int) -> Iterator[tuple[Array, Array]]:
    """The known sites and the scored ones. With many known, no block has both."""
    random = np.random.default_rng(0)
    for _ in range(count):
        order = random.permutation(len(xy))
        given, scored = order[:known], order[known:]
        if known >= BLOCKS_FROM:
            cells = (xy + random.uniform(0, BLOCK_M, 2)) // BLOCK_M
            block = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
            rank = random.permutation(block.max() + 1)[block]
            # A third of the sites are set aside in whole blocks, or as many as the known ones leave.
            is_aside = rank < np.sort(rank)[min(len(xy) // 3, len(xy) - known)]
            given, scored = order[~is_aside[order]][:known], order[is_aside[order]]
        if len(scored):
            yield given, scored[:_MOST_SCORED]
