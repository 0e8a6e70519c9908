"""Models that fit the hour's stations and its traffic together, in a reduced space V_n = span{u_k}, P u_k = q_k.

physical-lsq   argmin_c ‖z − z̄ − Σ c_k u_k(stations)‖² + λ′ ‖q − Σ c_k q_k‖²
pbdw           that, plus the least correction in energy that passes through every reading
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import orth

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.city import Sites
from streetair.core.observations import Observations
from streetair.science.models.average import Average, departures
from streetair.science.models.interface import Model, Prediction, reporting_patterns
from streetair.science.models.physical import LAPLACIAN_MODES, diffusion_on, traffic_modes
from streetair.science.models.regression import Lasso
from streetair.science.models.traffic_features import at_vertices
from streetair.science.physics.reduced import laplacian_projection
from streetair.science.traffic.levels import TrafficLevels

_MODES_PER_COLOUR = 3
_BALANCES = (1e-4, 1e-3, 1e-2, 1e-1, 1.0, 1e2)  # λ′, with q_k of unit mean square


@stored
@dataclass(frozen=True, eq=False)
class ReducedSpace:
    levels: TrafficLevels
    sources: Array  # (V, n) q_k, orthogonal with unit mean square
    solutions: Array  # (V, n) u_k

    @classmethod
    def build(cls, observations: Observations) -> "ReducedSpace":
        """The traffic's main modes, and the Laplacian's so that the stations have large scales to adjust."""
        diffusion, xy = diffusion_on(observations), observations.city.graph.xy
        smooth = laplacian_projection(diffusion, xy, LAPLACIAN_MODES).response[0]
        smooth = smooth / np.linalg.norm(smooth, axis=1, keepdims=True)
        modes = np.vstack([*traffic_modes(observations)[:, :_MODES_PER_COLOUR], smooth])
        sources = orth(modes.T, 1e-6) * np.sqrt(len(xy))
        return cls(TrafficLevels.of(observations), sources, diffusion(sources))

    def coordinates(self, observations: Observations) -> Array:
        """(T, n, 4) each colour's traffic in the basis q_k."""

        def compute() -> Array:
            coordinates = np.empty((len(observations), self.sources.shape[1], 4))
            for rows, shares in self.levels.states(observations.conditions):
                coordinates[rows] = (
                    self.sources.T @ at_vertices(observations.city, shares) / len(self.sources)
                )
            return coordinates

        return observations.conditions.memo(self, compute)


@stored
@dataclass(frozen=True, eq=False)
class PhysicalLeastSquares(Model):
    name = "physical-lsq"
    graph_only = True
    average: Average
    space: ReducedSpace
    emission: Array  # (4,) what a unit of each colour adds to q, in µg/m³
    balance: float  # λ′

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        space = observations.conditions.memo(ReducedSpace, lambda: ReducedSpace.build(observations))
        average, known, sites = (
            Average.fit_once(observations),
            np.isfinite(observations.measured),
            observations.city.station_sites,
        )
        colours = departures(
            space.solutions[sites.vertex] @ space.coordinates(observations), observations.measured
        )[known]
        spread = np.maximum(colours.std(axis=0), 1e-9) if len(colours) else np.ones(4)
        target = (observations.measured - average.level(observations)[:, None])[known]
        model = cls(
            average, space, Lasso.fit(colours / spread, target, np.nonzero(known)[1]).weights / spread, 1.0
        )
        folds = [(station, observations.without(station)) for station in observations.reporting]

        def held_out_error(candidate: Self) -> float:
            errors = [
                candidate.predict(fold, sites).values[:, s] - observations.measured[:, s] for s, fold in folds
            ]
            return float(np.nansum(np.square(errors)))

        return min((replace(model, balance=balance) for balance in _BALANCES), key=held_out_error)

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        at_stations = self.space.solutions[observations.city.station_sites.vertex]
        c = self.space.coordinates(observations) @ self.emission
        for rows, seen in reporting_patterns(observations.measured):
            design = at_stations[seen] - at_stations[seen].mean(axis=0)
            z = observations.measured[np.ix_(rows, seen)]
            normal = design.T @ design + self.balance * np.eye(design.shape[1])
            c[rows] = np.linalg.solve(normal, (z @ design + self.balance * c[rows]).T).T
        field = c @ self.space.solutions[sites.vertex].T
        return self.average.corrected(
            observations, departures(field, observations.measured, c @ at_stations.T)
        )


@stored
@dataclass(frozen=True, eq=False)
class Pbdw(Model):
    name = "pbdw"
    graph_only = True
    background: PhysicalLeastSquares
    representers: Array  # (V, S) of evaluation at each station's vertex

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        representers = diffusion_on(observations).representers(observations.city.station_sites.vertex)
        return cls(PhysicalLeastSquares.fit_once(observations), representers)

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        stations = observations.city.station_sites
        misfit = observations.measured - self.background.predict(observations, stations).values
        values = self.background.predict(observations, sites).values
        for rows, seen in reporting_patterns(observations.measured):
            # A pseudo-inverse, because two stations may share a vertex: it then takes their mean.
            inverse = np.linalg.pinv(self.representers[np.ix_(stations.vertex[seen], seen)], 1e-10)
            values[rows] += (
                misfit[np.ix_(rows, seen)] @ inverse @ self.representers[np.ix_(sites.vertex, seen)].T
            )
        return Prediction(np.maximum(values, 0))
