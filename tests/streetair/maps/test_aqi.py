import numpy as np
import pytest

from streetair.core.pollutants import NO2, O3, PM10, PM25
from streetair.maps.aqi import EUROPEAN, SCALES, UNITED_STATES, Rating, caveat, nowcast

NAN = np.nan


def rated(scale, values):
    """Of one place where each pollutant has been steady."""
    return Rating.of(scale, {p: np.full((scale.hours_needed(p), 1), float(v)) for p, v in values.items()}, 1)


@pytest.mark.parametrize(
    ("pollutant", "edges"),
    [
        (NO2, (10, 25, 60, 100, 150)),
        (PM25, (5, 15, 50, 90, 140)),
        (PM10, (15, 45, 120, 195, 270)),
        (O3, (60, 100, 120, 160, 180)),
    ],
)
def test_a_european_edge_belongs_to_the_lower_band(pollutant, edges):
    values = [0, *(edge + step for edge in edges for step in (0.004, 0.01)), 9000]
    assert [rated(EUROPEAN, {pollutant: value}).aqi[0] for value in values] == [
        1,
        1,
        2,
        2,
        3,
        3,
        4,
        4,
        5,
        5,
        6,
        6,
    ]


def test_the_worst_pollutant_sets_the_index_and_within_a_band_the_one_nearest_its_top():
    summer = rated(EUROPEAN, {NO2: 8, PM25: 4, O3: 150})
    assert (EUROPEAN.bands[int(summer.band[0])].name, summer.set_by, summer.missing) == (
        "Poor",
        ["O3"],
        [PM10],
    )
    assert rated(EUROPEAN, {NO2: 12, PM10: 40}).set_by == ["PM10"]
    assert rated(EUROPEAN, {NO2: 24, PM10: 40}).set_by == ["NO2"]


@pytest.mark.parametrize(
    ("pollutant", "value", "aqi", "band"),
    [
        (PM25, 0, 0, 0),
        (PM25, 9.09, 50, 0),
        (PM25, 9.1, 51, 1),
        (PM25, 35.4, 100, 1),
        (PM25, 35.9, 102, 2),
        (PM25, 225.5, 301, 5),
        (PM25, 425.3, 699, 5),
        (PM10, 54.9, 50, 0),
        (PM10, 155, 101, 2),
        (O3, 78.5 * 1.962, 126, 2),
        (NO2, 101.5 * 1.88, 101, 2),
    ],
)
def test_the_us_index_cuts_interpolates_and_rounds(pollutant, value, aqi, band):
    rating = rated(UNITED_STATES, {pollutant: value})
    assert (rating.aqi[0], rating.band[0]) == (aqi, band)


def test_nowcast_leans_on_the_newest_hours_and_needs_two_of_the_last_three():
    recent = np.array([[40, 30, NAN, 40], [40, 10, 40, NAN], [40, NAN, NAN, 32], [40, 100, NAN, 40]])
    falling = (100 + 10 / 4 + 30 / 8) / (1 + 1 / 4 + 1 / 8)
    gentle = (40 + 32 * 0.8 + 40 * 0.8**3) / (1 + 0.8 + 0.8**3)
    assert nowcast(recent, 0.5) == pytest.approx([40, falling, NAN, gentle], nan_ok=True)
    assert nowcast(np.zeros((8, 1)), 0) == 0


@pytest.mark.parametrize("scale", SCALES.values(), ids=SCALES)
def test_with_no_pollutant_there_is_no_index(scale):
    rating = rated(scale, {PM25: NAN})
    assert np.isnan([rating.aqi, rating.band]).all() and rating.set_by == [None] and len(rating.missing) == 4


def test_an_index_that_may_be_too_low_says_so():
    assert caveat([]) is None and caveat([PM10]) is None
    assert "lacks PM2.5, PM10" in caveat([PM25, PM10]) and "lacks O3" in caveat([O3])
