"""Everything about a city that does not change from hour to hour."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.calendar import USUAL_WEEK, Calendar
from streetair.core.city.graph import StreetGraph
from streetair.core.city.land import BUILDING, OPEN, LandCover
from streetair.core.city.places import Places
from streetair.core.city.roads import ROAD_CLASSES
from streetair.core.city.samples import Samples
from streetair.core.edge_pixels import EdgePixels
from streetair.core.memo import Memo


@dataclass(frozen=True, eq=False)
class Sites:
    """Points at which a model is asked for values. Asking again with the same object is much quicker."""

    xy: Array  # (n, 2) m
    vertex: Array  # (n,) the nearest vertex, for the models that live on the graph
    memo: Memo = field(default_factory=Memo, init=False, repr=False)

    def followed_by(self, other: "Sites") -> "Sites":
        return Sites(np.vstack([self.xy, other.xy]), np.append(self.vertex, other.vertex))


@stored
@dataclass(frozen=True, eq=False)
class City:
    name: str
    timezone: str
    graph: StreetGraph
    stations: Places
    station_xy: Array  # (S, 2) m
    counters: Places
    counter_xy: Array  # (C, 2) m; NaN where the position is unknown
    volumes: Array | None = None  # (E,) measured vehicles a day; NaN where there is no measurement
    land: LandCover | None = None
    typical: EdgePixels | None = None  # stands in for an hour with no frame and no usual one
    kept_edges: Array | None = None  # (E,) bool: the paper's filter, where it is asked for
    calendar: Calendar = USUAL_WEEK
    through_traffic: Array | None = None  # (E,) simulated from the network alone, over the mean street's
    samples: Samples | None = None
    memo: Memo = field(default_factory=Memo, init=False, repr=False)

    @cached_property
    def layers(self) -> tuple[str, ...]:
        """What the city has besides bare streets and stations."""
        covers = () if self.land is None else self.land.covers
        has = {
            "road_classes": (self.graph.road_class != len(ROAD_CLASSES) - 1).any(),
            "volumes": self.volumes is not None,
            "buildings": BUILDING in covers,
            "open_spaces": OPEN in covers,
            "samplers": self.samples is not None,
        }
        return tuple(name for name, present in has.items() if present)

    def with_stations(self, stations: Places) -> "City":
        return replace(self, stations=stations, station_xy=self.graph.projection.to_xy(stations.lonlat))

    def forget_derived(self) -> None:
        """Free the operators that models have worked out for it. They are many times its own size."""
        self.memo.clear()
        vars(self).pop("vertex_sites", None)

    def is_set_up_like(self, other: "City") -> bool:
        """Whether a model that was fitted to one of the two suits the other."""

        def set_up(city: City) -> tuple[object, ...]:
            height_m = city.land and city.land.building_height_m
            samples = city.samples and city.samples.id
            return city.graph.id, city.stations.id, city.counters.id, city.calendar, height_m, samples

        return set_up(self) == set_up(other)

    @cached_property
    def edge_mask(self) -> Array:
        return np.ones(self.graph.edge_count, dtype=bool) if self.kept_edges is None else self.kept_edges

    @cached_property
    def vertex_mask(self) -> Array:
        """The vertices that get a value: all of them, unless the paper's filter is on."""
        mask = np.full(self.graph.vertex_count, self.kept_edges is None)
        mask[self.graph.edges[self.edge_mask]] = True
        return mask

    @cached_property
    def _vertex_tree(self) -> KDTree:
        return KDTree(self.graph.xy[self.vertex_mask])

    def sites_at(self, xy: Array) -> Sites:
        return Sites(xy, np.flatnonzero(self.vertex_mask)[self._vertex_tree.query(xy)[1]])

    @cached_property
    def station_sites(self) -> Sites:
        return self.sites_at(self.station_xy)

    @cached_property
    def vertex_sites(self) -> Sites:
        return Sites(self.graph.xy, np.arange(self.graph.vertex_count))
