"""One hour's map from a bundle: screen the readings, then estimate every vertex, street and held-out station."""

from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array
from streetair.core.observations import Observations, TrafficBasis
from streetair.science.estimation import estimate
from streetair.science.evaluation.folds import predict_held_out
from streetair.science.street_points import StreetPoints
from streetair.science.training.bundle import Bundle
from streetair.science.training.fitting import fold_groups


class Reconstruction(NamedTuple):
    faults: Array  # (S,) positions in FAULTS
    sound: Observations  # the hour without its faulty readings
    vertices: Array  # (3, V) value, lower and upper; NaN where the paper's filter leaves no street
    streets: Array  # (3, E) likewise
    held_out: Array  # (S,) each station that reported, as a model that has never seen it predicts it
    traffic: TrafficBasis
    congestion: Array  # (E,) each street's mean level, to the nearest colour; -1 where it is unknown


def reconstruct(bundle: Bundle, hour: Observations) -> Reconstruction:
    city, faults = bundle.city, bundle.screen(hour)[0]
    sound, points = bundle.screen.passed(hour), StreetPoints.of(city)
    vertices = estimate(bundle.model, sound, city.vertex_sites)[:, 0]
    streets = points.mean(estimate(bundle.model, sound, points.sites)[:, 0])
    asked, groups = (hour.reporting, _groups(bundle, hour)) if bundle.folds else ((), None)
    held_out = predict_held_out(
        lambda unseen: (bundle.folds[unseen[0]], sound.without(unseen)), sound, asked, groups
    )
    traffic, shares = bundle.levels.shares(sound.conditions, 0)
    return Reconstruction(
        faults,
        sound,
        np.where(city.vertex_mask, vertices, np.nan),
        np.where(city.edge_mask, streets, np.nan),
        held_out.values[0],
        traffic,
        _mean_level(shares),
    )


def _groups(bundle: Bundle, hour: Observations) -> Array | None:
    """The groups that training left the stations out in. None if it left each out alone, as format 1 always did."""
    groups = fold_groups(hour)
    fold_of = dict(zip(groups, bundle.folds, strict=True))
    is_grouped = all(fold is fold_of[group] for group, fold in zip(groups, bundle.folds, strict=True))
    return groups if is_grouped else None


def _mean_level(shares: Array) -> Array:
    total, weighted = (shares @ np.array([(1, 0), (1, 1), (1, 2), (1, 3)], dtype=shares.dtype)).T
    return np.where(total > 0, np.rint(weighted / np.maximum(total, 1e-9)), -1).astype(np.int8)
