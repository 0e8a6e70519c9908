"""Four congestion levels from counters, for a city that has no frames."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.city import City

OCCUPANCY_BREAKS = (15, 30, 50)  # percent, as the City of Paris grades its own loops
SLOWDOWN_BREAKS = (0.25, 0.65, 0.85)  # 1 − speed / free speed, as TomTom grades its tiles
REACH_M = 400.0


@stored
@dataclass(frozen=True, eq=False)
class CounterLevels:
    free_speed: Array  # (C,) km/h; NaN for a counter that gave no speed in training
    edges: Array  # (k,) those within reach of a counter
    counter: Array  # (k,) the nearest one to each

    @classmethod
    def fit(cls, city: City, counts: Array) -> "CounterLevels | None":
        useful = np.isfinite(counts[..., 1:]).any(axis=(0, 2)) & np.isfinite(city.counter_xy).all(axis=1)
        if not useful.any():
            return None
        timed = np.isfinite(counts[..., 1]).any(axis=0)
        free_speed = np.full(len(city.counters), np.nan)
        if timed.any():
            free_speed[timed] = np.maximum(np.nanpercentile(counts[:, timed, 1], 85, axis=0), 1)
        distance, nearest = KDTree(city.counter_xy[useful]).query(
            city.graph.xy[city.graph.edges].mean(axis=1)
        )
        edges = np.flatnonzero(distance <= REACH_M)
        return cls(free_speed, edges, np.flatnonzero(useful)[nearest[edges]])

    def shares(self, counts: Array, edge_count: int) -> Array | None:
        """(E, 4) from one hour's (C, 3) counts; None if no counter tells."""
        slowdown, occupancy = 1 - counts[:, 1] / self.free_speed, counts[:, 2]
        by_occupancy = np.where(np.isfinite(occupancy), np.digitize(occupancy, OCCUPANCY_BREAKS), -1)
        level = np.where(np.isfinite(slowdown), np.digitize(slowdown, SLOWDOWN_BREAKS), by_occupancy)[
            self.counter
        ]
        if not (level >= 0).any():
            return None
        shares = np.zeros((edge_count, 4), dtype=np.float32)
        shares[self.edges[level >= 0], level[level >= 0]] = 1
        return shares
