"""Physical models: a source model on traffic that has first diffused, in full or in a reduced space."""

from dataclasses import dataclass

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.observations import Observations
from streetair.science.models.regression import Network
from streetair.science.models.source import SourceModel
from streetair.science.models.traffic_features import at_vertices
from streetair.science.physics.finite_elements import Diffusion
from streetair.science.physics.reduced import (
    LowRank,
    gaussian_smoothing,
    laplacian_projection,
    principal_modes,
)
from streetair.science.traffic.levels import TrafficLevels

SMOOTHING_M = 400.0  # the paper's, which also serves as the diffusion length
LAPLACIAN_MODES = 5
PCA_MODES = 10
_SNAPSHOTS = 500


def diffusion_on(observations: Observations) -> Diffusion:
    graph, kept = observations.city.graph, observations.city.edge_mask
    return observations.conditions.memo(
        Diffusion,
        lambda: Diffusion.assemble(graph.edges[kept], graph.length_m[kept], graph.vertex_count, SMOOTHING_M),
    )


def traffic_modes(observations: Observations) -> Array:
    """(colour, mode, V) principal components of the training traffic, from an even sample of its states."""

    def compute() -> Array:
        stride = -(-len(observations) // _SNAPSHOTS)
        stride += stride > 1 and np.gcd(stride, 24) > 1  # so as not to meet the same few hours of every day
        snapshots = [
            (
                np.sqrt(len(rows) / stride if len(rows) > 1 else 1) * at_vertices(observations.city, shares)
            ).astype(np.float32)
            for i, (rows, shares) in enumerate(TrafficLevels.of(observations).states(observations.conditions))
            if i % stride == 0 or len(rows) > 1
        ]
        return principal_modes(np.array(snapshots), PCA_MODES)

    return observations.conditions.memo(traffic_modes, compute)


@stored
@dataclass(frozen=True, eq=False)
class PhysicalFem(SourceModel):
    """The full finite-element solve for each colour and hour, then the linear source model."""

    name = "physical-fem"

    @classmethod
    def smoother(cls, observations: Observations) -> Diffusion:
        return diffusion_on(observations)


@stored
@dataclass(frozen=True, eq=False)
class PhysicalLaplacian(SourceModel):
    """Five Laplacian modes, the cubic monomials of the four colours, and the network."""

    name = "physical-laplacian"
    degree = 3
    regression_type = Network
    uses_weather = False

    @classmethod
    def smoother(cls, observations: Observations) -> LowRank:
        return laplacian_projection(diffusion_on(observations), observations.city.graph.xy, LAPLACIAN_MODES)


@stored
@dataclass(frozen=True, eq=False)
class PhysicalPca(SourceModel):
    """Ten principal components per colour, each smoothed by a Gaussian, and a quadratic in six inputs."""

    name = "physical-pca"
    degree = 2

    @classmethod
    def smoother(cls, observations: Observations) -> LowRank:
        modes, city = traffic_modes(observations), observations.city
        smooth = gaussian_smoothing(
            city.graph.xy, modes.reshape(-1, modes.shape[2]).T, SMOOTHING_M, city.vertex_mask
        )
        return LowRank(modes.astype(np.float32), smooth.T.reshape(modes.shape).astype(np.float32))
