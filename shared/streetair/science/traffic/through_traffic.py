"""Which streets carry through traffic, simulated from the network alone: trips take their quickest ways."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from streetair.core.arrays import Array
from streetair.core.city.graph import StreetGraph

_SPEED_KMH = np.array([90, 70, 45, 40, 35, 50, 22, 10, 40])  # of each road class
_TRIP_S = 420.0  # a trip is the less likely the longer it takes
_ORIGINS = 400


def through_traffic(graph: StreetGraph) -> Array:
    """(E,) each street's flow, over that of the city's mean metre of street."""
    count, seconds = graph.vertex_count, graph.length_m / _SPEED_KMH[graph.road_class] * 3.6
    # Of parallel streets only the quickest is taken.
    ends = np.sort(graph.edges, axis=1).astype(np.int64)
    order = np.argsort(seconds, kind="stable")
    keys, first = np.unique((ends @ (count, 1))[order], return_index=True)
    taken = order[first]
    network = sparse.csr_array((seconds[taken], ends[taken].T.astype(np.int32)), (count, count))
    # Trips start and end where streets are dense. Origins are spread evenly along a sweep of the city.
    homes = np.bincount(graph.edges.ravel(), np.repeat(np.minimum(graph.length_m, 200), 2), count)
    sweep = np.lexsort((graph.xy[:, 0], graph.xy[:, 1] // 500))
    origins = sweep[
        np.searchsorted(np.cumsum(homes[sweep]), (np.arange(_ORIGINS) + 0.5) / _ORIGINS * homes.sum())
    ]
    flow = np.zeros(graph.edge_count)
    for batch in np.array_split(origins, _ORIGINS // 20):
        times, parents = dijkstra(network, False, batch, True, limit=5 * _TRIP_S)
        for time, parent in zip(times, parents, strict=True):
            trips = homes * np.exp(-time / _TRIP_S)
            reached = np.flatnonzero(parent >= 0)
            pairs = np.minimum(reached, parent[reached]).astype(np.int64) * count + np.maximum(
                reached, parent[reached]
            )
            flow[taken[np.searchsorted(keys, pairs)]] += _beyond(trips / trips.sum(), parent)[reached]
    mean = np.average(flow, weights=graph.length_m)
    return (flow / mean if mean else flow).astype(np.float32)


def _beyond(trips: Array, parent: Array) -> Array:
    """The trips to each vertex and to all that lie beyond it in the tree. Each round looks twice as far up."""
    total, above = np.append(trips, 0), np.append(np.where(parent < 0, len(parent), parent), len(parent))
    while (above < len(parent)).any():
        total, above = total + np.bincount(above, total, len(total)), above[above]
    return total[:-1]
