"""What is known of a point from the streets and the buildings around it. No measurement enters it.

Measured volumes are left out on purpose: the cities that the weights are learned in have none. A stored model's
weights refer to these columns, so a new one goes at the end, and none may change.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from streetair.core.arrays import Array
from streetair.core.city.city import City, Sites
from streetair.core.city.land import BUILDING
from streetair.core.city.roads import ROAD_CLASSES
from streetair.science.physics.dispersion import Dispersion, hidden_sky
from streetair.science.physics.emission import MAIN_ROAD_VEHICLES, daily_volumes, volumes_by_class
from streetair.science.traffic.through_traffic import through_traffic

ROADSIDE = ("traffic_in_sight", "through_traffic_in_sight", "traffic_60_m", "junction", "canyon")
BACKGROUND = ("traffic_400_m", "main_roads_1200_m", "traffic_4_km", "buildings_150_m", "centre")
NAMES = (*ROADSIDE, *BACKGROUND)
_MOTORWAY_VEHICLES = 40_000  # a day
_MOST_CELLS = 1200  # along a raster's side
_BLOCK_SPACING_M = 100.0  # turns a density into the flow of one street per block


def predictors(city: City, sites: Sites) -> Array:
    """(n, len(NAMES))."""
    return sites.memo(Surroundings, lambda: Surroundings.of(city).at(sites))


class _Density(NamedTuple):
    """An amount per square metre, smoothed by a Gaussian."""

    cells: Array
    origin: Array
    cell_m: float

    @classmethod
    def of(cls, xy: Array, amounts: Array, sigma_m: float) -> "_Density":
        origin, span = xy.min(axis=0) - 3 * sigma_m, np.ptp(xy, axis=0) + 6 * sigma_m
        cell_m = max(sigma_m / 2, span.max() / _MOST_CELLS)
        shape = (span // cell_m + 1).astype(int)
        totals = np.bincount(((xy - origin) // cell_m).astype(int) @ (shape[1], 1), amounts, shape.prod())
        cells = (totals.reshape(shape) / cell_m**2).astype(np.float32)
        return cls(
            ndimage.gaussian_filter(cells, sigma_m / cell_m, mode="constant", truncate=3), origin, cell_m
        )

    def at(self, xy: Array) -> Array:
        return np.asarray(
            ndimage.map_coordinates(self.cells, ((xy - self.origin) / self.cell_m - 0.5).T, float, 1)
        )


@dataclass(frozen=True, eq=False)
class Surroundings:
    dispersion: Dispersion
    flows: Array  # (E, 3) vehicles an hour: by class, by simulated trips, and their geometric mean
    densities: dict[str, _Density]
    centre: Array  # (2,) of the streets
    junctions: Array  # (J, 2) where three main roads meet

    @classmethod
    def of(cls, city: City) -> "Surroundings":
        return city.memo(cls, lambda: cls._survey(city))

    @classmethod
    def _survey(cls, city: City) -> "Surroundings":
        graph, by_class = city.graph, volumes_by_class(city.graph) / 24
        shares = through_traffic(graph) if city.through_traffic is None else city.through_traffic
        through = shares * np.average(by_class, weights=graph.length_m)
        both = np.sqrt(by_class * (through + 20))
        is_main = (
            np.array([road.vehicles_per_day for road in ROAD_CLASSES])[graph.road_class] >= MAIN_ROAD_VEHICLES
        )
        # Some countries call any main road a trunk road, so its traffic must be a motorway's too.
        is_motorway = daily_volumes(city, np.full(len(city.counters), np.nan)) >= _MOTORWAY_VEHICLES
        pieces = graph.pieces(20.0)
        open_air_m = pieces.length_m * ~graph.tunnel[pieces.edge]
        densities = {
            name: _Density.of(pieces.xy, _BLOCK_SPACING_M * open_air_m * amount[pieces.edge], sigma_m)
            for name, amount, sigma_m in (
                ("traffic_60_m", by_class, 60),
                ("traffic_400_m", by_class, 400),
                ("main_roads_1200_m", is_main, 1200),
                ("traffic_4_km", both, 4000),
                ("motorways", by_class * is_motorway, 100),
            )
        }
        if (land := city.land) is not None and BUILDING in land.covers:
            rows, columns = np.nonzero(land.cells[::3, ::3] == BUILDING)
            xy = land.origin + (3 * np.column_stack([columns, rows]) + 0.5) * land.cell_m
            if len(xy):
                densities["buildings_150_m"] = _Density.of(xy, np.full(len(xy), (3 * land.cell_m) ** 2), 150)
        meeting = np.bincount(graph.edges[is_main].ravel(), minlength=graph.vertex_count)
        centre = np.average(pieces.xy, axis=0, weights=pieces.length_m)
        return cls(
            Dispersion.of(city),
            np.column_stack([by_class, through, both]),
            densities,
            centre,
            graph.xy[meeting >= 3],
        )

    @cached_property
    def _junction_tree(self) -> KDTree:
        return KDTree(self.junctions)

    def at(self, sites: Sites) -> Array:
        xy, land = sites.xy, self.dispersion.land
        by_class, through, both = self.dispersion.in_sight(sites, self.flows).T
        smoothed = {name: density.at(xy) for name, density in self.densities.items() if name in NAMES}
        walled = np.zeros(len(xy))
        if land is not None and BUILDING in land.covers:
            # A canyon has a wall on both sides. The usual share is taken off, so that no footprints mean no effect.
            skies = (hidden_sky(land, batch) for batch in np.array_split(xy, len(xy) // 200 + 1))
            walled = np.concatenate([np.minimum(*np.hsplit(sky, 2)).mean(axis=1) for sky in skies]) - 0.25
        columns = {
            "traffic_in_sight": np.log1p(by_class / 400),
            "through_traffic_in_sight": np.log1p(through / 400),
            "traffic_60_m": np.log1p(smoothed["traffic_60_m"] / 80),
            "junction": np.exp(-self._junction_tree.query(xy)[0] / 50),
            "canyon": walled * np.log1p(both / 80),
            "traffic_400_m": np.log1p(smoothed["traffic_400_m"] / 80),
            "main_roads_1200_m": np.sqrt(smoothed["main_roads_1200_m"]),
            "traffic_4_km": np.log1p(smoothed["traffic_4_km"] / 80),
            "buildings_150_m": smoothed.get("buildings_150_m", np.zeros(len(xy))),
            "centre": np.exp(-np.hypot(*(xy - self.centre).T) / 4000),
        }
        return np.column_stack([columns[name] for name in NAMES])

    def motorways(self, xy: Array) -> Array:
        """(n,) near 0 far from any motorway, and about 3 beside a busy one."""
        return np.asarray(np.log1p(self.densities["motorways"].at(xy) / 80))
