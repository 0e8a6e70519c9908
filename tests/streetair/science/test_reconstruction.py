from dataclasses import replace

import numpy as np
import pytest

from streetair.core.edge_pixels import EdgePixels
from streetair.science.models.average import Average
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
