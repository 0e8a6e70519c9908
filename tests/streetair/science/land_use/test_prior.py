from dataclasses import replace

import numpy as np
import pytest

from streetair.core.city.graph import StreetGraph
from streetair.core.city.land import BUILDING, LandCover
from streetair.core.city.roads import road_class
from streetair.science.land_use import learned
from streetair.science.land_use.learning import Survey, learn
from streetair.science.land_use.pattern import LandUsePattern
from streetair.science.land_use.predictors import NAMES, predictors
from streetair.science.traffic.through_traffic import through_traffic


def network(town, xy, edges, classes):
    xy, edges = np.array(xy, dtype=float), np.array(edges)
    count, no = len(edges), np.zeros(len(edges), dtype=bool)
    length = np.linalg.norm(np.diff(xy[edges], axis=1)[:, 0], axis=1)
    kinds = np.array([road_class(name) for name in classes])
    shapes = xy[edges].reshape(-1, 2), 2 * np.arange(count + 1)
    return StreetGraph(
        town.folder.city.graph.projection,
        xy,
        edges,
        length,
        kinds,
        np.full(count, 2.0),
        no,
        no,
        ("",) * count,
        *shapes,
    )


def test_through_traffic_takes_the_quicker_street_and_is_heaviest_in_the_middle(town):
    chain = [(n, n + 1) for n in range(6)]
    graph = network(town, [(100 * n, 0) for n in range(7)], [*chain, (2, 3)], ["primary"] * 6 + ["service"])
    flow = through_traffic(graph)
    # With no decay, the trips over a link would be the homes on one side times those on the other.
    homes = np.bincount(graph.edges.ravel())
    crossing = np.cumsum(homes)[:-1] * (homes.sum() - np.cumsum(homes)[:-1])
    assert flow[6] == 0 and flow[:6] / flow[:6].sum() == pytest.approx(crossing / crossing.sum(), rel=0.05)


def test_a_canyon_needs_a_wall_on_both_sides(town):
    graph = network(town, [(-300, 0), (300, 0)], [(0, 1)], ["primary"])

    def canyon(*walls_at):
        cells = np.zeros((100, 100), np.uint8)
        cells[[50 + y // 2 for y in walls_at]] = BUILDING
        cells[[49 + y // 2 for y in walls_at]] = BUILDING
        city = replace(
            town.folder.city,
            graph=graph,
            land=LandCover(cells, np.full(2, -100.0), 2.0),
            volumes=None,
            through_traffic=None,
            kept_edges=None,
        )
        return predictors(city, city.sites_at(np.zeros((1, 2))))[0, NAMES.index("canyon")]

    assert canyon(-8, 8) > canyon(-30, 30) > canyon(8) < 0


@pytest.mark.parametrize("lacking", ["nothing", "land"])
def test_the_shipped_prior_finds_the_pattern_of_a_city_that_it_has_never_seen(town, lacking):
    city, graph = town.folder.city, town.folder.city.graph
    if lacking != "nothing":
        city = replace(city, land=None)
    pattern, truth = (
        LandUsePattern.learned().at(city, city.vertex_sites),
        town.days.no2(graph.xy).mean(axis=0),
    )
    assert len(learned.WEIGHTS) == len(learned.SPREADS) == len(NAMES)
    assert np.corrcoef(pattern, truth)[0, 1] > 0.8


def test_learning_uses_contrasts_within_cities_only_and_no_weight_is_negative():
    rng = np.random.default_rng(0)

    def city(level, shift, count):
        phi = rng.normal(size=(count, 3)) + np.array([0, shift, 0])
        return Survey(phi, (level * (1 + 0.1 * phi[:, 0] - 0.05 * phi[:, 2])) ** 2, 1.0)

    weights, _ = learn([city(4, 0, 2000), city(9, 5, 500)])
    assert weights == pytest.approx((0.1 / 1.2, 0, 0), abs=0.006)  # the ridge takes a sixth
