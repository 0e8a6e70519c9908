from datetime import date

import numpy as np

from streetair.science.traffic.levels import TrafficLevels
from streetair.simulation.folder import simulate
from streetair.simulation.frames import LOAD_BREAKS


def test_equal_arguments_give_equal_files(tmp_path):
    def files(name, seed):
        simulate(tmp_path / name, date(2025, 3, 13), train_days=1, replay_days=1, rings=9, seed=seed)
        return {p.name: p.read_bytes() for p in (tmp_path / name).rglob("*") if p.is_file()}

    assert files("a", 0) == files("b", 0) != files("c", 1)


def test_it_has_rush_hours_gaps_and_noise_and_says_that_it_is_simulated(town):
    no2, truth = town.test.measured, town.days.no2(town.days.town.station_xy)[len(town.train) :]
    by_hour = np.nanmean(no2.reshape(-1, 24, no2.shape[1]), axis=(0, 2))
    assert by_hour[8] > 1.5 * by_hour[3] and town.config.simulated
    assert 0 < np.isnan(no2).mean() < 0.15 and 0.5 < np.nanstd(no2 - truth) < 6


def test_its_frames_give_back_the_jams_that_were_drawn(town):
    basis, shares = TrafficLevels.of(town.train).shares(town.test.conditions, 8)
    is_main = np.array([street.tags["highway"] != "residential" for street in town.days.town.streets])
    drawn = np.digitize(town.days.load[len(town.train) + 8], LOAD_BREAKS)[is_main]
    assert basis == "frames" and len(set(drawn)) >= 3
    assert (shares.argmax(axis=1)[is_main] == drawn).mean() > 0.7
