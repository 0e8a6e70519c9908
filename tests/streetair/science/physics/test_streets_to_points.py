"""Emission and dispersion, on plans simple enough to know the answer."""

from dataclasses import replace

import numpy as np
import pytest

from streetair.core.city.city import City
from streetair.core.city.land import BUILDING, OPEN, LandCover
from streetair.inputs.readers.places import NO_PLACES
from streetair.science.physics.dispersion import THROUGH_BUILDINGS, Dispersion
from streetair.science.physics.emission import Emission, congestion_factor, daily_volumes
from tests.streetair.inputs.folder.towns import graph, line

NOWHERE = np.empty((0, 2))


def city_of(*lines, **layers):
    return City("t", "UTC", graph(*lines), NO_PLACES, NOWHERE, NO_PLACES, NOWHERE, **layers)


def land_with(cover, *strips):
    """Strips along the x axis, each from one y to another."""
    cells = np.zeros((400, 400), np.uint8)
    for low, high in strips:
        cells[200 + low : 200 + high] = cover
    return LandCover(cells, np.array([-200.0, -200.0]), 1.0)


def street_term(city, *points):
    volume = np.full(city.graph.edge_count, 1000.0)
    receptors = Dispersion.of(city).receptors(city.sites_at(np.array(points, dtype=float)), volume)
    return receptors(volume[None], np.arange(len(volume)))[0]


ROAD = city_of(line((-2000, 0), (2000, 0)))


def test_on_the_axis_of_a_long_road_the_street_term_is_its_flow_and_it_falls_away():
    on, beside, behind, far = street_term(ROAD, (0, 0), (0, 20), (0, 60), (0, 500))[0]
    assert on == pytest.approx(1000, rel=0.03)
    assert on > beside > 4 * behind > far == 0


def test_the_moments_point_from_the_road_to_the_point():
    _, east, north = street_term(ROAD, (0, 20), (0, -20))
    assert north[0] == pytest.approx(-north[1], rel=0.01) and north[0] > 100 * abs(east[0])


def test_a_canyon_holds_more_a_park_less_and_a_block_shelters():
    def at(point, cover, *strips):
        return street_term(replace(ROAD, land=land_with(cover, *strips)), point)[0, 0]

    square = at((0, 0), BUILDING, (150, 160))
    assert at((0, 0), BUILDING, (8, 30), (-30, -8)) > 1.3 * square
    assert at((0, 0), OPEN, (10, 200), (-200, -10)) < 0.6 * street_term(ROAD, (0, 0))[0, 0]
    assert THROUGH_BUILDINGS < at((0, 50), BUILDING, (8, 42)) / at((0, 50), BUILDING, (150, 160)) < 0.25


def test_a_tunnel_gives_off_nothing_along_it_and_more_at_its_mouths():
    city = city_of(
        line((-2000, 0), (-500, 0)), line((-500, 0), (500, 0), tunnel="yes"), line((500, 0), (2000, 0))
    )
    above, mouth, outside = street_term(city, (0, 0), (500, 0), (1200, 0))[0]
    assert above < 1 and mouth > 2 * outside


def test_volumes_follow_class_and_lanes_and_a_count_informs_its_neighbours():
    stretches = [line((x, 0), (x + 200, 0), highway="primary") for x in range(0, 4000, 200)]
    city = city_of(
        *stretches,
        line((0, 0), (0, 200), highway="residential"),
        line((0, 900), (99, 900), highway="primary", lanes="8"),
    )
    usual = daily_volumes(city, np.empty(0))
    assert (usual[0], usual[20]) == (24_000, 2000) and usual[21] > 1.5 * usual[0]
    gain = (
        daily_volumes(replace(city, volumes=np.where(np.arange(22) == 0, 45_000, np.nan)), np.empty(0))
        / usual
    )
    assert 45 / 24 > gain[0] > gain[1] > gain[19] > 1 == gain[20]


def test_counters_and_colours_move_the_hours_emission(town):
    city, conditions = town.train.city, town.train.conditions
    emission, clear = Emission.fit(city, conditions), np.zeros((city.graph.edge_count, 4))
    assert np.corrcoef(emission.clock(conditions), town.days.flow[: len(conditions)].sum(axis=1))[0, 1] > 0.95

    def pattern(flow, shares):
        return emission.pattern(flow[None], congestion_factor(shares)[None], np.arange(len(shares)))[0]

    assert pattern(emission.mean_flow * np.nan, clear) == pytest.approx(emission.hourly_volume)
    assert pattern(emission.mean_flow, clear + np.eye(4)[3]) == pytest.approx(1.5 * emission.hourly_volume)
    busier = pattern(emission.mean_flow * [2, *[1] * 7], clear) / emission.hourly_volume
    distance = np.hypot(*(city.graph.xy[city.graph.edges].mean(axis=1) - city.counter_xy[0]).T)
    assert busier[distance.argmin()] > 1.1 > busier[distance.argmax()]
