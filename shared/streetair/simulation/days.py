"""The simulated city's weather, traffic and true pollution, hour by hour.

The truth is deliberately not any model's formula: plumes fall off as a power of distance, and drift downwind.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.signal import lfilter
from scipy.spatial import KDTree

from streetair.core.arrays import Array
from streetair.core.city.roads import ROAD_CLASSES
from streetair.simulation.town import Town

_REACH_M = 600.0


@dataclass(frozen=True, eq=False)
class Days:
    town: Town
    weather: Array  # (T, 3) °C, m/s, degrees from
    flow: Array  # (T, E) vehicles an hour
    load: Array  # (T, E) demand over capacity
    regional: Array  # (T,) µg/m³ of NO2
    haze: Array  # (T,) of fine particles
    ozone: Array  # (T,) before the city's exhaust has taken any

    def no2(self, xy: Array) -> Array:
        """(T, n) the true field."""
        pieces = self.town.graph.pieces(35.0)
        pairs = KDTree(xy).sparse_distance_matrix(KDTree(pieces.xy), _REACH_M, output_type="ndarray")
        site, piece, distance = pairs["i"], pairs["j"], np.maximum(pairs["v"], 1)
        weight = pieces.length_m[piece] / (1 + (distance / 28) ** 2) ** 0.9 * (1 - distance / _REACH_M)
        east, north = ((xy[site] - pieces.xy[piece]) / distance[:, None]).T
        emission = self.flow * (1 + 0.9 * np.clip(self.load - 0.7, 0, 1))  # stop-and-go burns more
        shape = len(xy), self.flow.shape[1]
        even, eastward, northward = (
            (sparse.csr_array((weight * part, (site, pieces.edge[piece])), shape) @ emission.T).T
            for part in (1, east, north)
        )
        speed, towards = self.weather[:, 1:2], np.radians(self.weather[:, 2:3] + 180)
        local = even + 0.7 * np.tanh(speed / 3) * (np.sin(towards) * eastward + np.cos(towards) * northward)
        dome = 1 + 0.2 * np.exp(-((np.hypot(*xy.T) / 1600) ** 2))
        return np.asarray(self.regional[:, None] * dome + 0.019 * (local / (1 + speed / 3)) ** 0.62)

    def concentrations(self, xy: Array) -> dict[str, Array]:
        """(T, n) the true field of each pollutant, by its key."""
        no2 = self.no2(xy)
        local, haze, sun = no2 - self.regional[:, None], self.haze[:, None], self.ozone[:, None]
        fine = haze + 0.05 * local
        coarse = 0.5 * haze + 3 + 0.3 * local**0.9
        return {"no2": no2, "pm25": fine, "pm10": fine + coarse, "o3": sun * np.exp(-0.8 * no2 / sun)}


def wandering(rng: np.random.Generator, shape: tuple[int, ...], memory_h: float) -> Array:
    """Noise of unit variance that remembers, along its first axis, for about so many hours."""
    keep = np.exp(-1 / memory_h)
    noise = rng.normal(size=shape) * np.sqrt(1 - keep**2)
    noise[0] /= np.sqrt(1 - keep**2)
    return np.asarray(lfilter([1], [1, -keep], noise, axis=0))


def live_through(town: Town, local_hour: Array, is_weekend: Array, rng: np.random.Generator) -> Days:
    graph, count = town.graph, len(local_hour)

    def bump(centre_h: float, width_h: float) -> Array:
        return np.asarray(np.exp(-0.5 * (((local_hour - centre_h + 12) % 24 - 12) / width_h) ** 2))

    temperature = 8 + 6 * bump(15, 4) + 3 * wandering(rng, (count,), 48)
    speed = 2.4 * np.exp(0.45 * wandering(rng, (count,), 14)) * (0.85 + 0.4 * bump(14, 4))
    direction = (240 + 80 * wandering(rng, (count,), 30)) % 360
    demand = (
        0.08 + 0.55 * bump(14, 4.5) + np.where(is_weekend, 0.1, 0.62) * (bump(8, 1.3) + 0.85 * bump(18, 1.7))
    )

    # Jams come by district, and some streets are always busier than their class suggests.
    middle, districts = graph.xy[graph.edges].mean(axis=1), graph.xy[rng.choice(graph.vertex_count, 14)]
    nearness = np.exp(-0.5 * (np.linalg.norm(middle - districts[:, None], axis=2) / 600) ** 2)
    busy = np.exp(0.15 * rng.normal(size=14) @ nearness + 0.2 * rng.normal(size=len(middle)))
    load = demand[:, None] * busy * np.exp(0.22 * wandering(rng, (count, 14), 3) @ nearness)
    daily = np.array([road.vehicles_per_day for road in ROAD_CLASSES])[graph.road_class]
    flow = daily / 12 * np.minimum(load, 1.15)
    regional = (7 + 13 * demand) * np.exp(0.25 * wandering(rng, (count,), 20)) * (2.6 / (speed + 0.6)) ** 0.6
    own = rng.spawn(1)[0]  # which leaves the draws that follow as they would be without it
    haze = 11 * np.exp(0.45 * wandering(own, (count,), 30)) * (2.6 / (speed + 0.6)) ** 0.4
    ozone = (62 + 60 * bump(15, 3.5)) * np.exp(0.15 * wandering(own, (count,), 30))
    return Days(town, np.column_stack([temperature, speed, direction]), flow, load, regional, haze, ozone)
