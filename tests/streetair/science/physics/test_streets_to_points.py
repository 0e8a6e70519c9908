"""Emission and dispersion, on plans simple enough to know the answer."""

from dataclasses import replace

import numpy as np
import pytest

from streetair.core.city.city import City
from streetair.core.city.land import BUILDING, OPEN, LandCover
from streetair.core.observations import Conditions
from streetair.inputs.readers.places import NO_PLACES
from streetair.science.physics.dispersion import (
    CANYON,
    CARRIED,
    CITY_M,
    THROUGH_BUILDINGS,
    Dispersion,
    open_air_length,
    shelter,
    trapping,
)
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
    return receptors(np.tile(volume, (3, 1)), np.arange(len(volume)), np.eye(3))


ROAD = city_of(line((-2000, 0), (2000, 0)))


def test_on_the_axis_of_a_long_road_the_street_term_is_its_flow_and_it_falls_away():
    on, beside, behind, far = street_term(ROAD, (0, 0), (0, 20), (0, 60), (0, 500))[0]
    assert on == pytest.approx(1000, rel=0.03)
    assert on > beside > 4 * behind > far == 0


def test_the_moments_point_from_the_road_to_the_point():
    _, east, north = street_term(ROAD, (0, 20), (0, -20))
    assert north[0] == pytest.approx(-north[1], rel=0.01) and north[0] > 100 * abs(east[0])


def test_far_from_a_short_street_its_moments_are_the_direction_from_it():
    total, east, north = street_term(city_of(line((-5, 0), (5, 0))), (48, 64))[:, 0]
    assert np.array([east, north]) / total == pytest.approx((1 - CARRIED) * np.array([0.6, 0.8]), rel=0.02)


def test_the_citys_plume_is_the_sum_of_its_streets_plumes():
    """A road of q vehicles an hour every 100 m, without end, would give q."""
    city = city_of(line((-3000, -1000), (-2000, -1000)), line((3000, 0), (3000, 1000)))
    volume, point = np.array([1000, 3000.0]), np.array([(0, 4000.0)])
    metres = city.graph.pieces(1)
    offset = point - metres.xy
    distance = np.hypot(*offset.T)
    each = 100 * volume[metres.edge] * metres.length_m * np.exp(-distance / CITY_M) / (2 * np.pi * CITY_M**2)
    assert Dispersion.of(city).receptors(city.sites_at(point), volume).city[:, 0] == pytest.approx(
        [each.sum(), *(each / distance @ offset)], rel=0.02
    )


@pytest.mark.parametrize("cover", [BUILDING, OPEN])
def test_the_land_traps_alike_whichever_way_the_street_runs(cover):
    land, centre = land_with(cover, (10, 50)), np.array([(0.01, 0.01)])
    plot = land.cells.copy()
    plot[:, :195] = plot[:, 205:] = 0  # one plot, due north
    turned = [trapping(replace(land, cells=np.rot90(plot, n)), centre)[0] for n in range(4)]
    assert turned == pytest.approx([turned[0]] * 4, rel=0.001)
    assert turned[0] != trapping(land, centre + 999)[0]


def test_a_courtyard_traps_by_the_share_of_the_sky_that_its_walls_hide():
    def in_courtyard(radius_m):
        cells = BUILDING * (np.hypot(*np.mgrid[-200:200, -200:200]) > radius_m - 2)
        return trapping(replace(land_with(BUILDING), cells=cells), np.zeros((1, 2)))[0]

    # Walls of 20 m rise to 45° at 20 m, and to an angle whose sine is 5/13 at 48 m.
    assert in_courtyard(20) / in_courtyard(48) == pytest.approx(np.exp(CANYON * (0.5**0.5 - 5 / 13)))


def test_a_narrower_canyon_holds_more_and_a_thicker_block_lets_less_through():
    narrow, wide, square = (
        trapping(land_with(BUILDING, (wall, 200), (-200, -wall)), np.zeros((1, 2)))[0]
        for wall in (6, 30, 150)
    )
    assert narrow > wide > square and narrow > 1 > square
    point, source = np.array([[0], [60.0]]), np.zeros((2, 1))
    shed, block = (shelter(land_with(BUILDING, (10, y)), point, source, np.array([60]))[0] for y in (20, 50))
    assert 1 > shed > 2 * block > 2 * THROUGH_BUILDINGS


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


@pytest.mark.parametrize(("length_m", "given_off_m"), [(200, 200), (2000, 300)])
def test_a_short_tunnel_gives_off_all_its_emission_and_a_long_one_150_m_at_each_mouth(length_m, given_off_m):
    streets = graph(
        line((-500, 0), (0, 0)),
        line((0, 0), (length_m, 0), tunnel="yes"),
        line((length_m, 0), (length_m + 500, 0)),
    )
    pieces = streets.pieces(2)
    assert np.bincount(pieces.edge, open_air_length(streets, pieces)) == pytest.approx(
        np.where(streets.tunnel, given_off_m, 500), rel=0.01
    )


def test_a_junction_inside_a_tunnel_is_no_mouth():
    arms = [line((0, 0), end, tunnel="yes") for end in ((-500, 0), (500, 0), (0, 500))]
    city = city_of(*arms, line((500, 0), (900, 0)))
    junction = city.graph.xy[np.bincount(city.graph.edges.ravel()).argmax()]
    assert street_term(city, junction)[0, 0] < 1


def test_an_uncounted_stretch_between_counted_ones_is_about_as_busy():
    volumes = np.where(np.isin(np.arange(20), (8, 9, 11, 12)), 1.8 * 24_000, np.nan)
    stretches = [line((x, 0), (x + 200, 0), highway="primary") for x in range(0, 4000, 200)]
    assert 1.6 < daily_volumes(city_of(*stretches, volumes=volumes), np.empty(0))[10] / 24_000 < 1.8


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


def apart(count, **tags):
    """Streets of 200 m, too far from each other to share anything."""
    return [line((0, 2000 * n), (200, 2000 * n), **tags) for n in range(count)]


def with_counters(city, *places):
    """Each place is a street, and how far north of its middle the counter stands."""
    middles = city.graph.xy[city.graph.edges].mean(axis=1)
    return replace(city, counter_xy=np.array([middles[edge] + (0, north_m) for edge, north_m in places]))


def counting(flow):
    """Hours with these (T, C) flows, from the start of a Monday."""
    hours, counts = np.datetime64("2025-03-10T00") + np.arange(len(flow)), np.dstack([flow] * 3).astype(float)
    return Conditions("UTC", hours, np.full((len(flow), 3), np.nan), counts, [()] * len(flow))


def test_a_counter_counts_one_direction_of_its_own_street_and_is_believed_up_to_a_factor_of_two():
    one_way = line((0, -2000), (200, -2000), highway="residential", oneway="yes", lanes="2")
    city = city_of(*apart(5, highway="residential"), one_way)
    city = with_counters(city, (0, 5), (0, -5), (0, 0), (1, 100), (2, 0), (3, 0), (4, np.nan), (5, 0))
    counted = np.array([1400, 1600, np.nan, 1500, 50_000, 10, 1500, 1500])
    assert daily_volumes(city, counted) == pytest.approx([3000, 2000, 4000, 1000, 2000, 1500])


def test_many_counts_on_a_class_of_main_road_correct_the_rest_of_it_but_not_those_on_side_streets():
    def uncounted_gain(highway, usual):
        city = city_of(*apart(41, highway=highway), volumes=np.append(np.full(40, 1.5 * usual), np.nan))
        return daily_volumes(city, np.empty(0))[-1] / usual

    assert 1.3 < uncounted_gain("primary", 24_000) < 1.5
    assert uncounted_gain("residential", 2000) == pytest.approx(1)


def test_the_clock_follows_the_counters_that_can_be_trusted_within_a_factor_of_three():
    flow = np.tile([100, 300, 0, 500.0], (48, 1))  # the third is dead
    flow[5:, 3] = np.nan  # and the fourth hardly known
    emission = Emission.fit(with_counters(city_of(*apart(4)), *((n, 0) for n in range(4))), counting(flow))
    hours = [(200, 600, 0, 0), (50, np.nan, 900, 900), (9000, 9000, 0, 0), (0, 0, 0, 0), [np.nan] * 4]
    assert emission.clock(counting(np.array(hours))) == pytest.approx([2, 0.5, 3, 1 / 3, 1])


def test_a_busy_counter_raises_nearer_streets_more_and_none_by_more_than_it_saw():
    city = city_of(*(line((0, y), (200, y)) for y in (0, 300, 600, 900, 5000)))
    city = with_counters(city, (0, 0), (4, 0), (4, np.nan), (0, 0))
    emission = Emission.fit(city, counting(np.tile([10, 10_000, 10, 10], (24, 1))))
    flow = np.array([(20, 10_000, 10, np.nan), (500, 10_000, 10, np.nan)])
    doubled, absurd = emission.pattern(flow, np.ones((2, 5)), np.arange(5)) / emission.hourly_volume
    assert 2 > doubled[0] > 1.5 > doubled[1] > doubled[2] > 1 == doubled[3]
    assert doubled[0] < absurd[0] < 3
