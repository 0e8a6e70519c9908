"""The plan of the simulated city: a ring road, avenues, side streets, a park and a lake."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from streetair.core.arrays import Array
from streetair.core.city.graph import StreetGraph
from streetair.core.city.projection import Projection
from streetair.inputs.geography.graph_building import Street, build_graph

PROJECTION = Projection(-14.0, 45.0)  # open ocean, so that it is never taken for a real place
PARK_CENTRE, PARK_RADII = np.array([-1050.0, 560.0]), np.array([520.0, 360.0])
_BLOCK_M = 130.0
_SPOKES = 8

_TREES = "Ash Aspen Beech Birch Cedar Cherry Elm Fir Hazel Holly Larch Lime Maple Oak Pine Plane Rowan Yew"
_POINTS = "East North-East North North-West West South-West South South-East"


@dataclass(frozen=True, eq=False)
class Town:
    lonlat: Array  # (V, 2)
    streets: list[Street]
    graph: StreetGraph  # its edges are the streets, in order
    station_xy: Array  # (S, 2) m
    station_kinds: tuple[str, ...]

    def to_lonlat(self, xy: Array) -> Array:
        return self.graph.projection.to_lonlat(xy).round(7)


def park_outline(scale: float = 1.0) -> Array:
    angle = np.linspace(0, 2 * np.pi, 49)[:, None]
    wobble = 1 + 0.07 * np.sin(3 * angle) * (scale < 1)
    return np.asarray(PARK_CENTRE + scale * wobble * PARK_RADII * np.hstack([np.cos(angle), np.sin(angle)]))


def lay_out(rng: np.random.Generator, rings: int = 20) -> Town:
    """Rings of streets about a centre. The k-th has 8 k corners, so blocks keep their size outwards."""
    ring = np.repeat(np.arange(rings + 1), [1, *(_SPOKES * np.arange(1, rings + 1))])
    first = np.searchsorted(ring, np.arange(rings + 2))
    place = np.arange(len(ring)) - first[ring]
    angle = 2 * np.pi * place / np.maximum(_SPOKES * ring, 1) + 0.012 * ring
    radius = _BLOCK_M * ring * (1 + 0.05 * np.sin(3 * angle + 1) + 0.03 * np.sin(5 * angle))
    xy = radius[:, None] * np.column_stack([1.15 * np.cos(angle), 0.88 * np.sin(angle)])
    main_rings = {rings: ("trunk", "Ring Road"), rings * 3 // 5: ("secondary", "Outer Boulevard")}
    main_rings[rings // 4] = ("secondary", "Inner Boulevard")
    on_main = np.isin(ring, list(main_rings)) | (place % np.maximum(ring, 1) == 0)
    xy += rng.normal(0, 15, xy.shape) * ~on_main[:, None]

    trees, points = _TREES.split(), _POINTS.split()
    links: list[tuple[int, int, str, str]] = []
    for v in range(1, len(ring)):
        k, (sector, step) = int(ring[v]), divmod(int(place[v]), int(ring[v]))
        along = main_rings.get(k, ("residential", f"{points[sector]} {trees[k % len(trees)]} Street"))
        links.append((v, first[k] + (place[v] + 1) % (_SPOKES * k), *along))
        # Streets leave each avenue in parallel to it, and meet those of the next one half-way.
        inner = sector * (k - 1) + step - (2 * step > k)
        inward = ("residential", f"{trees[(3 * sector + min(step, k - step)) % len(trees)]} Lane")
        if step == 0:
            inward = ("secondary" if sector % 2 else "primary", f"{points[sector]} Avenue")
        elif step == 4 and 2 * step <= k:
            inward = ("tertiary", f"{points[sector]} Road")
        if step == 0 or k < rings:
            links.append((v, first[k - 1] + inner % max(_SPOKES * (k - 1), 1), *inward))
    in_park = np.hypot(*((xy - PARK_CENTRE) / PARK_RADII).T) < 1.08
    links = [
        (u, v, kind, name)
        for u, v, kind, name in links
        if kind == "trunk"
        or not (in_park[u] or in_park[v] or (kind == "residential" and rng.random() < 0.07))
    ]
    used, ends = np.unique([link[:2] for link in links], return_inverse=True)
    lonlat = PROJECTION.to_lonlat(xy[used]).round(7)
    streets = [
        Street(u, v, {"highway": kind, "name": name})
        for (u, v), (*_, kind, name) in zip(ends.reshape(-1, 2).tolist(), links, strict=True)
    ]
    graph = build_graph(lonlat, streets)
    return Town(lonlat, streets, graph, *_place_stations(graph, streets, rng))


def _place_stations(
    graph: StreetGraph, streets: list[Street], rng: np.random.Generator
) -> tuple[Array, tuple[str, ...]]:
    """Spread over the city, as a network is: half at the kerb of main roads, half in quiet streets."""
    kinds = np.array([street.tags["highway"] for street in streets])
    wanted = ["trunk", "primary", "primary", "secondary", "secondary", "tertiary", *["residential"] * 6]
    main = KDTree(graph.xy[graph.edges[kinds != "residential"].ravel()])
    chosen = np.empty((0, 2))
    for kind in wanted:
        corners = graph.xy[graph.edges[kinds == kind, 0]]
        if kind == "residential":  # the half that is furthest from a main road
            corners = corners[np.argsort(-main.query(corners)[0], kind="stable")[: -(-len(corners) // 2)]]
        candidates = corners[rng.choice(len(corners), 6)]
        best = KDTree(chosen).query(candidates)[0].argmax() if len(chosen) else 0
        chosen = np.vstack([chosen, candidates[best] + rng.normal(0, 5, 2)])
    return chosen, tuple("background" if kind == "residential" else "traffic" for kind in wanted)
