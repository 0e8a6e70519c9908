from dataclasses import replace

import numpy as np
import pytest

from streetair.core.edge_pixels import EdgePixels
from streetair.science.estimation import estimate
from streetair.science.models.average import Average
from streetair.science.models.fusion import Fusion, model
from streetair.science.reconstruction import reconstruct
from streetair.science.street_points import cut_streets
from streetair.science.training import fitting


def test_a_street_is_sampled_in_the_middles_of_equal_parts_and_a_tunnel_at_its_ends():
    length_m, is_tunnel = np.array([10, 100, 5000, 900.0]), np.array([False, False, False, True])
    edge, fraction, averaging = cut_streets(length_m, is_tunnel)
    assert np.bincount(edge).tolist() == [1, 2, 6, 2]
    assert fraction == pytest.approx([0.5, 0.25, 0.75, *np.arange(1, 12, 2) / 12, 0, 1])
    assert averaging @ (edge + fraction) == pytest.approx([0.5, 1.5, 2.5, 3.5])


def test_a_streets_congestion_is_its_mean_colour_and_an_uncoloured_one_is_unknown(town):
    hour, edges = town.test.take(slice(8, 9)), np.sort(town.bundle.levels.capacity.argsort()[-4:])
    pixels = EdgePixels(edges, np.array([(4, 0, 0, 0), (2, 0, 2, 0), (0, 1, 3, 0), (0, 0, 0, 1)]))
    hour = replace(hour, conditions=replace(hour.conditions, frames=[(pixels.pack(),)]))
    congestion = reconstruct(town.bundle, hour).congestion
    assert congestion[edges].tolist() == [0, 1, 2, 3] and set(np.delete(congestion, edges)) == {-1}


@pytest.mark.parametrize(("folds_then", "folds_now"), [(20, 20), (4, 4), (20, 4)])
def test_a_station_is_left_out_with_those_that_training_left_it_out_with(
    town, monkeypatch, folds_then, folds_now
):
    hour = town.test.take(slice(8, 9))
    monkeypatch.setattr(fitting, "MOST_FOLDS", folds_then)
    # Two stations that were silent in training get the same fold, and yet are no group.
    bundle, groups = fitting.train(Average, town.train.without([0, 1])), fitting.fold_groups(hour)
    monkeypatch.setattr(fitting, "MOST_FOLDS", folds_now)
    result = reconstruct(bundle, hour)
    assert {0, 1} <= set(result.sound.reporting)
    expected = [np.nanmean(result.sound.measured[0, groups != groups[station]]) for station in (0, 1)]
    assert result.held_out[:2] == pytest.approx(expected)


@pytest.mark.parametrize("fold_count", [20, 4])
def test_fusions_folds_give_together_what_each_gives_alone(town, monkeypatch, fold_count):
    monkeypatch.setattr(fitting, "MOST_FOLDS", fold_count)
    bundle = town.bundle if fold_count == 20 else fitting.train(Fusion, town.train)
    monkeypatch.setattr(model, "_BATCH", 5 * 12**2)
    for silent in ([], [0, 5], range(1, 12), range(12)):
        hour = town.test.take(slice(8, 9)).without(silent)
        result, groups, expected = reconstruct(bundle, hour), fitting.fold_groups(hour), np.full(12, np.nan)
        for station in hour.reporting:
            others = result.sound.without(np.flatnonzero(groups == groups[station]))
            expected[station] = estimate(bundle.folds[station], others, hour.city.station_sites)[
                0, 0, station
            ]
        assert result.held_out == pytest.approx(expected, rel=1e-9, nan_ok=True)


def test_an_hour_is_the_same_alone_as_among_others(town, monkeypatch):
    monkeypatch.setattr(model, "_BATCH", 2 * 12**2)
    hours = town.test.take(slice(6, 11)).without_readings(np.tri(5, 12, -1, dtype=bool))
    together = estimate(town.bundle.model, town.bundle.screen.passed(hours), hours.city.vertex_sites)
    for t in range(5):
        alone = reconstruct(town.bundle, hours.take(slice(t, t + 1))).vertices
        assert alone == pytest.approx(together[:, t], rel=1e-5)
