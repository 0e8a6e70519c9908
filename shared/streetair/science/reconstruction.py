"""One hour's map from a bundle: screen the readings, then estimate every vertex, street and held-out station."""

from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array
from streetair.core.observations import Observations, TrafficBasis
from streetair.science.estimation import estimate
from streetair.science.evaluation.folds import predict_held_out
from streetair.science.models.fusion import Fusion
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
    sites = city.memo(Reconstruction, lambda: city.vertex_sites.followed_by(points.sites))
    vertices, along = np.hsplit(estimate(bundle.model, sound, sites)[:, 0], [city.graph.vertex_count])
    traffic, shares = bundle.levels.shares(sound.conditions, 0)
    return Reconstruction(
        faults,
        sound,
        np.where(city.vertex_mask, vertices, np.nan),
        np.where(city.edge_mask, points.mean(along), np.nan),
        _held_out(bundle, sound, hour.reporting),
        traffic,
        _mean_level(shares),
    )


def _held_out(bundle: Bundle, sound: Observations, stations: Array) -> Array:
    values, groups = np.full(len(bundle.city.stations), np.nan), _groups(bundle, sound)
    fusions = [fold for fold in bundle.folds if type(fold) is Fusion]
    if len(fusions) < len(bundle.folds):
        each = predict_held_out(
            lambda unseen: (bundle.folds[unseen[0]], sound.without(unseen)), sound, stations, groups
        )
        return np.asarray(each.values[0])
    if fusions and len(stations):
        asked, first, row = np.unique(groups[stations], return_index=True, return_inverse=True)
        folds = [fusions[station] for station in stations[first]]
        values[stations] = Fusion.predict_folds(folds, sound, groups == asked[:, None])[row, stations]
    return values


def _groups(bundle: Bundle, hour: Observations) -> Array:
    """The groups that training left the stations out in. Format 1 always left each out alone."""
    groups = fold_groups(hour)
    if not bundle.folds:
        return groups
    fold_of = dict(zip(groups.tolist(), bundle.folds, strict=True))
    is_grouped = all(
        fold is fold_of[group] for group, fold in zip(groups.tolist(), bundle.folds, strict=True)
    )
    return groups if is_grouped else np.arange(len(groups))


def _mean_level(shares: Array) -> Array:
    total, weighted = (shares @ np.array([(1, 0), (1, 1), (1, 2), (1, 3)], dtype=shares.dtype)).T
    return np.where(total > 0, np.rint(weighted / np.maximum(total, 1e-9)), -1).astype(np.int8)
