from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as with_fields
from numpy.lib.stride_tricks import sliding_window_view

from streetair.events.merging import make_hour
from streetair.science.models.blue import Blue
from streetair.science.sensor_screening import FAULTS, SensorScreen


def screened(town, change):
    no2 = town.test.measured.copy()
    change(no2)
    padded = np.vstack([town.train.measured[-23:], no2])
    history = replace(
        town.test, measured=no2, recent=sliding_window_view(padded, 23, axis=0)[:-1].astype(np.float32)
    )
    return np.array(FAULTS)[town.bundle.screen(history)]


@pytest.mark.parametrize(
    ("fault", "reading"),
    [
        ("stuck", lambda z: np.full(len(z), 33.0)),
        ("spike", lambda z: np.append(z[:-1], z[-1] + 150)),
        ("wrong_unit", lambda z: z / 1.913),
        ("wrong_unit", lambda z: z / 1000),
        ("drift", lambda z: z + np.linspace(0, 90, len(z))),
        ("out_of_range", lambda z: z + 5000),
    ],
)
def test_each_kind_of_fault_is_named_and_no_other_station_is_blamed(town, fault, reading):
    station = int(np.flatnonzero(np.isfinite(town.test.measured[20:57]).all(axis=0))[0])

    def change(no2):
        no2[20:57, station] = reading(no2[20:57, station])

    found = screened(town, change)
    assert found[56, station] == fault
    assert not np.delete(found[56], station).any()


@pytest.mark.parametrize("episode", [lambda z: z, lambda z: 4 * z, lambda z: z + 150])
def test_the_untouched_record_and_a_city_wide_episode_are_no_fault(town, episode):
    def change(no2):
        no2[30:60] = episode(no2[30:60])

    assert (screened(town, change) != "").mean() < 0.005


def test_a_faulty_reading_is_listed_and_left_out_of_the_map(town):
    def mapped(change):
        parts = [
            with_fields(p, values=change(p.values)) if p.kind == "sensors" else p
            for p in town.hours[8].inputs
        ]
        return town.map_of(make_hour("town", town.hours[8].hour, parts))

    code = town.maps[8].inputs.stations[3]
    spiked = mapped(lambda no2: no2 | {code: 600})
    assert spiked.inputs.faults == {code: "spike"} and code not in spiked.inputs.stations
    assert spiked.values == mapped(lambda no2: {k: v for k, v in no2.items() if k != code}).values
    [station] = [s for s in spiked.stations if s.station == code]
    assert station.measured == 600 and station.predicted < 100


def test_a_feed_that_freezes_whole_is_stuck_but_a_city_that_never_varied_is_not(town):
    def freeze(no2):
        no2[30:] = 25

    assert set(screened(town, freeze)[45]) == {"stuck"}
    flat = replace(
        town.train, measured=np.full_like(town.train.measured, 25), recent=np.full_like(town.train.recent, 25)
    )
    assert not SensorScreen.fit(flat)(flat).any()


def plain_day(usual=64.0):
    """(24, 6) readings that waver a little about their usual level."""
    return usual + 0.1 * np.random.default_rng(0).normal(size=(24, 6))


def verdicts(town, day, usual=64.0, shared=2.0):
    """On the day's last hour, in a city whose stations' √c move together by `shared`, and apart by 0.2."""
    screen = SensorScreen(Blue(np.full(6, usual**0.5), shared**2 + 0.2**2 * np.eye(6)))
    hour = replace(town.test, measured=day[-1:], recent=day[:-1].T[None])
    return [FAULTS[fault] for fault in screen(hour)[0]]


@pytest.mark.parametrize(
    ("fault", "last_readings"),
    [
        ("spike", [10]),
        ("", [500, 71]),  # the hour after a spike
        ("", [9999, 9999, 9999, 71]),  # and after readings that were out of range
        ("drift", np.linspace(84, 85, 10)),  # steadily high, though no hour is a spike
        ("drift", [85, 200]),  # it had left the others already
        ("drift", np.linspace(15, 14, 10)),  # low, but not by the factor between ppb and µg/m³
        ("wrong_unit", 1.9125 * np.linspace(63, 65, 10)),  # converted twice
        ("", [64] * 8),  # flat while the others are calm too
        ("stuck", [64] * 12),
    ],
)
def test_what_one_stations_last_readings_are_taken_for(town, fault, last_readings):
    day = plain_day()
    day[-len(last_readings) :, 0] = last_readings
    assert verdicts(town, day) == [fault, *[""] * 5]


def test_six_equal_readings_are_stuck_if_the_others_moved_in_those_hours(town):
    def verdict(flat_hours, rise_at):
        day = plain_day()
        day[rise_at, 1:] += 10
        day[-flat_hours:, 0] = 64
        return verdicts(town, day)[0]

    assert [verdict(6, -3), verdict(5, -3), verdict(6, -9)] == ["stuck", "", ""]


def test_in_clean_air_a_jump_of_less_than_25_is_no_spike(town):
    day = plain_day(4)
    day[-1, 0] = 27
    assert not any(verdicts(town, day, usual=4))


@pytest.mark.parametrize(("others", "odd"), [(400, 520), (4, 31)])
def test_the_limits_widen_when_the_whole_city_is_unusually_dirty_or_clean(town, others, odd):
    def verdict(usual):
        day = plain_day(others)
        day[-1, 0] = odd
        return verdicts(town, day, usual)[0]

    assert (verdict(usual=others), verdict(usual=100)) == ("spike", "")


def test_among_three_stations_none_is_blamed(town):
    day = plain_day()
    day[-1, 0], day[:, 4:] = 300, np.nan
    assert verdicts(town, day)[0] == "spike"
    day[:, 3] = np.nan
    assert not any(verdicts(town, day))


def test_the_screen_learns_nothing_from_impossible_readings_or_from_a_station_that_it_hardly_knows(town):
    def fitted_with(value, rows):
        measured = town.train.measured.copy()
        measured[rows, 0] = value
        return SensorScreen.fit(replace(town.train, measured=measured)).blue.mean

    assert fitted_with(9999, slice(5)) == pytest.approx(fitted_with(np.nan, slice(5)))
    assert np.isnan(fitted_with(np.nan, slice(48))[0])
