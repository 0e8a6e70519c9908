"""How much each street emits in each hour, in vehicles an hour of free-flowing traffic.

    q_e(t) = daily volume_e / 24 × the city's clock(t) × the counters' local departure_e(t) × congestion_e(t)

Each factor uses what the city has, and is neutral or usual where it has nothing.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from streetair.core.archive import stored
from streetair.core.arrays import Array, masked_mean
from streetair.core.city.city import City
from streetair.core.city.graph import StreetGraph
from streetair.core.city.roads import ROAD_CLASSES
from streetair.core.observations import WEEK_SLOTS, Conditions
from streetair.science.physics.finite_elements import Diffusion

CONGESTION_EXTRA = (0.0, 0.1, 0.3, 0.5)  # stop-and-go emits more per vehicle, from green to dark red
MAIN_ROAD_VEHICLES = 5000
SPREAD_M = 250.0  # how far along the network a measured volume informs its neighbours
COUNTER_REACH_M = 700.0
_COUNTER_ON_STREET_M = 30.0
_LARGEST_SURPRISE = 2.0  # a count further than this from its class is more likely matched to the wrong road

# Traffic by local hour where no counter tells: a working day, then a weekend day.
_USUAL_CLOCK = np.concatenate(
    [
        np.interp(
            range(24), (0, 3, 5, 8, 11, 14, 17, 20, 23), (0.4, 0.2, 0.45, 1.55, 1.35, 1.45, 1.65, 1.15, 0.6)
        ),
        np.interp(range(24), (0, 4, 7, 11, 14, 18, 23), (0.65, 0.25, 0.35, 1.05, 1.25, 1.25, 0.65)),
    ]
)


@stored
@dataclass(frozen=True, eq=False)
class Emission:
    hourly_volume: Array  # (E,) the daily mean, in vehicles an hour
    mean_flow: Array  # (C,) of each counter in training; NaN if it gave none
    usual_clock: Array  # (WEEK_SLOTS,)
    counter_weights: sparse.csr_array  # (E, C) each counter's say on each street

    @classmethod
    def fit(cls, city: City, conditions: Conditions) -> Self:
        flow = conditions.counts[..., 0].astype(float)
        mean_flow = masked_mean(flow, 0)
        mean_flow[~(mean_flow > 1) | (np.isfinite(flow).sum(axis=0) < 24)] = np.nan
        in_slot = conditions.week_slot == np.arange(WEEK_SLOTS)[:, None]
        usual = masked_mean(np.where(in_slot, _clock(flow, mean_flow), np.nan), 1)
        usual = np.where(np.isfinite(usual), usual, _USUAL_CLOCK)
        return cls(
            daily_volumes(city, 24 * mean_flow) / 24, mean_flow, usual, _counter_weights(city, mean_flow)
        )

    def clock(self, conditions: Conditions) -> Array:
        """(T,) the whole city's traffic over its mean."""
        counted = _clock(conditions.counts[..., 0], self.mean_flow)
        usual = self.usual_clock[conditions.week_slot]
        return np.where(np.isfinite(counted), np.clip(counted, usual / 3, usual * 3), usual)

    def pattern(self, flow: Array, congestion: Array, edges: Array) -> Array:
        """(T, k) those edges' emission over the clock, from (T, C) flows and their (T, k) congestion factors."""
        emission = self.hourly_volume[edges] * congestion
        near = np.flatnonzero(self._is_near_a_counter[edges])
        if len(near):
            departure = flow / self.mean_flow / np.maximum(_clock(flow, self.mean_flow), 0.01)[:, None]
            known, weights = np.isfinite(departure), self.counter_weights[edges[near]]
            total = weights @ np.where(known, np.log(np.clip(departure, 0.3, 3)), 0).T
            emission[:, near] *= np.exp(total / (weights @ known.T.astype(float) + 0.5)).T
        return np.asarray(emission)

    @cached_property
    def _is_near_a_counter(self) -> Array:
        return np.asarray(np.diff(self.counter_weights.indptr) > 0)


def congestion_factor(shares: Array) -> Array:
    """(k,) from the streets' (k, 4) shares of the colours."""
    return np.asarray(1 + shares @ np.array(CONGESTION_EXTRA, dtype=shares.dtype))


def _clock(flow: Array, mean_flow: Array) -> Array:
    known = np.isfinite(flow) & np.isfinite(mean_flow)
    counted, usual = np.where(known, flow, 0).sum(axis=1), np.where(known, mean_flow, 0).sum(axis=1)
    return np.asarray(counted / np.where(usual > 0, usual, np.nan))


def volumes_by_class(graph: StreetGraph) -> Array:
    """(E,) vehicles a day, from each street's class and lanes alone."""
    usual_lanes, by_class = np.array([(road.lanes, road.vehicles_per_day) for road in ROAD_CLASSES])[
        graph.road_class
    ].T
    return np.asarray(by_class * (graph.lanes / usual_lanes) ** 0.7)


def daily_volumes(city: City, counted: Array) -> Array:
    """(E,) vehicles a day: by class and lanes, then corrected by whatever has been measured."""
    graph = city.graph
    volume, by_class = (
        volumes_by_class(graph),
        np.array([road.vehicles_per_day for road in ROAD_CLASSES])[graph.road_class],
    )
    measured = _counted_volumes(city, counted)
    if city.volumes is not None:
        measured = np.where(np.isfinite(city.volumes), city.volumes, measured)
    surprise, known, main = (
        np.log(np.maximum(measured, 1) / volume),
        np.isfinite(measured),
        by_class >= MAIN_ROAD_VEHICLES,
    )
    if not known.any():
        return np.asarray(volume)
    # Only the busiest side streets are ever counted, so those say nothing of their class.
    shift = np.zeros(graph.edge_count)
    for road in np.unique(graph.road_class[known & main]):
        sample = surprise[known & (graph.road_class == road)]
        shift[graph.road_class == road] = np.median(sample) * len(sample) / (len(sample) + 10)
    surprise = np.clip(np.nan_to_num(surprise - shift), -np.log(_LARGEST_SURPRISE), np.log(_LARGEST_SURPRISE))
    along = Diffusion.assemble(graph.edges[main], graph.length_m[main], graph.vertex_count, SPREAD_M)
    spread = along(graph.edges_to_vertices @ (np.column_stack([surprise, known]) * main[:, None]))[
        graph.edges
    ].mean(axis=1)
    nearby = main * spread[:, 0] / (np.abs(spread[:, 1]) + 0.1)
    return np.asarray(
        volume * np.exp(shift + np.where(known, np.where(main, (surprise + nearby) / 2, surprise), nearby))
    )


def _counted_volumes(city: City, counted: Array) -> Array:
    """A counter counts one direction."""
    graph, usable = city.graph, np.isfinite(counted) & np.isfinite(city.counter_xy).all(axis=1)
    pieces = graph.pieces(20.0)
    distance, piece = KDTree(pieces.xy).query(city.counter_xy[usable])
    edge, daily = (
        pieces.edge[piece][distance < _COUNTER_ON_STREET_M],
        counted[usable][distance < _COUNTER_ON_STREET_M],
    )
    count = np.bincount(edge, minlength=graph.edge_count)
    mean = np.bincount(edge, daily, graph.edge_count) / np.maximum(count, 1)
    return np.where(count > 0, mean * np.where(graph.oneway, 1, 2), np.nan)


def _counter_weights(city: City, mean_flow: Array) -> sparse.csr_array:
    usable = np.flatnonzero(np.isfinite(mean_flow) & np.isfinite(city.counter_xy).all(axis=1))
    middles = KDTree(city.graph.xy[city.graph.edges].mean(axis=1))
    pairs = middles.sparse_distance_matrix(
        KDTree(city.counter_xy[usable]), COUNTER_REACH_M, output_type="ndarray"
    )
    weights = (1 - pairs["v"] / COUNTER_REACH_M) ** 2
    return sparse.csr_array((weights, (pairs["i"], usable[pairs["j"]])), (middles.n, len(mean_flow)))
