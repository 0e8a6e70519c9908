from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as with_fields
from numpy.lib.stride_tricks import sliding_window_view

from streetair.events.merging import make_hour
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
