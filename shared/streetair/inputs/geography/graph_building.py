"""From streets, however they were stored, to one StreetGraph."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from streetair.core import limits
from streetair.core.arrays import Array
from streetair.core.city import roads
from streetair.core.city.graph import StreetGraph
from streetair.core.city.projection import Projection, check_degrees
from streetair.errors import InputError
from streetair.inputs.geography.shapes import Line, Tags

SHORTEST_EDGE_M = 1.0  # a zero-length edge would make the stiffness matrix infinite
JOIN_M = 0.5  # line ends this close are one vertex


class Street(NamedTuple):
    start: int
    end: int
    tags: Tags
    bends: Array | None = None  # (n, 2) lon, lat between the two ends


def graph_from_lines(lines: Sequence[Line]) -> StreetGraph:
    """Join (lon, lat) polylines where their ends meet."""
    # OpenStreetMap's oneway=-1 runs against the drawing. osmnx has turned such edges already.
    lines = [
        (line[::-1] if str(tags.get("oneway")) in ("-1", "-1.0") else line, tags) for line, tags in lines
    ]
    ends = np.array([(line[0], line[-1]) for line, _ in lines]).reshape(-1, 2)
    distinct, inverse = np.unique(ends, axis=0, return_inverse=True)
    _check_positions(distinct)
    _, xy = measured(distinct)
    pairs = KDTree(xy).query_pairs(JOIN_M, output_type="ndarray")
    close = sparse.coo_array((np.ones(len(pairs)), pairs.T), (len(distinct), len(distinct)))
    _, vertex = connected_components(close, directed=False)
    numbers = vertex[inverse].reshape(-1, 2).tolist()
    streets = [Street(u, v, tags, line[1:-1]) for (u, v), (line, tags) in zip(numbers, lines, strict=True)]
    return build_graph(distinct[np.unique(vertex, return_index=True)[1]], streets)


def build_graph(lonlat: Array, streets: Sequence[Street]) -> StreetGraph:
    """Keep every vertex, in order. The two directions of a two-way street become one edge."""
    _check_positions(lonlat if streets else lonlat[:0])
    projection = Projection.around(lonlat)
    xy = projection.to_xy(lonlat)
    shapes = [
        np.vstack([lonlat[s.start], *(() if s.bends is None else s.bends), lonlat[s.end]]) for s in streets
    ]
    points = np.concatenate(shapes)
    check_degrees(points)
    points = projection.to_xy(points)
    _check_width(np.concatenate([xy, points]))
    shapes = np.split(points, np.cumsum([len(shape) for shape in shapes])[:-1])
    lengths = [_length_m(street.tags, shape) for street, shape in zip(streets, shapes, strict=True)]
    kept = _one_per_street(streets, lengths, shapes)
    tags = [streets[i].tags for i in kept]
    classes = [roads.road_class(t.get("highway")) for t in tags]
    oneway = [roads.is_yes(t.get("oneway")) for t in tags]
    return StreetGraph(
        projection=projection,
        xy=xy,
        edges=np.array([streets[i][:2] for i in kept], dtype=np.int32),
        length_m=np.array(lengths)[kept],
        road_class=np.array(classes, dtype=np.int8),
        lanes=np.array(
            [roads.lanes(t.get("lanes"), c, o) for t, c, o in zip(tags, classes, oneway, strict=True)]
        ),
        oneway=np.array(oneway),
        tunnel=np.array([roads.is_yes(t.get("tunnel")) for t in tags]),
        names=tuple(roads.street_name(t.get("name")) for t in tags),
        shape_xy=np.concatenate([shapes[i] for i in kept]),
        shape_start=np.concatenate([[0], np.cumsum([len(shapes[i]) for i in kept])]),
    )


def measured(lonlat: Array) -> tuple[Projection, Array]:
    """Points in metres, if they are degrees and lie within one city."""
    check_degrees(lonlat)
    projection = Projection.around(lonlat)
    xy = projection.to_xy(lonlat)
    _check_width(xy)
    return projection, xy


def check_vertex_count(count: int) -> None:
    if count > limits.GRAPH_VERTICES:
        raise InputError(f"it has over {limits.GRAPH_VERTICES:,} vertices; cut it to the city")


def _check_positions(lonlat: Array) -> None:
    if len(lonlat) == 0:
        raise InputError("it holds no street; give lines, or an osmnx graph with edges")
    check_vertex_count(len(lonlat))
    check_degrees(lonlat)


def _check_width(xy: Array) -> None:
    if not np.isfinite(xy).all() or np.ptp(xy, axis=0).max() > limits.CITY_WIDTH_M:
        raise InputError(f"the streets span over {limits.CITY_WIDTH_M // 1000} km; remove those far outside")


def _length_m(tags: Tags, shape: Array) -> float:
    """The tagged length, since an edge may be drawn as a chord, unless the drawing rules it out."""
    drawn = float(np.hypot(*np.diff(shape, axis=0).T).sum())
    try:
        tagged = float(str(tags.get("length")))
    except ValueError:
        tagged = drawn
    return max(tagged if 0.5 * drawn <= tagged <= drawn + 10_000 else drawn, SHORTEST_EDGE_M)


def _one_per_street(
    streets: Sequence[Street], lengths: Sequence[float], shapes: Sequence[Array]
) -> list[int]:
    """Drop each edge that retraces an earlier one backwards. Parallel streets stay."""

    def retraces(i: int, j: int) -> bool:
        # The two sides of a square are equally long, so the drawings must lie in one place too.
        apart_m = np.abs(shapes[i].mean(axis=0) - shapes[j].mean(axis=0)).max()
        return bool(abs(lengths[i] - lengths[j]) < 0.1 and apart_m < JOIN_M)

    unpaired: dict[tuple[int, int], list[int]] = {}
    kept = []
    for i, street in enumerate(streets):
        if not roads.is_yes(street.tags.get("oneway")):
            opposite = unpaired.get((street.end, street.start), [])
            twin = next((other for other in opposite if retraces(i, other)), None)
            if twin is not None:
                opposite.remove(twin)
                continue
            unpaired.setdefault((street.start, street.end), []).append(i)
        kept.append(i)
    return kept
